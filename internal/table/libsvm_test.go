package table

import (
	"reflect"
	"testing"
)

func TestLIBSVMIsUnderstood(t *testing.T) {
	plain := [][]float64{{1.5, 0, 2, 1}, {0, 0, 0, -1}, {0, -3, 0, -1}}
	checkReadings(t, map[string]readable{
		"one-based":  {"+1 1:1.5 3:2 \n-1\n-1 2:-3", Options{}, "1 2 3", plain},
		"zero-based": {"1 0:1.5 2:2\n-1\n-1 1:-3\n", Options{}, "0 1 2", plain},
		"untidy":     {"# made, somehow\n1.0\tqid:4 3:2 1:15e-1 # a:b\r\n\r\n-1 qid:5\r\n-1  2:-3#\r\n", Options{}, "1 2 3", plain},
		"words":      {"dog 1:1\ncat 2:1\n", Options{}, "1 2", [][]float64{{1, 0, 1}, {0, 1, 0}}},
		"dropped":    {"1 1:1 2:5 3:2\n0 2:1 4:7\n", Options{Drop: []string{"2"}, Group: []string{"1"}}, "3 4", [][]float64{{2, 0, 1}, {0, 7, 0}}},
		"mean":       {"1 1:nan\n0 1:3\n0\n", Options{Missing: "mean"}, "1", [][]float64{{1.5, 1}, {3, 0}, {0, 0}}},
	})
}

func TestTheIndexBaseIsDecidedOnceForAllFiles(t *testing.T) {
	u, err := read(t, Options{}, "1 1:5\n", "0\n", "0 0:7\n")
	if err != nil || !reflect.DeepEqual(u.rows, [][]float64{{0, 5, 1}, {0, 0, 0}, {7, 0, 0}}) || u.Schema.IndexBase != 0 {
		t.Errorf("%v, %v", u, err)
	}
}

func TestBadLIBSVMIsRefusedWithItsLineAndCause(t *testing.T) {
	checkRefusals(t, map[string]refusal{
		"line 2: index 3 appears twice":              {text: "1 1:1\n0 3:1 2:1 3:2\n"},
		"line 1: index 5 appears twice":              {text: "1 1:1 5:1 5:1\n0 1:1 2:1 3:1\n"},
		"line 1: the row has several labels":         {text: "1,2 1:1\n0 1:1\n"},
		`line 2: the value in "1:x" is no finite`:    {text: "1 1:1\n0 1:x\n"},
		`line 2: the value in "2:" is no finite`:     {text: "1 1:1\n0 1:1 2:"},
		`line 2: "-1:1" is no index:value pair`:      {text: "1 1:1\n0 -1:1\n"},
		"line 1: the index in":                       {text: "1 99999999999999999999:1\n"},
		"line 2: the row has no label":               {text: "1 1:1\n1:1 2:1\n"},
		`line 2: column "1" has a missing value`:     {text: "1 1:1\n0 1:nan\n"},
		`line 3: "x" in column "label" is no number`: {text: "1 1:1\n0 1:1\nx 1:1\n"},
		"line 1: there is an index 0":                {"1 0:1\n", Options{IndexBase: "1"}},
		"--label has no use":                         {"1 1:1\n", Options{Label: "1"}},
	})
}

func FuzzLIBSVM(f *testing.F) {
	fuzzText(f, "libsvm", "1 1:1 3:2.5e1\n-1\n", "a qid:1 2:1 0:nan # c\r\nb 1:1")
}

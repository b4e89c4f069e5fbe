package libsvm

import (
	"slices"
	"testing"
)

func TestOnlyWholeIndicatorsTakeTheShortWay(t *testing.T) {
	for pairs, want := range map[string][]uint32{
		" 0:1": {0}, " 7:1 090:1 12345:1 9876543:1": {7, 90, 12345, 9876543},
		" 12345678:1": nil, " :1": nil, " 3:10": nil, " 3:1.5": nil, " 3:1e2": nil, " 3:2": nil,
		" -3:1": nil, " 3/:1": nil, " 3\xb3:1": nil, " qid:1": nil, "\n3:1": nil,
	} {
		index, end := appendIndicators(nil, []byte(pairs+"\n1 99:1 100:1\n"), 0)
		if !slices.Equal(index, want) || end != min(len(want), 1)*len(pairs) {
			t.Errorf("%q gave the indices %v, up to byte %d", pairs, index, end)
		}
	}
}

package table

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"testing"

	"github.com/polyak-solver/polyak/internal/schema"
)

func npyFile(descr, shape string, fortran bool, elements any) string {
	header := fmt.Sprintf("{'descr': '%s', 'fortran_order': %s, 'shape': (%s), }\n", descr, map[bool]string{true: "True", false: "False"}[fortran], shape)
	var order binary.ByteOrder = binary.LittleEndian
	if descr[0] == '>' {
		order = binary.BigEndian
	}
	content, err := binary.Append(append([]byte("\x93NUMPY\x01\x00"+string([]byte{byte(len(header)), 0})), header...), order, elements)
	if err != nil {
		panic(err)
	}
	return string(content)
}

func npz(method uint16, namesAndArrays ...string) string {
	var content bytes.Buffer
	archive := zip.NewWriter(&content)
	for i := 0; i < len(namesAndArrays); i += 2 {
		w, _ := archive.CreateHeader(&zip.FileHeader{Name: namesAndArrays[i] + ".npy", Method: method})
		_, _ = w.Write([]byte(namesAndArrays[i+1]))
	}
	_ = archive.Close()
	return content.String()
}

var twoLabels = npyFile("|b1", "2,", false, []uint8{0, 1})

func withX(x string) string { return npz(zip.Deflate, "X", x, "y", twoLabels) }

func TestNumPyIsUnderstood(t *testing.T) {
	plain := [][]float64{{1, -2, 3, 0}, {4, 5, 6, 1}}
	checkReadings(t, map[string]readable{
		"float64":    {npz(zip.Store, "X", npyFile("<f8", "2, 3", false, []float64{1, -2, 3, 4, 5, 6}), "y", twoLabels), Options{}, "1 2 3", plain},
		"big-endian": {withX(npyFile(">f4", "2, 3", false, []float32{1, -2, 3, 4, 5, 6})), Options{}, "1 2 3", plain},
		"Fortran":    {withX(npyFile(">i2", "2, 3", true, []int16{1, 4, -2, 5, 3, 6})), Options{}, "1 2 3", plain},
		"half":       {withX(npyFile("<f2", "2, 3", false, []uint16{0x3c00, 0xc000, 0x4200, 0x4400, 0x4500, 0x4600})), Options{}, "1 2 3", plain},
		"one array":  {npyFile("|i1", "2, 4", false, []int8{0, 1, -2, 3, 1, 4, 5, 6}), Options{Label: "1"}, "2 3 4", plain},
		"text labels": {
			npz(zip.Store, "X", npyFile("<u8", "2,", false, []uint64{7, 8}), "y", npyFile("<U2", "2, 1", false, []uint32{'n', 'o', 'a', 0})),
			Options{}, "1", [][]float64{{7, 1}, {8, 0}},
		},
		"Fortran stack": {
			npz(zip.Store, "M", npyFile("|u1", "2, 2, 2", true, []uint8{1, 5, 3, 7, 2, 6, 4, 8}), "b", npyFile("|u1", "2, 2", false, []uint8{9, 10, 11, 12})),
			Options{}, "0 1 2 3 4 5", [][]float64{{1, 2, 3, 4, 9, 10, 0}, {5, 6, 7, 8, 11, 12, 0}},
		},
	})
}

func TestBadNumPyIsRefusedWithItsCause(t *testing.T) {
	checkRefusals(t, map[string]refusal{
		"pickled Python objects":                {text: withX(npyFile("|O", "2,", false, []uint8{0x80}))},
		"dtype c16":                             {text: withX(npyFile("<c16", "2,", false, make([]float64, 4)))},
		"its header is wrong":                   {text: withX(npyFile("<f8", "2, 60000000", false, []float64{1}))},
		"which no file can hold":                {text: withX(npyFile("<f8", "4000000000, 4000000000", false, []float64{1}))},
		"array X: it is truncated":              {text: withX(npyFile("<f8", "2, 2", false, []float64{1, 2, 3}))},
		"more data than its header says":        {text: withX(npyFile("<f8", "2, 1", false, []float64{1, 2, 3}))},
		"one value for each of the 3 rows":      {text: withX(npyFile("<f8", "3,", false, []float64{1, 2, 3}))},
		`row 2: column "1" has a missing value`: {text: withX(npyFile("<f8", "2,", false, []float64{1, math.NaN()}))},
		`no array "y"`:                          {npz(zip.Store, "X", twoLabels), Options{Layout: schema.Table}},
		"M[0, 0, 1] is +Inf":                    {text: npyFile("<f8", "1, 2", false, []float64{1, math.Inf(1)})},
	})
}

func FuzzNumPy(f *testing.F) {
	x := npyFile("<i2", "2, 3", true, []int16{1, 4, -2, 5, 3, 6})
	fuzzText(f, "numpy", x, npz(zip.Store, "X", x, "y", twoLabels), npz(zip.Store, "x", x, "y", twoLabels))
}

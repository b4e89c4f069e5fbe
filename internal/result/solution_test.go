package result

import (
	"bytes"
	"errors"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"testing"
)

func TestSolutionIsWhatEncodingCSVWrites(t *testing.T) {
	names := []string{"", " a", "a b", "a,b", `a"b`, "a\nb", `\.`, "=1", "-1", "\u00a0é", "town=Ulm"}
	name := func(j int) string {
		if j%3 == 0 {
			return names[j%len(names)]
		}
		return strconv.Itoa(j)
	}
	for _, size := range []int{1, blockRows, 3*blockRows + 5} {
		x, dir := make([]float64, size), t.TempDir()
		for j := range x {
			x[j] = []float64{math.NaN(), math.Inf(-1), 0, 1e-300, math.Sin(float64(j))}[j%5]
		}
		plain := filepath.Join(dir, "plain.csv")
		err := WriteCSV(plain, []string{"name", "value"}, size, func(j int, cells []string) []string { return append(cells, Text(name(j)), Cell(x[j])) })
		if err := errors.Join(err, WriteSolution(dir, x, nil, name)); err != nil {
			t.Fatal(err)
		}
		want, _ := os.ReadFile(plain)
		if got, _ := os.ReadFile(filepath.Join(dir, SolutionFile)); !bytes.Equal(got, want) {
			t.Errorf("%d rows: the files differ", size)
		}
	}
}

type fullDisk struct{ room int }

func (d *fullDisk) Write(text []byte) (int, error) {
	if d.room -= len(text); d.room < 0 {
		return 0, os.ErrInvalid
	}
	return len(text), nil
}

func TestSolutionReportsAFailedWrite(t *testing.T) {
	if err := writeEntries(&fullDisk{20 * blockRows}, make([]float64, 9*blockRows), nil, strconv.Itoa); !errors.Is(err, os.ErrInvalid) {
		t.Errorf("got %v", err)
	}
}

package program

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"os"
	"slices"
	"testing"

	"github.com/polyak-solver/polyak/algorithms"
)

// In the stored exchange each of 4 rows has F = (x₀² + x₁, 3x₁). The program gives a sparse Jacobian, a dense one and an objective.
func TestTheStoredExchangeOfVersion3(t *testing.T) {
	replies, repliesErr := os.ReadFile("testdata/v3/replies.bin")
	requests, err := os.ReadFile("testdata/v3/requests.bin")
	if err := errors.Join(repliesErr, err); err != nil {
		t.Fatal(err)
	}
	var sent bytes.Buffer
	p, err := Start(t.Context(), Config{Output: io.Discard, Parent: struct {
		io.Reader
		io.Writer
	}{bytes.NewReader(replies), &sent}})
	if err != nil {
		t.Fatal(err)
	}
	defer p.Close()
	x, dense, f := []float64{5, -1}, make([]float64, 4), make([]float64, 2)
	entries, sparseErr := p.AppendJacobian(nil, x, []int{0, 1, 2, 3})
	denseErr := p.AddJacobian(dense, x, []int{3, 1})
	objective, err := p.AddObjective(f, x, []int{1, 2})
	if err := errors.Join(sparseErr, denseErr, err); err != nil {
		t.Fatal(err)
	}
	want := []algorithms.Entry{{Value: 40}, {Column: 1, Value: 4}, {Row: 1, Column: 1, Value: 12}}
	if !slices.Equal(entries, want) || !slices.Equal(dense, []float64{20, 2, 0, 6}) || !slices.Equal(f, []float64{48, -6}) || objective != 7.5 {
		t.Errorf("read %v, %v, %v and %v", entries, dense, f, objective)
	}
	if traits := p.Traits(); len(traits.Sparsity) != 3 || !traits.Symmetric || !bytes.Equal(sent.Bytes(), requests) {
		t.Errorf("declared %+v, and was sent %v", traits, sent.Bytes())
	}
}

func TestAMalformedSparseMatrixIsRefused(t *testing.T) {
	for name, words := range map[string][]int32{
		"too short": {0, 0}, "no values": {0, 1, 1, 0}, "descending starts": {0, 2, 1, 0, 0, 0},
		"a negative start": {0, -1, 1, 0, 0, 0}, "a column too far": {0, 1, 1, 2, 0, 0}, "a negative column": {0, 1, 1, -1, 0, 0},
	} {
		body, _ := binary.Append(nil, binary.LittleEndian, words)
		if entries, err := appendSparse(nil, body, 2); err == nil {
			t.Errorf("%s: read as %v", name, entries)
		}
	}
}

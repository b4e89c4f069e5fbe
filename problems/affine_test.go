package problems

import (
	"testing"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/schema"
	"github.com/polyak-solver/polyak/shard"
)

func TestSymmetryAllowsOnlyForRounding(t *testing.T) {
	for _, c := range []struct {
		m    []float64
		want bool
	}{
		{[]float64{0, 0, 0, 0}, true},
		{[]float64{1, 0.3, 0.30000000000000004, 1}, true},
		{[]float64{1, 1e-17, 0, 1}, true},
		{[]float64{1, 0.3, 0.3000001, 1}, false},
		{[]float64{1e-20, 0, 1e-20, 1e-20}, false},
		{[]float64{0, 1, -1, 0}, false},
	} {
		p := &constrainedAffine{affine{base{data: &shard.Dataset{Manifest: shard.Manifest{Rows: 1}}}, 2}}
		surveyed, err := p.Survey(func(int, []float64, algorithms.Batch) ([]float64, error) { return c.m, nil })
		if err != nil || surveyed.(algorithms.Describer).Traits().Symmetric != c.want {
			t.Errorf("%v: want symmetric = %v; error %v", c.m, c.want, err)
		}
	}
}

func TestStoredConstraintsKeepTheirOwnNumbers(t *testing.T) {
	var stored schema.Constraints
	for _, equal := range []bool{true, false, false} {
		stored.Add([]uint32{1}, []float64{2}, 3, equal)
	}
	all, err := constraintsOf(&stored)
	if err != nil || len(all) != 3 || all[0].Name != "A_eq[0]" || all[2].Name != "A_ub[1]" || all[2].Equal {
		t.Errorf("got %v, %v", all, err)
	}
	for length := range len(stored.Packed) {
		cut := stored
		if cut.Packed = cut.Packed[:length]; cut.Each(func([]int, []float64, float64) {}) == nil {
			t.Errorf("the first %d bytes pass for all", length)
		}
	}
}

package problems

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/model"
	"github.com/polyak-solver/polyak/internal/schema"
	"github.com/polyak-solver/polyak/shard"
)

// base is what every built-in problem starts from.
type base struct {
	Spec
	data     *shard.Dataset
	encoding schema.Schema
	identity model.Identity
	positive schema.Class // zero unless the problem classifies
	traits   algorithms.Traits
}

func (b *base) Len() int                  { return b.data.Rows }
func (b *base) Dataset() *shard.Dataset   { return b.data }
func (b *base) Traits() algorithms.Traits { return b.traits }
func (b *base) Identity() model.Identity  { return b.identity }

func (b *base) totalWeight() float64 { return cmp.Or(b.encoding.TotalWeight, float64(b.Len())) }

// rowsIn is how many of the rows a class or a group amounts to, by weight.
func (b *base) rowsIn(c schema.Class) float64 {
	if b.encoding.TotalWeight == 0 {
		return float64(c.Count)
	}
	return c.Weight / b.encoding.TotalWeight * float64(b.Len())
}

// eachRow visits rows of a layout that is stored as plain float64.
func (b *base) eachRow(rows []int, visit func(values []float64)) error {
	return b.data.Each(rows, func(_ int, row *shard.Row) { visit(row.Values) })
}

// bounds makes the box of Lower and Upper, no lower than floor.
func (b *base) bounds(dim int, floor float64) (algorithms.Set, error) {
	spread := func(name string, given []float64, otherwise float64) ([]float64, error) {
		switch len(given) {
		case 0:
			return slices.Repeat([]float64{otherwise}, dim), nil
		case 1:
			return slices.Repeat(given, dim), nil
		case dim:
			return given, nil
		}
		return nil, fmt.Errorf("%s has %d values: it must have 1 or %d", name, len(given), dim)
	}
	lower, err := spread("lower", b.Lower, floor)
	if err != nil {
		return nil, err
	}
	upper, err := spread("upper", b.Upper, math.Inf(1))
	if err != nil {
		return nil, err
	}
	if least := slices.Min(lower); least < floor {
		return nil, fmt.Errorf("lower is %g: it must be at least %g for %s", least, floor, b.Name)
	}
	return algorithms.Box(lower, upper), nil
}

func (b *base) needNumericLabel() error {
	if b.encoding.TextLabel {
		return fmt.Errorf("label %q holds text, and %s needs numbers: name another with --label, or use logistic", b.encoding.LabelName, b.Name)
	}
	return nil
}

// upTo lists 0, 1, …, n − 1.
func upTo(n int) []int {
	all := make([]int, n)
	for i := range all {
		all[i] = i
	}
	return all
}

package problems

import (
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/model"
)

// ridged adds l2·w to each component. The weights are the first cols of every stride unknowns.
type ridged struct {
	Problem
	base         *base
	cols, stride int
	ridge        func() []float64
}

func newRidged(rest Problem, b *base, cols, stride int) Problem {
	return &ridged{rest, b, cols, stride, sync.OnceValue(func() []float64 {
		ridge := kernel.Vector(rest.Dim())
		for from := 0; from < len(ridge); from += stride {
			floats.AddConst(b.L2, ridge[from:][:cols])
		}
		return ridge
	})}
}

func (p *ridged) Identity() model.Identity    { return p.base.identity }
func (p *ridged) Split() (Problem, []float64) { return p.Problem, p.ridge() }

func (p *ridged) Add(sum, x []float64, rows []int) error {
	for from := 0; from < len(x); from += p.stride {
		floats.AddScaled(sum[from:][:p.cols], p.base.L2*float64(len(rows)), x[from:][:p.cols])
	}
	return p.Problem.Add(sum, x, rows)
}

// penalise returns the set of some weights, then some free unknowns, and then last. It is nil if nothing is held.
func (b *base) penalise(weights, free int, last algorithms.Set) algorithms.Set {
	var factors []algorithms.Set
	if b.Lasso > 0 && weights > 0 {
		factors = append(factors, algorithms.Lasso(weights, b.Lasso))
	} else if free += weights; last == nil {
		return nil
	}
	if free > 0 {
		factors = append(factors, algorithms.Free(free))
	}
	if last != nil {
		factors = append(factors, last)
	}
	return algorithms.Product(factors...)
}

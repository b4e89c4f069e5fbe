package coordinator

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/sandwich"
	"github.com/polyak-solver/polyak/internal/sums"
	"github.com/polyak-solver/polyak/internal/vec"
)

var allRows algorithms.Batch

// sampling is what is known of the sampling error of each unknown.
type sampling struct {
	*sandwich.Sensitivity
	sandwich.Spread
	bent []bool // F is far from linear within its interval
}

func (o *operator) measureSampling(ctx context.Context, r *Result) (*sampling, error) {
	if !o.surveyed {
		if err := o.Survey(ctx); err != nil {
			return nil, err
		}
	}
	at := sandwich.Solution{X: r.X, F: make([]float64, o.Dim()), Multipliers: r.Multipliers}
	if at.Set, at.Constraints = o.region(r.Settings); at.Set != nil || len(at.Constraints) > 0 {
		if err := o.Eval(ctx, at.F, at.X, allRows); err != nil {
			return nil, err
		}
	}
	f, can := sandwich.Operator{Eval: func(dst, x []float64) error { return o.Eval(ctx, dst, x, allRows) }}, o.Abilities()
	if can.Multiplier {
		f.Multiply = func(dst, x, v []float64) error { return o.Multiply(ctx, dst, x, v, allRows) }
	}
	if can.Linearizer {
		f.Linearize = func(x []float64) (*algorithms.Jacobian, error) { return o.Linearize(ctx, x, allRows, false) }
	}
	sensitivity, err := sandwich.Differentiate(f, at)
	if err != nil {
		return nil, err
	}
	// Row k is what a unit of the k-th term does to x.
	effects := mat.NewDense(o.model.Terms()-1, o.model.Terms()-1, nil)
	effects.Copy(sensitivity.Response)
	if err := o.addEstimates(ctx, effects, at); err != nil {
		return nil, err
	}
	found := &sampling{Sensitivity: sensitivity, bent: make([]bool, o.Dim())}
	if found.Spread, err = o.spread(ctx, effects, at); err != nil {
		return nil, err
	} else if kernel.FirstNonFinite(found.StandardErrors) >= 0 {
		return nil, sandwich.ErrUnreliable
	}
	return found, o.findBends(ctx, found, at)
}

// findBends tests what the formula assumes: that J holds as far out as another sample would move the solution.
func (o *operator) findBends(ctx context.Context, s *sampling, at sandwich.Solution) error {
	const reach, tolerance = 1.5, 0.75 // in standard errors
	errs, squares, count := s.StandardErrors[:o.Dim()], 0.0, 0.0
	for j, e := range errs {
		if e > 0 && !s.Held[j] {
			squares, count = squares+(s.Draw[j]/e)*(s.Draw[j]/e), count+1
		}
	}
	if o.Traits().Affine || squares == 0 {
		return nil
	}
	missAt := func(side float64) ([]float64, error) {
		y, f := vec.Along(at.X, side*reach*math.Sqrt(count/squares), s.Draw[:o.Dim()]), make([]float64, o.Dim())
		if at.Set != nil {
			at.Set.Project(y)
		}
		err := o.Eval(ctx, f, y, allRows)
		// Where F at the solution was taken for 0, the mean influence makes up for that.
		return vec.Along(s.Miss(at.X, y, vec.Sub(f, at.F)), 1, s.Mean[:o.Dim()]), err
	}
	mark := func(miss []float64) bool {
		for j, e := range errs {
			s.bent[j] = e > 0 && !(math.Abs(miss[j]) <= tolerance*e)
		}
		return slices.Contains(s.bent, true)
	}
	ahead, err := missAt(1)
	if err != nil || !mark(ahead) {
		return err
	}
	// A miss that is the same on the other side shifts the solution, as it does with many unknowns, but does not spread it.
	behind, err := missAt(-1)
	mark(vec.Scaled(0.5, vec.Sub(ahead, behind)))
	return err
}

// spread is that of the rows' terms, times the effects.
func (o *operator) spread(ctx context.Context, effects *mat.Dense, at sandwich.Solution) (sandwich.Spread, error) {
	// A row counts by how far its terms lie from their means, which its weight brings in.
	size, _ := effects.Dims()
	means, centre := kernel.Join(at.F, o.constants[:size-o.Dim()]), make([]float64, size)
	for j, ridge := range o.model.Ridge {
		means[j] -= ridge * at.X[j]
	}
	for k, mean := range means {
		floats.AddScaled(centre, -mean, effects.RawRowView(k))
	}
	moments, err := o.total(ctx, sums.Influence, at.X, kernel.Join(effects.RawMatrix().Data, centre), allRows)
	if err != nil {
		return sandwich.Spread{}, err
	}
	return sandwich.SpreadOf(moments, o.Len()), nil
}

// addEstimates fills in the effects of a game's constant means, after those of F. They come from central differences.
// A threshold moves by its whole standard error, as it acts only through the rows that cross it.
func (o *operator) addEstimates(ctx context.Context, effects *mat.Dense, at sandwich.Solution) error {
	const derivativeShare, leastShare = 1e-5, 1e-11 // of an estimate's standard error, and of its size
	p, ok := o.problem.(sums.Estimator)
	if !ok || p.Estimates() == 0 {
		return nil
	}
	dim, size, constants := o.Dim(), o.Dim()+p.Estimates(), o.constants
	own := mat.NewDense(size, size, nil)
	for k := dim; k < size; k++ {
		own.Set(k, k, 1)
	}
	spread, err := o.spread(ctx, own, at)
	if err != nil {
		return err
	}
	defer func() { o.constants = constants }()
	for k, isThreshold := range p.Thresholds() {
		step := spread.StandardErrors[dim+k]
		if !isThreshold {
			step = max(derivativeShare*step, leastShare*math.Abs(constants[k]))
		}
		if step == 0 {
			continue
		}
		for _, side := range []float64{-step, step} {
			moved, f := slices.Clone(constants), make([]float64, dim)
			moved[k] += side
			if moved, err = p.Recalibrate(moved, k, o.ownTotal(ctx)); err != nil {
				return err
			}
			o.constants = moved
			if err := o.Eval(ctx, f, at.X, allRows); err != nil {
				return err
			}
			for j, entry := range f {
				floats.AddScaled(effects.RawRowView(dim+k), entry/(2*side), effects.RawRowView(j))
			}
		}
	}
	return nil
}

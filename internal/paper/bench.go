package paper

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/figure"
	"github.com/polyak-solver/polyak/internal/report"
)

const (
	budget     = 10_000 // evaluations
	plotPoints = 200
)

// bench runs the methods of one experiment, and keeps the first failure.
type bench struct {
	ctx    context.Context
	seed   uint64
	stream uint64
	rng    *rand.Rand
	err    error
}

func newBench(ctx context.Context, seed, stream uint64) *bench {
	return &bench{ctx: ctx, seed: seed, stream: stream, rng: rand.New(rand.NewPCG(seed, stream))}
}

// seedName is the setting of a finding that varies nothing else.
func (b *bench) seedName() string { return fmt.Sprint("seed ", b.seed) }

// overSeeds calls run with the benches of count seeds, from this one on.
func (b *bench) overSeeds(count uint64, run func(*bench)) {
	for k := uint64(0); k < count && b.err == nil; k++ {
		seeded := newBench(b.ctx, b.seed+k, b.stream)
		run(seeded)
		b.err = seeded.err
	}
}

func (b *bench) gaussian(n int) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = b.rng.NormFloat64()
	}
	return v
}

func (b *bench) orthogonal(n int) *mat.Dense {
	var qr mat.QR
	var q mat.Dense
	qr.Factorize(mat.NewDense(n, n, b.gaussian(n*n)))
	qr.QTo(&q)
	return &q
}

// entrant is a method with its settings, under the paper's name.
type entrant struct {
	name string
	algorithms.Settings
}

// counted counts evaluations as the paper does: those that the method itself asks for.
type counted struct {
	algorithms.Operator
	full, sampled int
}

func (c *counted) Eval(ctx context.Context, dst, x []float64, batch algorithms.Batch) error {
	if batch.Size == 0 {
		c.full++
	} else {
		c.sampled++
	}
	return c.Operator.Eval(ctx, dst, x, batch)
}

// curve is the error of one run after each iteration.
type curve struct {
	figure.Series
	rejected int
}

func (c curve) last() float64 { return c.Y[len(c.Y)-1] }

// costTo returns the evaluations that first brought the error down to level, or infinity.
func (c curve) costTo(level float64) float64 {
	if k := slices.IndexFunc(c.Y, func(y float64) bool { return y <= level }); k >= 0 {
		return c.X[k]
	}
	return math.Inf(1)
}

// trace runs e from x0 until it has spent its evaluations, or its error is down to floor.
func (b *bench) trace(op algorithms.Operator, x0 []float64, e entrant, floor float64, measure func(algorithms.Progress) float64) curve {
	ctx, stop := context.WithCancel(b.ctx)
	defer stop()
	c, counter := curve{Series: figure.Series{Name: e.name}}, &counted{Operator: op}
	settings := e.Settings
	settings.X0, settings.Tol, settings.MaxPasses = x0, algorithms.Zero, 2*budget
	before := 0 // the evaluations that set the reference residual
	settings.Observe = func(p algorithms.Progress) {
		spent := counter.sampled
		if p.Iterations == 0 {
			before = counter.full
		} else if settings.Batch == 0 {
			spent = counter.full - before
		}
		if spent <= budget {
			c.X, c.Y, c.rejected = append(c.X, float64(spent)), append(c.Y, measure(p)), p.Rejected
		}
		if spent >= budget || c.last() <= floor {
			stop()
		}
	}
	if _, err := algorithms.Solve(ctx, counter, settings); b.err == nil && (b.ctx.Err() != nil || ctx.Err() == nil) {
		b.err = err
	}
	if c.Y == nil {
		c.X, c.Y = []float64{0}, []float64{math.NaN()}
	}
	return c
}

// race traces the relative distance to the solution for each entrant.
func (b *bench) race(op algorithms.Operator, x0, solution []float64, floor float64, entrants ...entrant) []curve {
	var curves []curve
	for _, e := range entrants {
		curves = append(curves, b.trace(op, x0, e, floor, func(p algorithms.Progress) float64 {
			return floats.Distance(p.Iterate, solution, 2) / floats.Distance(x0, solution, 2)
		}))
	}
	return curves
}

// path returns the first iterates in the plane, and the last one's relative distance to the origin.
func (b *bench) path(op algorithms.Operator, x0 []float64, e entrant) (figure.Series, float64) {
	s := figure.Series{Name: e.name}
	c := b.trace(op, x0, e, 0, func(p algorithms.Progress) float64 {
		s.X, s.Y = append(s.X, p.Iterate[0]), append(s.Y, p.Iterate[1])
		return floats.Norm(p.Iterate, 2) / floats.Norm(x0, 2)
	})
	return s, c.last()
}

// trials gives the mean and deviation of several runs of e, at common counts of evaluations.
func (b *bench) trials(count int, op algorithms.Operator, x0 []float64, e entrant, measure func(algorithms.Progress) float64) curve {
	values := make([][]float64, plotPoints+1)
	for trial := range count {
		e.Seed = b.seed<<8 + uint64(trial)
		c := b.trace(op, x0, e, 0, measure)
		for k := range values {
			after, _ := slices.BinarySearch(c.X, float64(k*budget/plotPoints)+0.5)
			values[k] = append(values[k], c.Y[after-1])
		}
	}
	c := curve{Series: figure.Series{Name: e.name}}
	for k := range values {
		mean, deviation := stat.MeanStdDev(values[k], nil)
		c.X, c.Y, c.Spread = append(c.X, float64(k*budget/plotPoints)), append(c.Y, mean), append(c.Spread, deviation)
	}
	return c
}

func chart(name, title, yLabel string, curves []curve) report.NamedFigure {
	f := &figure.Figure{Title: title, XLabel: "operator evaluations", YLabel: yLabel, LogY: true}
	for _, c := range curves {
		f.Series = append(f.Series, c.Series)
	}
	return report.NamedFigure{Name: name, Figure: f}
}

func plane(name, title string, paths ...figure.Series) []report.NamedFigure {
	origin := figure.Series{Name: "solution", X: []float64{0}, Y: []float64{0}}
	return []report.NamedFigure{{Name: name, Figure: &figure.Figure{Title: title, XLabel: "y", YLabel: "z", Series: append(paths, origin)}}}
}

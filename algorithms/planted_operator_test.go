package algorithms_test

import (
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/algorithms"
)

// planted is a monotone problem with one solution, in unknowns u of order 1,
// and shown to the solver as x = shift + unit∘u.
type planted struct {
	traits []string

	root      []float64 // in u
	faceForce []float64 // the part of F there that the faces of the set take up
	pull      []float64 // the part that the lasso and the linear constraints take up
	terms     []term
	floor     float64   // the least slope of F near the root
	ridge     []float64 // as declared, in x; or nil

	outlier []float64 // the features of one row, or nil
	isWall  bool      // that row has a logistic loss, which has died away at the root; else a squared one
	wallAt  []float64

	unit, shift []float64
	size        float64
	rootX, x0   []float64

	set         algorithms.Set
	movable     []bool // unknowns that can leave the root, one at a time, and stay in the set
	freedom     int    // the dimension of the face that the root is on
	constraints []algorithms.Constraint
	multipliers []float64
}

func (p *planted) toX(u []float64) []float64 {
	x := floats.MulTo(make([]float64, len(u)), p.unit, u)
	return floats.AddTo(x, x, p.shift)
}

func (p *planted) toU(x []float64) []float64 { return p.perUnit(minus(x, p.shift)) }

func (p *planted) perUnit(v []float64) []float64 {
	return floats.DivTo(make([]float64, len(v)), v, p.unit)
}

func (p *planted) feasible(x []float64) []float64 {
	if p.set == nil {
		return x
	}
	return projected(p.set, x)
}

// outlying returns the slope and the curvature of the outlying row's loss.
func (p *planted) outlying(u []float64) (slope, curvature float64) {
	if !p.isWall {
		return floats.Dot(p.outlier, minus(u, p.root)), 1
	}
	wrong := 1 / (1 + math.Exp(floats.Dot(p.outlier, minus(u, p.wallAt))))
	return -wrong, wrong * (1 - wrong)
}

// imbalance is F in u, less the force on the faces.
func (p *planted) imbalance(u []float64) []float64 {
	f, offset := make([]float64, len(u)), minus(u, p.root)
	for _, term := range p.terms {
		term.addValue(f, u, offset)
	}
	if p.outlier != nil {
		slope, _ := p.outlying(u)
		floats.AddScaled(f, slope, p.outlier)
	}
	return floats.AddTo(f, f, p.pull)
}

func (p *planted) Dim() int { return len(p.root) }
func (p *planted) Len() int { return 1 }
func (p *planted) Traits() algorithms.Traits {
	return algorithms.Traits{Ridge: p.ridge, Smooth: p.is("declared smooth")}
}

var errOutside = errors.New("the operator was evaluated outside the set")

func (p *planted) Eval(_ context.Context, dst, x []float64, _ algorithms.Batch) error {
	for j, feasible := range p.feasible(x) {
		if math.Abs(feasible-x[j]) > 1e-12*max(math.Abs(x[j]), p.unit[j]) {
			return errOutside
		}
	}
	floats.AddTo(dst, p.imbalance(p.toU(x)), p.faceForce)
	floats.Scale(p.size, floats.DivTo(dst, dst, p.unit))
	return nil
}

// differentiated is a planted problem that gives its Jacobian products.
type differentiated struct{ *planted }

func (p differentiated) Multiply(_ context.Context, dst, x, v []float64, _ algorithms.Batch) error {
	u, du := p.toU(x), p.perUnit(v)
	offset := minus(u, p.root)
	clear(dst)
	for _, term := range p.terms {
		term.addProduct(dst, u, offset, du)
	}
	if p.outlier != nil {
		_, curvature := p.outlying(u)
		floats.AddScaled(dst, curvature*floats.Dot(p.outlier, du), p.outlier)
	}
	floats.Scale(p.size, floats.DivTo(dst, dst, p.unit))
	return nil
}

// sampled stands for a planted problem with many components. A batch's F is off by a random
// affine term, and lacks the outlying row unless it has it many times over.
type sampled struct{ *planted }

func (sampled) Len() int { return 1 << 20 }

func (p sampled) Eval(ctx context.Context, dst, x []float64, batch algorithms.Batch) error {
	if batch.Size == 0 {
		return p.planted.Eval(ctx, dst, x, batch)
	}
	rng, drawn, u := seeded(int(batch.Draw)), *p.planted, p.toU(x)
	if rng.IntN(4) > 0 {
		drawn.outlier = nil
	} else if p.outlier != nil {
		drawn.outlier = floats.ScaleTo(make([]float64, len(x)), 4, p.outlier)
	}
	err := drawn.Eval(ctx, dst, x, batch)
	for j := range dst {
		noise := floats.Dot(gaussian(rng, len(x)), u) + rng.NormFloat64()
		dst[j] += p.size / p.unit[j] * noise / math.Sqrt(float64(batch.Size))
	}
	return err
}

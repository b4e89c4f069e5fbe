package smoothing

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/auto/problem"
	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/sparse"
	"github.com/polyak-solver/polyak/internal/state"
	"github.com/polyak-solver/polyak/internal/vec"
)

// The proximal term is this share of F's jumps for a move of x by its size. Rounding in F then moves x by 1e-8 or so.
const proximalShare = 1e-8

// proximal is a faint pull towards the stage's start. Between kinks the solutions often form a set, along which
// J is 0 and F is rounding, so that Newton's step is arbitrary. Once that is seen, this term picks one point of the set.
type proximal struct {
	on     int       // 1 from then on
	jumps  []float64 // for each unknown, the most that F has been seen to change across a kink
	sizes  []float64 // of the unknowns, when last seen
	weight []float64 // of this stage
}

func (p *proximal) register(kept *state.Registry, dim int) {
	kept.Count("path/proximal", &p.on)
	p.jumps, p.sizes, p.weight = kept.Vector("path/jumps", dim), kept.Vector("path/sizes", dim), kept.Vector("path/proximal_weight", dim)
}

func (p *proximal) reset() {
	p.on = 0
	clear(p.jumps)
}

// observe takes J's diagonal, and how wide the kinks are beside the size of x.
func (p *proximal) observe(diagonal, sizes []float64, width float64) {
	copy(p.sizes, sizes)
	for j, entry := range diagonal {
		if jump := entry * sizes[j] * min(width, 1); jump > p.jumps[j] && kernel.Finite(jump) {
			p.jumps[j] = jump
		}
	}
}

// beginStage weakens the pull as x grows, or it would hold a far point against any slope.
func (p *proximal) beginStage(x []float64) {
	clear(p.weight)
	for j := 0; j < len(x) && p.on == 1; j++ {
		if size := max(p.sizes[j], math.Abs(x[j])); size > 0 {
			p.weight[j] = proximalShare * p.jumps[j] / size
		}
	}
}

// force is the term's part of F.
func (p *proximal) force(x, centre []float64) []float64 { return vec.Mul(p.weight, vec.Sub(x, centre)) }

// addTo adds the term to a problem.
func (p *proximal) addTo(stage *problem.Problem, centre []float64) {
	if p.on == 0 {
		return
	}
	plain := *stage
	stage.Eval = func(dst, x []float64, batch problem.Batch) (float64, error) {
		objective, err := plain.Eval(dst, x, batch)
		force := p.force(x, centre)
		floats.Add(dst, force)
		return objective + floats.Dot(force, vec.Sub(x, centre))/2, err
	}
	if plain.Multiply != nil {
		stage.Multiply = func(dst, x, v []float64, batch problem.Batch) error {
			err := plain.Multiply(dst, x, v, batch)
			floats.Add(dst, vec.Mul(p.weight, v))
			return err
		}
	}
	if plain.Linearize != nil {
		stage.Linearize = func(x []float64, batch problem.Batch, evaluated bool) (*problem.Jacobian, error) {
			j, err := plain.Linearize(x, batch, evaluated)
			if err == nil {
				p.addToJacobian(j)
			}
			return j, err
		}
	}
}

// addToJacobian is exact for one that is dense. Any other only preconditions, and its basis does not matter.
func (p *proximal) addToJacobian(j *problem.Jacobian) {
	dim, size := len(p.weight), len(j.Block)
	for b, unknown := range j.Block {
		column := kernel.Vector(dim)
		if column[unknown] = 1; j.Basis != nil && size == dim {
			j.Basis.ToX(column)
		}
		if floats.Mul(column, p.weight); j.Basis != nil && size == dim {
			j.Basis.Force(column)
		}
		for a, other := range j.Block {
			j.Dense[a*size+b] += column[other]
		}
	}
	if len(j.Diagonal) == dim {
		floats.Add(j.Diagonal, p.weight)
	}
	for k := 0; k < dim && j.Sparse != nil; k++ {
		j.Sparse = append(j.Sparse, sparse.Entry{Row: k, Column: k, Value: p.weight[k]})
	}
}

package auto

import (
	"math"
	"slices"

	"github.com/polyak-solver/polyak/internal/auto/problem"
	"github.com/polyak-solver/polyak/internal/state"
	"github.com/polyak-solver/polyak/internal/vec"
)

// multipliers keeps those of redundant linear constraints from growing until they round the operator's own F away.
type multipliers struct {
	problem *problem.Problem
	dropped float64 // the size of their terms in F when they were last dropped
}

func (m *multipliers) register(p *problem.Problem, kept *state.Registry) {
	m.problem = p
	kept.Scalar("auto/dropped_multipliers", &m.dropped)
}

func (m *multipliers) reset() { m.dropped = 0 }

// dropIfCancelling returns x with multipliers of 0 if they largely cancel each other, and otherwise no point.
// The step in the other unknowns does not depend on them, and from 0 it finds those of least norm.
func (m *multipliers) dropIfCancelling(at problem.Point) (problem.Point, error) {
	const (
		cancellation = 1e4 // leaves F twelve digits
		alike        = 10  // multipliers that come back about as large are needed, as by nearly parallel constraints
	)
	p := m.problem
	if p.Multipliers == 0 {
		return problem.Point{}, nil
	}
	own := p.Dim - p.Multipliers
	terms, plain := make([]float64, own), slices.Clone(at.F[:own])
	for _, e := range p.Border {
		if e.Row < own {
			terms[e.Row] += math.Abs(e.Value * at.X[e.Column])
			plain[e.Row] -= e.Value * at.X[e.Column]
		}
	}
	size := slices.Max(terms)
	if !(size > cancellation*vec.MaxAbs(plain)) || size < alike*m.dropped && m.dropped < alike*size {
		return problem.Point{}, nil
	}
	m.dropped = size
	x := slices.Clone(at.X)
	clear(x[own:])
	return p.Evaluate(x)
}

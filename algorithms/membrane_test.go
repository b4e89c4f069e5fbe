package algorithms_test

import (
	"context"
	"math"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/sparse"
)

// membrane is −Δu + wind·∂u/∂s + term(u) = load on the unit square, or on the unit interval
// if it is one node high. Its solution is planted, and so are the places where that touches a bound.
type membrane struct {
	width, height int
	wind          float64
	exponential   bool // the term is eᵘ − 1, and else u³
	floor, roof   bool // that bound is touched
	shuffled      bool // the nodes are numbered at random

	linear                   []algorithms.Entry
	root, load, lower, upper []float64
	traits                   algorithms.Traits
}

func (m membrane) plant() *membrane {
	n := m.Dim()
	number := seeded(1).Perm(n)
	m.root, m.load, m.lower, m.upper = make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n)
	for k := 0; k < n && !m.shuffled; k++ {
		number[k] = k
	}
	force := make([]float64, n)
	for k, j := range number {
		a, b := k%m.width, k/m.width
		s, t := float64(a+1)/float64(m.width+1), float64(b+1)/float64(m.height+1)
		stiffness, drift := square(float64(m.width+1)), m.wind*float64(m.width+1)
		link := func(inside bool, other int, weight float64) {
			if m.linear = append(m.linear, algorithms.Entry{Row: j, Column: j, Value: weight}); inside {
				m.linear = append(m.linear, algorithms.Entry{Row: j, Column: number[other], Value: -weight})
			}
		}
		link(a > 0, k-1, stiffness+drift)
		if link(a+1 < m.width, k+1, stiffness); m.height > 1 {
			link(b > 0, k-m.width, stiffness)
			link(b+1 < m.height, k+m.width, stiffness)
		}
		m.root[j] = 2 * math.Sin(2*math.Pi*s) * math.Sin(math.Pi*t)
		m.lower[j], m.upper[j] = -10, math.Inf(1)
		// The membrane leaves an obstacle smoothly, and presses on it with a force that jumps there.
		if off := math.Hypot(s-0.3, t-0.5) - 0.15; m.floor {
			if m.lower[j] = m.root[j] - 30*square(max(off, 0)); off <= 0 {
				force[j] = 60
			}
		}
		if off := math.Hypot(s-0.75, t-0.5) - 0.1; m.roof {
			if m.upper[j] = m.root[j] + 30*square(max(off, 0)); off <= 0 {
				force[j] = -60
			}
		}
	}
	f := make([]float64, n)
	_ = m.Eval(context.Background(), f, m.root, algorithms.Batch{})
	for j := range force {
		m.load[j] = f[j] - force[j]
	}
	m.traits.Set = algorithms.Box(m.lower, m.upper)
	return &m
}

func (m *membrane) Dim() int                  { return m.width * m.height }
func (m *membrane) Len() int                  { return 1 }
func (m *membrane) Traits() algorithms.Traits { return m.traits }

func (m *membrane) term(u float64) (value, slope float64) {
	if m.exponential {
		return math.Expm1(u), math.Exp(u)
	}
	return u * u * u, 3 * u * u
}

func (m *membrane) Eval(_ context.Context, dst, u []float64, _ algorithms.Batch) error {
	for j, v := range u {
		if v < m.lower[j] || v > m.upper[j] {
			return errOutside
		}
		value, _ := m.term(v)
		dst[j] = value - m.load[j]
	}
	for _, e := range m.linear {
		dst[e.Row] += e.Value * u[e.Column]
	}
	return nil
}

func (m *membrane) withSparsity() algorithms.Operator {
	told := *m
	told.traits.Sparsity = m.linear
	return &told
}

type linearizedMembrane struct{ membrane }

func (m *membrane) withJacobian() algorithms.Operator {
	told := &linearizedMembrane{*m}
	told.traits.SparseJacobian = true
	return told
}

func (m *linearizedMembrane) Linearize(_ context.Context, u []float64, _ algorithms.Batch, _ bool) (*algorithms.Jacobian, error) {
	entries := append([]algorithms.Entry(nil), m.linear...)
	for j, v := range u {
		_, slope := m.term(v)
		entries = append(entries, algorithms.Entry{Row: j, Column: j, Value: slope})
	}
	return &algorithms.Jacobian{Sparse: entries}, nil
}

// invertedMembrane has an inverse of its linear part.
type invertedMembrane struct {
	membrane
	factors *sparse.LU
}

func (m *membrane) withInverse() algorithms.Operator {
	factors, ones := sparse.Plan(m.Dim(), m.linear), make([]float64, m.Dim())
	for j := range ones {
		ones[j] = 1
	}
	factors.Factor(ones, ones, make([]float64, m.Dim()), 0)
	return &invertedMembrane{*m, factors}
}

func (m *invertedMembrane) Precondition(_, v []float64) error {
	m.factors.Solve(v)
	return nil
}

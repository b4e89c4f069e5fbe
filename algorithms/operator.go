// Package algorithms finds x with F(x) = 0, or solves the variational inequality
// on a feasible set, for a monotone F = (1/n) Σ F_i.
//
// It holds the methods of Yoon, Choudhury, Greenberg and Loizou, "Polyak-Type
// Extragradient Methods for Monotone Root-Finding Problems", under the paper's
// symbols, its baselines, and two of our own.
// A method cannot tell whether its Operator is
// local or spread over a cluster.
package algorithms

import (
	"context"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/model"
)

// Batch names a mini-batch of Size components, drawn uniformly with replacement.
// Equal Batches are the same components. The zero Batch is every component once.
type Batch struct {
	Size       int
	Seed, Draw uint64
	// Clustered lets the components come from a few shards, spread evenly over the data, so that few
	// workers send a sum. It is for a problem that has checked that those shards resemble the whole.
	Clustered bool
}

// Operator is F = (1/n) Σ F_i.
type Operator interface {
	// Dim is the length of x.
	Dim() int
	// Len is n.
	Len() int
	// Eval sets dst to the mean of F_i(x) over the batch. It must not keep or change x.
	Eval(ctx context.Context, dst, x []float64, batch Batch) error
}

// Func is the Operator of one component: f sets dst to F(x).
func Func(dim int, f func(dst, x []float64)) Operator {
	return Sum(1, dim, func(dst, x []float64, _ int) { f(dst, x) })
}

// Sum is the Operator of n components: f sets dst, which arrives zeroed, to F_i(x).
// It serves one Solve at a time.
func Sum(n, dim int, f func(dst, x []float64, i int)) Operator {
	s := &localSum{n: n, dim: dim, f: f}
	s.rng = rand.New(&s.source)
	return s
}

type localSum struct {
	n, dim int
	f      func(dst, x []float64, i int)
	term   []float64
	source rand.PCG
	rng    *rand.Rand
}

func (s *localSum) Dim() int { return s.dim }
func (s *localSum) Len() int { return s.n }

func (s *localSum) Eval(_ context.Context, dst, x []float64, batch Batch) error {
	if s.term == nil {
		s.term = make([]float64, s.dim)
	}
	count := s.n
	if batch.Size > 0 {
		count = batch.Size
		model.Seed(&s.source, batch.Seed, batch.Draw, 0)
	}
	clear(dst)
	for i := range count {
		if batch.Size > 0 {
			i = s.rng.IntN(s.n)
		}
		clear(s.term)
		s.f(s.term, x, i)
		floats.Add(dst, s.term)
	}
	floats.Scale(1/float64(count), dst)
	return nil
}

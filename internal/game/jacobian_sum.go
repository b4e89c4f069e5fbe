package game

import (
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/game/graph"
	"github.com/polyak-solver/polyak/internal/game/interp"
	"github.com/polyak-solver/polyak/internal/kernel"
)

// jacobianParts is a Jacobian's sum, taken apart.
type jacobianParts struct {
	roots  []float64 // the means, and then the borders
	direct []float64 // the change of the means with each of those unknowns
	grams  []gramParts
}

// gramParts are weighted sums of the columns less a centre.
type gramParts struct{ mass, first, second, packed []float64 }

func (p *jacobianPlan) split(sum []float64, features int) (parts jacobianParts) {
	take := func(length int) (part []float64) {
		part, sum = sum[:length], sum[length:]
		return part
	}
	parts.roots, parts.direct = take(lengthOf(p.rowRoots)), take(len(p.direct)*p.length)
	for range p.weights {
		parts.grams = append(parts.grams, gramParts{take(1), take(features), take(features), take(p.gramLen(features) - 1 - 2*features)})
	}
	return parts
}

// jacobianSum takes x, whether to look through fixed, and the columns' centre.
func (g *Game) jacobianSum() Sum {
	p := g.jacobian
	if p == nil {
		return Sum{}
	}
	dim, features := g.Dim(), g.data.Features()
	return Sum{Input: dim + 1 + features, Length: p.sumLen(features), Add: func(sum, input []float64, rows []int) error {
		parts, direction := p.split(sum, features), make([]float64, dim)
		inputs := g.inputs(input[:dim], direction)
		inputs[graph.ThroughFixed] = input[dim:]
		for k, j := range p.direct {
			direction[j] = 1
			if err := g.add(parts.direct[k*p.length:], p.directly, inputs, rows, p.changes...); err != nil {
				return err
			}
			direction[j] = 0
		}
		return g.addGrams(parts, inputs, input[dim+1:], rows)
	}}
}

// gramScratch is one thread's space for Gram matrices.
type gramScratch struct {
	sweeper            kernel.Sweeper
	weights            [][]float64
	rows               []int32
	magnitudes, packed []float64
}

var gramScratches = sync.Pool{New: func() any { return new(gramScratch) }}

func (g *Game) addGrams(parts jacobianParts, inputs interp.Inputs, centre []float64, rows []int) error {
	// So many rows are still in the cache once their weights are known, or else are sparse and need that many to pay for a call.
	const denseEntries, sparseRows = 64 << 10, 1 << 14
	p, s := g.jacobian, gramScratches.Get().(*gramScratch)
	defer gramScratches.Put(s)
	var head []float64
	for k := 0; k < len(p.columns) && len(p.columns) < len(centre) && p.dense; k++ {
		head = append(head, float64(p.columns[k]))
	}
	columns, run := kernel.NewColumns(centre, head), p.rows.Begin(inputs)
	defer run.Release()
	err := g.eachShard(rows, func(shard interp.Rows, _, _ int) {
		stride := max(denseEntries/shard.Matrix.Cols/96, 1) * 96
		if shard.Matrix.Sparse() {
			stride = sparseRows
		}
		for index := range slices.Chunk(shard.Index, stride) {
			shard.Index = index
			s.weigh(run, p.weights, shard)
			for k, gram := range parts.grams {
				s.add(gram, shard.Matrix, index, s.weights[k], columns)
			}
		}
	})
	run.Finish(max(len(rows), 1))
	sum := parts.roots
	for _, root := range p.rowRoots {
		floats.AddScaled(sum[:root.Len], float64(len(rows)), run.Value(root))
		sum = sum[root.Len:]
	}
	return err
}

// weigh sweeps the rows, and keeps each of the weights, times the rows' own.
func (s *gramScratch) weigh(run *interp.Run, weights []*graph.Node, rows interp.Rows) {
	for len(s.weights) < len(weights) {
		s.weights = append(s.weights, nil)
	}
	for k := range weights {
		s.weights[k] = kernel.Resize(s.weights[k], len(rows.Index))
	}
	done := 0
	run.Sweep(rows, func(block []int32) {
		for k, weight := range weights {
			kernel.Binary(kernel.Mul, s.weights[k][done:][:len(block)], run.Lane(weight, 0), run.RowWeights())
		}
		done += len(block)
	})
}

func (s *gramScratch) add(sum gramParts, m *kernel.Matrix, rows []int32, weights []float64, columns *kernel.Columns) {
	sum.mass[0] += kernel.Sum(weights)
	s.sweeper.Moments(m, rows, weights, columns, sum.first, sum.second)
	if len(sum.packed) == 0 {
		return
	}
	// The kernel takes the roots of the weights, so the negative ones go apart. A NaN goes with the positive.
	s.pick(rows, weights, func(weight float64) bool { return !(weight <= 0) })
	s.sweeper.Gram(m, s.rows, s.magnitudes, columns, sum.packed)
	if s.pick(rows, weights, func(weight float64) bool { return weight < 0 }); len(s.rows) > 0 {
		s.packed = kernel.Resize(s.packed, len(sum.packed))
		clear(s.packed)
		floats.Scale(-1, s.magnitudes)
		s.sweeper.Gram(m, s.rows, s.magnitudes, columns, s.packed)
		floats.Sub(sum.packed, s.packed)
	}
}

func (s *gramScratch) pick(rows []int32, weights []float64, keep func(float64) bool) {
	s.rows, s.magnitudes = s.rows[:0], s.magnitudes[:0]
	for k, weight := range weights {
		if keep(weight) {
			s.rows, s.magnitudes = append(s.rows, rows[k]), append(s.magnitudes, weight)
		}
	}
}

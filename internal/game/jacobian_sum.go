package game

import (
	"cmp"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/design"
	"github.com/polyak-solver/polyak/internal/game/graph"
	"github.com/polyak-solver/polyak/internal/game/interp"
	"github.com/polyak-solver/polyak/internal/kernel"
)

// jacobianParts is a Jacobian's sum, taken apart.
type jacobianParts struct {
	roots  []float64 // the means, the borders, and the gates' slopes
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

// jacobianInput is x, whether to look through fixed, the columns' centre, and then any head or draw.
func (s *Surveyed) jacobianInput(x []float64, throughFixed float64, choice int, batch algorithms.Batch) []float64 {
	rest := make([]float64, len(s.head)+s.jacobian.drawLen(len(s.centre)))
	for k, column := range s.head {
		rest[k] = float64(column)
	}
	if choice != everyRow {
		rest[0] = float64(choice)
		copy(rest[1:], design.NewDraw(batch, s.Len(), s.ruler).Input())
	}
	return kernel.Join(x, []float64{throughFixed}, s.centre, rest)
}

// rowSource visits the rows of a sum, as many at a time as lie in one shard.
type rowSource func(visit func(interp.Rows)) error

func (g *Game) jacobianSum() Sum {
	p := g.jacobian
	if p == nil {
		return Sum{}
	}
	dim, features := g.Dim(), g.data.Features()
	return Sum{Input: dim + 1 + features + p.headLen + p.drawLen(features), Length: p.sumLen(features) + 1, Picks: true, Add: func(sum, input []float64, rows []int) (err error) {
		inputs := g.inputs(input[:dim], make([]float64, dim))
		inputs[graph.ThroughFixed] = input[dim:]
		centre, head, draw := input[dim+1:][:features], input[dim+1+features:][:p.headLen], input[dim+1+features+p.headLen:]
		each, read := rowSource(func(visit func(interp.Rows)) error {
			return g.eachShard(rows, func(part interp.Rows, _, _ int) { visit(part) })
		}), len(rows)
		if len(draw) > 0 && draw[0] != everyRow {
			var drawn []interp.Rows
			drawn, read, err = g.drawRows(int(draw[0]), design.ReadDraw(draw[1:]), inputs, rows)
			each = func(visit func(interp.Rows)) error {
				for _, part := range drawn {
					visit(part)
				}
				return nil
			}
		}
		sum[len(sum)-1] += float64(read)
		parts := p.split(sum, features)
		return cmp.Or(err, p.addDirect(parts, inputs, each, len(rows)), p.addGrams(parts, inputs, p.view(centre, head), each, len(rows)))
	}}
}

func (p *jacobianPlan) addDirect(parts jacobianParts, inputs interp.Inputs, each rowSource, count int) (err error) {
	direction := inputs[graph.Direction]
	for k := 0; k < len(p.direct) && err == nil; k++ {
		direction[p.direct[k]] = 1
		run := p.directly.Begin(inputs)
		if len(p.directly.Means()) > 0 {
			err = each(func(part interp.Rows) { run.Sweep(part, nil) })
		}
		addRoots(parts.direct[k*p.length:], run, p.changes, count)
		run.Release()
		direction[p.direct[k]] = 0
	}
	return err
}

// addRoots finishes a run that stands for a count of rows.
func addRoots(sum []float64, run *interp.Run, roots []*graph.Node, count int) {
	run.Finish(max(count, 1))
	for _, root := range roots {
		floats.AddScaled(sum[:root.Len], float64(count), run.Value(root))
		sum = sum[root.Len:]
	}
}

// view is the columns that the Gram matrices cover.
func (p *jacobianPlan) view(centre, head []float64) *kernel.Columns {
	if p.dense && len(p.columns) < len(centre) {
		head = make([]float64, len(p.columns))
		for k, column := range p.columns {
			head[k] = float64(column)
		}
	}
	return kernel.NewColumns(centre, head)
}

// gramScratch is one thread's space for Gram matrices.
type gramScratch struct {
	sweeper            kernel.Sweeper
	weights            [][]float64
	rows               []int32
	magnitudes, packed []float64
}

var gramScratches = sync.Pool{New: func() any { return new(gramScratch) }}

func (p *jacobianPlan) addGrams(parts jacobianParts, inputs interp.Inputs, columns *kernel.Columns, each rowSource, count int) error {
	// So many rows are still in the cache once their weights are known, or else are sparse and need that many to pay for a call.
	const denseEntries, sparseRows = 64 << 10, 1 << 14
	s, run := gramScratches.Get().(*gramScratch), p.rows.Begin(inputs)
	defer gramScratches.Put(s)
	defer run.Release()
	err := each(func(shard interp.Rows) {
		stride := max(denseEntries/shard.Matrix.Cols/96, 1) * 96
		if shard.Matrix.Sparse() || len(parts.grams) == 0 {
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
	addRoots(parts.roots, run, p.rowRoots, count)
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
	// Far from a kink the weights are 0.
	s.pick(rows, weights, func(weight float64) bool { return weight != 0 })
	s.sweeper.Moments(m, s.rows, s.magnitudes, columns, sum.first, sum.second)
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

package game

import (
	"slices"
	"sync"

	"github.com/cespare/xxhash/v2"
	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/game/check"
	"github.com/polyak-solver/polyak/internal/game/graph"
	"github.com/polyak-solver/polyak/internal/game/interp"
	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/vec"
)

// Where the rows' losses are piecewise linear, a row far from its kinks adds a constant to F. So near a point, the anchor,
// sums need only the working set: the rows that lie within reach of a kink there. The coordinator adds the constant.
// The anchor travels among the constants, and each worker finds its own rows from it.

// workingSets finds and remembers the working set of each shard. A sum has the same bits whether or not it was remembered.
type workingSets struct {
	near    *graph.Node     // not 0 for a row within reach of a kink, other than a choice
	program *interp.Program // that, and kinkPlan.evaluation

	mu      sync.Mutex
	byShard map[int]workingSet
}

type workingSet struct {
	key  uint64 // of the constants and the rows that it was found from
	rows []int32
}

// planWorkingSets returns nil unless each row's part of F is constant between its kinks.
func planWorkingSets(c *compiled, kinks []graph.Kink, evaluation *graph.Node) *workingSets {
	near := c.Graph.Zeros(1)
	var shared []graph.Kink // among the rows
	for _, k := range kinks {
		if !k.Argument.ByRow {
			shared = append(shared, k)
		} else if k.Within != nil {
			near = c.Graph.Add(near, c.Graph.Sum(k.Within(graph.Reach)))
		} else if k.Choice == nil {
			return nil
		}
	}
	if c.Graph.Drift(c.f, shared).HasMean || // every row is near such a kink at once
		slices.ContainsFunc(c.exact.product.Means(), func(n *graph.Node) bool { return n.Part != graph.ChoiceChange }) ||
		slices.ContainsFunc(c.Kinks, func(k check.Kink) bool { return !k.Jumps && k.Node.ByRow }) {
		return nil
	}
	return &workingSets{near: near, program: interp.Compile(near, evaluation), byShard: map[int]workingSet{}}
}

// anchorLen is that of the anchor's widths and its x.
func (c *compiled) anchorLen() int {
	if c.kinks.workingSets == nil {
		return 0
	}
	return c.kinks.widths + c.Dim()
}

// anchor ends the constants. Its widths are 0 while sums take all rows.
func (g *Game) anchor() (widths, x []float64) {
	if g.anchorLen() == 0 || len(g.constants) < g.Constants() {
		return nil, nil
	}
	both := g.constants[g.Constants()-g.anchorLen():]
	return both[:g.kinks.widths], both[g.kinks.widths:]
}

func (g *Game) isAnchored() bool {
	widths, _ := g.anchor()
	return !vec.IsZero(widths)
}

func (g *Game) beginAtAnchor() *interp.Run {
	widths, x := g.anchor()
	inputs := g.inputs(x, nil)
	inputs[graph.Widths] = widths
	return g.kinks.workingSets.program.Begin(inputs)
}

func (g *Game) keyOf(rows []int32) uint64 {
	digest := xxhash.New()
	for _, part := range [][]byte{kernel.Bytes(g.constants[:g.means.length]), kernel.Bytes(g.constants[g.Constants()-g.anchorLen():]), kernel.Bytes(rows)} {
		_, _ = digest.Write(part) // which cannot fail
	}
	return digest.Sum64()
}

// findWorkingSet sweeps a shard's rows at the anchor.
func (g *Game) findWorkingSet(run *interp.Run, rows interp.Rows, shard int) []int32 {
	w, found := g.kinks.workingSets, workingSet{key: g.keyOf(rows.Index)}
	run.Sweep(rows, func(block []int32) {
		near := run.Lane(w.near, 0)
		for r, row := range block {
			if near[min(r, len(near)-1)] != 0 || run.Contested(r) {
				found.rows = append(found.rows, row)
			}
		}
	})
	w.mu.Lock()
	defer w.mu.Unlock()
	w.byShard[shard] = found
	return found.rows
}

func (g *Game) workingSetOf(rows interp.Rows, shard int) []int32 {
	w := g.kinks.workingSets
	w.mu.Lock()
	known, ok := w.byShard[shard]
	w.mu.Unlock()
	if ok && known.key == g.keyOf(rows.Index) {
		return known.rows
	}
	run := g.beginAtAnchor()
	defer run.Release()
	return g.findWorkingSet(run, rows, shard)
}

// anchorSum gives kinkPlan.evaluation at the anchor on all rows, and then the size of the working set.
func (g *Game) anchorSum() Sum {
	if g.kinks.workingSets == nil {
		return Sum{}
	}
	root := g.kinks.evaluation.root
	return Sum{Length: root.Len + 1, Add: func(sum, _ []float64, rows []int) error {
		run := g.beginAtAnchor()
		defer run.Release()
		err := g.compiled.eachShard(rows, func(part interp.Rows, shard, _ int) {
			sum[root.Len] += float64(len(g.findWorkingSet(run, part, shard)))
		})
		addRoots(sum, run, []*graph.Node{root}, len(rows))
		return err
	}}
}

// farRows is what the rows outside the working set add: a constant to F, and so a linear function to the objective.
type farRows struct {
	f         []float64
	objective float64 // at the anchor
	near      int     // the size of the working set
}

// Focus is that of smoothing.Operator.
func (s *Surveyed) Focus(x []float64, total Total) (rows int, err error) {
	widths, at := s.anchor()
	clear(widths)
	if s.far, s.evaluated = nil, (evaluation{}); x == nil || widths == nil {
		return s.Len(), nil
	}
	copy(widths, s.widths())
	copy(at, x)
	all, err := s.mean(total, sumAnchor, nil, algorithms.Batch{})
	if err != nil {
		return 0, err
	}
	dim := s.Dim()
	far := &farRows{f: make([]float64, dim), near: int(all[len(all)-1]*float64(s.Len()) + 0.5)}
	s.far = far
	if err := s.evaluateAt(x, algorithms.Batch{}, total); err != nil {
		return 0, err
	}
	floats.SubTo(far.f, all[:dim], s.evaluated.values[:dim])
	far.objective = all[2*dim] - s.evaluated.values[2*dim]
	return far.near, nil
}

// RowsRead is how many a sum over all rows reads.
func (s *Surveyed) RowsRead() int {
	if s.far == nil {
		return s.Len()
	}
	return max(s.far.near, 1)
}

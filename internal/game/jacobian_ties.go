package game

import (
	"cmp"
	"math"
	"slices"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/game/graph"
	"github.com/polyak-solver/polyak/internal/game/interp"
)

// A choice with too many options for a dense Hessian has a sparse one: each split row ties two options together. As the
// smoothing falls, those ties become stiff, and few enough to form a forest. The heaviest forest of them, with the
// diagonal, is Vaidya's preconditioner: its factors have no fill, and in the end it is J itself.

// tiesPerOption bounds those that the shards send together, and the working set for which they are asked.
const tiesPerOption = 12

// tiePlan is that of a game's first wide choice.
type tiePlan struct {
	choice   int // among the jacobianPlan's
	program  *interp.Program
	perShard int
}

const tieLen = 3 // two options, and their entry of the Hessian

func (p *jacobianPlan) planTies(c *compiled) {
	k := slices.IndexFunc(p.choices, func(use choiceUse) bool { return use.matrix.Part == graph.ChoiceDiagonal })
	if k >= 0 && p.headLen == 0 {
		mean := p.choices[k].mean
		p.ties = &tiePlan{k, interp.Compile(mean), tiesPerOption*mean.Len/max(len(c.data.Shards), 1) + 1} // predict has no shards
	}
}

// tiesSum takes x. Each shard has a place of its own for its most evenly split ties.
func (g *Game) tiesSum() Sum {
	if g.jacobian == nil || g.jacobian.ties == nil {
		return Sum{}
	}
	p := g.jacobian.ties
	return Sum{Input: g.Dim(), Length: tieLen * p.perShard * len(g.data.Shards), Add: func(sum, x []float64, rows []int) error {
		run := p.program.Begin(g.inputs(x, nil))
		defer run.Release()
		return g.eachShard(rows, func(part interp.Rows, shard, _ int) {
			var ties []interp.Tie
			run.Sweep(part, func([]int32) { ties = run.AppendTies(ties) })
			slices.SortStableFunc(ties, func(a, b interp.Tie) int { return cmp.Compare(b.Share, a.Share) })
			for k, tie := range ties[:min(len(ties), p.perShard)] {
				copy(sum[tieLen*(shard*p.perShard+k):], []float64{float64(tie.Winner), float64(tie.Rival), tie.Entry})
			}
		})
	}}
}

// addForest turns a diagonal Jacobian into a sparse one, if the working set is small enough for that to pay.
func (s *Surveyed) addForest(j *algorithms.Jacobian, a *assembly, x []float64, total Total) error {
	use := a.choices[a.ties.choice]
	if s.RowsRead() > tiesPerOption*use.mean.Len {
		return nil
	}
	unknowns, slopes, forces := a.unknownsBehind(a.ties.choice)
	if unknowns == nil {
		return nil
	}
	found, err := s.mean(total, sumTies, x, algorithms.Batch{})
	if err != nil {
		return err
	}
	merged := map[[2]int]float64{}
	for tie := range slices.Chunk(found, tieLen) {
		k, l := int(math.Round(tie[0]*float64(s.Len()))), int(math.Round(tie[1]*float64(s.Len())))
		if unknowns[k] != unknowns[l] {
			merged[[2]int{min(k, l), max(k, l)}] += tie[2]
		}
	}
	var edges []algorithms.Entry // among the options
	for pair, entry := range merged {
		edges = append(edges, algorithms.Entry{Row: pair[0], Column: pair[1], Value: entry})
	}
	for _, e := range heaviestForest(edges, len(unknowns), func(e algorithms.Entry) float64 { return math.Abs(e.Value * slopes[e.Row] * slopes[e.Column]) }) {
		j.Sparse = append(j.Sparse,
			algorithms.Entry{Row: unknowns[e.Row], Column: unknowns[e.Column], Value: forces[e.Row] * e.Value * slopes[e.Column]},
			algorithms.Entry{Row: unknowns[e.Column], Column: unknowns[e.Row], Value: forces[e.Column] * e.Value * slopes[e.Row]})
	}
	for k, entry := range j.Diagonal {
		j.Sparse = append(j.Sparse, algorithms.Entry{Row: k, Column: k, Value: entry})
	}
	j.Diagonal = nil
	return nil
}

// unknownsBehind finds the one unknown that each entry of a choice's z follows, the slope at which it does, and how
// that unknown's F follows the choice's gradient. It gives nil if z is not of that form.
func (a *assembly) unknownsBehind(choice int) (unknowns []int, slopes, forces []float64) {
	changeOfZ := func(direction func(j int) float64) []float64 {
		for j := range a.direction {
			a.direction[j] = direction(j)
		}
		before := a.before.Begin(a.inputs)
		defer before.Release()
		return slices.Clone(before.Value(a.choiceChanges[choice]))
	}
	slopes = changeOfZ(func(int) float64 { return 1 })
	numbered := changeOfZ(func(j int) float64 { return float64(j) })
	clear(a.direction)
	clear(a.meanChanges)
	for k := range slopes {
		a.meanChanges[a.placeOf[a.choices[choice].mean]+k] = 1
	}
	response := a.changeOfF()
	for k, slope := range slopes {
		j := numbered[k] / cmp.Or(slope, 1)
		if !(math.Abs(j-math.Round(j)) < 1e-6 && j > -0.5 && j < float64(len(a.direction))-0.5) {
			return nil, nil, nil
		}
		unknowns, forces = append(unknowns, int(math.Round(j))), append(forces, response[int(math.Round(j))])
	}
	return unknowns, slopes, forces
}

// heaviestForest is Kruskal's method.
func heaviestForest(edges []algorithms.Entry, nodes int, weight func(algorithms.Entry) float64) (forest []algorithms.Entry) {
	slices.SortFunc(edges, func(a, b algorithms.Entry) int {
		return cmp.Or(cmp.Compare(weight(b), weight(a)), a.Row-b.Row, a.Column-b.Column)
	})
	parent := graph.Range(0, nodes)
	root := func(k int) int {
		for ; parent[k] != k; k = parent[k] {
			parent[k] = parent[parent[k]]
		}
		return k
	}
	for _, e := range edges {
		if a, b := root(e.Row), root(e.Column); a != b {
			parent[a], forest = b, append(forest, e)
		}
	}
	return forest
}

package game

import (
	"errors"
	"slices"

	"github.com/polyak-solver/polyak/internal/game/graph"
	"github.com/polyak-solver/polyak/internal/game/interp"
	"github.com/polyak-solver/polyak/internal/game/record"
	"github.com/polyak-solver/polyak/internal/kernel"
)

// Scorer gives the by-row outputs of new rows, with the means of the rows that were solved on.
type Scorer struct {
	Names     []string // of the columns
	UsesLabel []bool   // by column
	Features  []bool   // those that any column uses

	outputs computed
	inputs  interp.Inputs
}

// Scorer takes the variables, without the multipliers.
func (g *Game) Scorer(x []float64, stored *record.Game) (*Scorer, error) {
	p := g.answer
	switch {
	case p.byRow.root == nil:
		return nil, errors.New(`the game has no output that varies by row: add one, such as output("score", X @ w), and solve it again`)
	case !stored.Answered && g.means.length+len(p.kept) > 0:
		return nil, errors.New("the run ended before it stored the game's means: resume it, or solve it again")
	case len(x) != g.Unknowns || len(stored.Constants) != g.means.length || len(stored.Means) != len(p.kept):
		return nil, errors.New("the stored solution and means do not fit the game's text")
	}
	means := make([]float64, p.means)
	for k, at := range p.kept {
		means[at] = stored.Means[k]
	}
	s := &Scorer{Features: make([]bool, g.data.Features()), outputs: p.byRow, inputs: g.WithConstants(stored.Constants).inputs(x, nil, means)}
	for _, n := range graph.Needs([]*graph.Node{p.byRow.root}, nil) {
		if n.Op == graph.Columns || n.Op == graph.Dot || n.Op == graph.RowChoice {
			for _, j := range n.Index {
				s.Features[j] = true
			}
		}
	}
	for _, o := range g.Outputs {
		if !o.ByRow {
			continue
		}
		inRow := graph.Needs([]*graph.Node{o.Node}, func(n *graph.Node) bool { return !n.ByRow })
		usesLabel := slices.ContainsFunc(inRow, func(n *graph.Node) bool { return n.Op == graph.Label })
		for k := range o.Len {
			s.Names, s.UsesLabel = append(s.Names, o.EntryName(o.Name, k)), append(s.UsesLabel, usesLabel)
		}
	}
	return s, nil
}

// Score fills dst by rows.
func (s *Scorer) Score(dst []float64, rows *kernel.Matrix, labels []float64) {
	index := make([]int32, rows.Rows)
	for i := range index {
		index[i] = int32(i)
	}
	run := s.outputs.Begin(s.inputs)
	defer run.Release()
	run.Sweep(interp.Rows{Matrix: rows, Labels: labels, Index: index}, func(block []int32) {
		for k := range s.Names {
			for r, v := range run.Lane(s.outputs.root, k) {
				dst[int(block[r])*len(s.Names)+k] = v
			}
		}
	})
}

package game

import (
	"cmp"
	"slices"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/game/check"
	"github.com/polyak-solver/polyak/internal/game/graph"
	"github.com/polyak-solver/polyak/internal/game/interp"
	"github.com/polyak-solver/polyak/internal/game/syntax"
	"github.com/polyak-solver/polyak/internal/kernel"
)

// constantMeans finds the means that are free of unknowns, in stages of one pass each. A stage uses only those before it.
type constantMeans struct {
	stages   [][]*graph.Node
	programs []*interp.Program
	length   int
}

func planMeans(game *check.Game) *constantMeans {
	m, known := &constantMeans{}, 0
	for _, mean := range game.Means {
		needsThisStage := slices.ContainsFunc(graph.Needs([]*graph.Node{mean}, nil), func(n *graph.Node) bool {
			return n.Op == graph.Input && n.Slot == graph.Constants && slices.Max(n.Index) >= known
		})
		if m.stages == nil || needsThisStage {
			m.stages, known = append(m.stages, nil), m.length
		}
		last := len(m.stages) - 1
		m.stages[last], m.length = append(m.stages[last], mean), m.length+mean.Len
	}
	for _, stage := range m.stages {
		m.programs = append(m.programs, interp.Compile(stage...))
	}
	return m
}

// Constants counts the entries of the means that are free of unknowns, the widths of the kinks, and any anchor.
func (c *compiled) Constants() int { return c.means.length + c.kinks.widths + c.anchorLen() }

// ConstantValues must not be changed.
func (g *Game) ConstantValues() []float64 { return g.constants }

// WithConstants is the same game with those values, which it keeps.
func (g *Game) WithConstants(constants []float64) *Game { return &Game{g.compiled, constants} }

// constantsSum takes the number of a stage, and the constants so far.
func (g *Game) constantsSum() Sum {
	return Sum{Input: 1 + g.Constants(), Length: g.means.length, Add: func(sum, input []float64, rows []int) error {
		stage := min(max(int(input[0]), 0), len(g.means.stages)-1)
		return g.add(sum, g.means.programs[stage], g.WithConstants(input[1:]).inputs(nil, nil), rows, g.means.stages[stage]...)
	}}
}

// Calibrate finds the constants on all rows.
func (g *Game) Calibrate(total Total) ([]float64, error) {
	constants, err := g.Recalibrate(make([]float64, g.Constants()), -1, total)
	if err == nil {
		_, err = g.WithConstants(constants).feasibleSet()
	}
	return constants, err
}

// Recalibrate returns a copy of the constants, in which the stages after that of the changed one have been found anew.
func (g *Game) Recalibrate(constants []float64, changed int, total Total) ([]float64, error) {
	input, done := kernel.Join([]float64{0}, constants), 1
	for stage, means := range g.means.stages {
		if done-1 <= changed {
			done += lengthOf(means)
			continue
		}
		input[0] = float64(stage)
		found, err := g.mean(total, sumConstants, input, algorithms.Batch{})
		if err != nil {
			return nil, err
		}
		for _, mean := range means {
			if kernel.FirstNonFinite(found[:mean.Len]) >= 0 {
				// Each shard's sum may be finite, and only their total overflow.
				return nil, cmp.Or(g.WithConstants(input[1:]).locateFault(total, stage, make([]float64, g.Dim())),
					g.Source.Errorf(syntax.Pos{Line: mean.Line}, "a mean overflows: scale its values towards 1"))
			}
			done, found = done+copy(input[done:], found[:mean.Len]), found[mean.Len:]
		}
	}
	return input[1:], nil
}

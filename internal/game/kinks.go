package game

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/game/graph"
	"github.com/polyak-solver/polyak/internal/game/interp"
	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/vec"
)

// kinkPlan is what a smoothed game needs beyond its F and J.
type kinkPlan struct {
	widths int
	byRow  bool // some kink is each row's own

	evaluation computed // F, its drift, and the objective
	unsmoothed computed // the same, of the game itself
	spreads    computed // for each width, the mean size of its argument; and then that of its change along a direction
	split      computed // not 0 for a row that lies on a kink other than a choice. Its program holds the choices too

	workingSets *workingSets // may be nil
}

// planKinks gives a plan with no widths for a game that has no kinks.
func planKinks(c *compiled, smoother *graph.Smoother) (p kinkPlan) {
	if smoother.Len == 0 {
		return p
	}
	g := c.Graph
	var sizes, slopes []*graph.Node
	onKink, choices := g.Zeros(1), g.Zeros(1)
	for _, k := range smoother.Kinks {
		meanSize := func(n, operand *graph.Node) *graph.Node {
			perWidth := g.Constant(float64(k.Width.Len) / float64(len(k.Into)))
			return g.Mul(perWidth, g.Mean(g.Scatter(sizeBeyondRounding(g, g.Spread(n, len(k.Into)), operand), k.Into, k.Width.Len)))
		}
		operand := g.Zeros(1)
		if k.Argument.Does(kernel.Sub) {
			operand = k.Argument.Args[0]
		}
		changes := g.Tangents([]*graph.Node{k.Argument, operand}, g.Along)
		sizes, slopes = append(sizes, meanSize(k.Argument, operand)), append(slopes, meanSize(changes[0], changes[1]))
		switch p.byRow = p.byRow || k.Argument.ByRow; {
		case k.Choice != nil:
			choices = g.Add(choices, k.Choice)
		case k.Within != nil && k.Argument.ByRow:
			onKink = g.Add(onKink, g.Sum(k.Within(graph.SplitWithin)))
		}
	}
	p.widths, p.evaluation = smoother.Len, compute(g.Concat(c.f, g.Drift(c.f, smoother.Kinks), cmp.Or(c.objective, g.Zeros(1))))
	p.unsmoothed = compute(g.Concat(c.exact.f, g.Zeros(c.Dim()), cmp.Or(c.exact.objective, g.Zeros(1))))
	if p.byRow {
		p.workingSets = planWorkingSets(c, smoother.Kinks, p.evaluation.root)
	}
	p.spreads = compute(g.Concat(slices.Concat(sizes, slopes)...))
	p.split.root, p.split.Program = onKink, interp.Compile(onKink, choices)
	return p
}

// sizeBeyondRounding is that of a difference, or 0 where it is only the rounding of a tie, which would leave a kink no width.
func sizeBeyondRounding(g *graph.Graph, difference, operand *graph.Node) *graph.Node {
	const rounding = 1e-14
	size := g.Unary(kernel.Abs, difference)
	return g.Where(g.Binary(kernel.Less, size, g.Mul(g.Constant(rounding), g.Unary(kernel.Abs, operand))), g.Zeros(1), size)
}

// HasKinks reports that F jumps, unless it is smoothed.
func (c *compiled) HasKinks() bool { return c.kinks.widths > 0 }

func (g *Game) widths() []float64 {
	if len(g.constants) < g.Constants() {
		return nil
	}
	return g.constants[g.means.length:][:g.kinks.widths]
}

// IsSmoothed reports that the widths are not 0.
func (g *Game) IsSmoothed() bool { return len(g.widths()) > 0 && g.widths()[0] > 0 }

// plainSum adds up a node that takes x, and perhaps a direction.
func (g *Game) plainSum(c computed, vectors int) Sum {
	if c.root == nil {
		return Sum{}
	}
	return Sum{Input: vectors * g.Dim(), Length: c.root.Len, Add: func(sum, input []float64, rows []int) error {
		return g.add(sum, c.Program, g.inputs(input[:g.Dim()], input[g.Dim():]), rows, c.root)
	}}
}

func (g *Game) evaluationSum() Sum {
	if g.IsSmoothed() {
		return g.plainSum(g.kinks.evaluation, 1)
	}
	return g.plainSum(g.kinks.unsmoothed, 1)
}

// measureKinks sets each kink's spread: the size of its argument at the start, or how much that changes as the unknowns move by their units.
// The survey finds the units on the smoothed game, so until then the second counts only for an argument of 0.
func (s *Surveyed) measureKinks(total Total, unitsKnown bool) error {
	const sampleRows = 1024
	direction, batch := make([]float64, s.Dim()), algorithms.Batch{}
	for j := range direction {
		// No two are alike, so that a difference of unknowns changes too.
		wobble := math.Sin(float64(j*j + 1))
		direction[j] = math.Copysign(0.5, wobble) * (1 + math.Abs(wobble)) * cmp.Or(s.units[j], 1)
	}
	if s.Len() > 2*sampleRows {
		batch.Size = sampleRows
	}
	found, err := s.mean(total, sumKinkSpreads, kernel.Join(s.start, direction), batch)
	if err != nil {
		return err
	}
	s.spreads = make([]float64, s.kinks.widths)
	for k := range s.spreads {
		size, slope := found[k], found[len(s.spreads)+k]
		if !(size < farBound) {
			size = 0
		}
		if !kernel.Finite(slope) || !unitsKnown && size > 0 {
			slope = 0
		}
		s.spreads[k] = cmp.Or(max(size, slope), 1)
	}
	return nil
}

// farBound is beyond any argument of a kink but one with a bound that is absent.
const farBound = 1e50

// Smooth is that of smoothing.Operator. It changes the widths among the constants in place, so that later sums carry them.
func (s *Surveyed) Smooth(tau float64) bool {
	s.tau = tau
	floats.ScaleTo(s.widths(), tau, s.spreads)
	return false
}

// evaluation is the last sum that gave F.
type evaluation struct {
	x      []float64
	tau    float64
	batch  algorithms.Batch
	values []float64 // those of kinkPlan.evaluation
	parts  []float64 // the Jacobian's sum, if they came with that
}

func (s *Surveyed) isEvaluated(x []float64, batch algorithms.Batch) bool {
	return s.evaluated.tau == s.tau && s.evaluated.batch == batch && slices.Equal(s.evaluated.x, x)
}

// evaluateAt takes the Jacobian's sum where that has F too. Few rows lie near a kink, so it costs little more than F alone.
func (s *Surveyed) evaluateAt(x []float64, batch algorithms.Batch, total Total) (err error) {
	if s.isEvaluated(x, batch) {
		return nil
	}
	e := evaluation{x: slices.Clone(x), tau: s.tau, batch: batch}
	if p := s.jacobian; p != nil && p.withValue && s.tau > 0 && slices.Equal(s.offZero(x), x) {
		if e.parts, err = s.mean(total, sumJacobian, s.jacobianInput(x, 1, everyRow, batch), batch); err == nil {
			e.values = e.parts[p.valueAt:][:2*s.Dim()+1]
		}
	} else {
		e.values, err = s.mean(total, sumEvaluation, x, batch)
	}
	if err == nil {
		s.evaluated = e
	}
	return err
}

// Evaluate is that of sums.Focuser.
func (s *Surveyed) Evaluate(dst, x []float64, batch algorithms.Batch, total Total) (objective float64, err error) {
	if err := s.evaluateAt(x, batch, total); err != nil {
		return 0, err
	}
	copy(dst, s.evaluated.values[:s.Dim()])
	if objective = s.evaluated.values[2*s.Dim()]; s.far != nil {
		_, anchor := s.anchor()
		floats.Add(dst, s.far.f)
		objective += s.far.objective + floats.Dot(s.far.f, vec.Sub(x, anchor))
	}
	return objective, nil
}

// Drift is that of smoothing.Operator.
func (s *Surveyed) Drift(dst, x []float64, batch algorithms.Batch, total Total) error {
	if err := s.evaluateAt(x, batch, total); err != nil {
		return err
	}
	copy(dst, s.evaluated.values[s.Dim():2*s.Dim()])
	return nil
}

// splitSum takes x, and counts each row that lies on a kink once, whatever its weight.
func (g *Game) splitSum() Sum {
	if !g.kinks.byRow {
		return Sum{}
	}
	return Sum{Input: g.Dim(), Length: 1, Add: func(sum, x []float64, rows []int) error {
		run := g.kinks.split.Begin(g.inputs(x, nil))
		defer run.Release()
		return g.eachShard(rows, func(part interp.Rows, _, _ int) {
			run.Sweep(part, func(block []int32) {
				onKink := run.Lane(g.kinks.split.root, 0)
				for r := range block {
					if onKink[min(r, len(onKink)-1)] != 0 || run.Split(r) {
						sum[0]++
					}
				}
			})
		})
	}}
}

// Ties counts the rows that are split at x, and says so. It has nothing to say of a game whose rows have no kinks.
func (s *Surveyed) Ties(x []float64, total Total) (rows int, line string, err error) {
	if !s.kinks.byRow || !s.IsSmoothed() {
		return 0, "", nil
	}
	sum, err := total(sumSplit, x, algorithms.Batch{})
	if err != nil {
		return 0, "", err
	}
	rows = int(sum[0])
	said := fmt.Sprintf("%d of %d rows are tied, to within the smoothing", rows, s.Len())
	if rows > 0 {
		said += ": the solution splits each, and predict does not"
	}
	return rows, said, nil
}

package game

import (
	"cmp"
	"math"
	"slices"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/design"
	"github.com/polyak-solver/polyak/internal/game/check"
	"github.com/polyak-solver/polyak/internal/game/graph"
	"github.com/polyak-solver/polyak/internal/game/interp"
	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/smoothing"
)

// Surveyed is a game that knows its columns. It serves one solve.
type Surveyed struct {
	*Game
	feasible
	centre     []float64 // about which the Gram matrices are summed
	basis      design.Centring
	stiffening []float64 // by unknown; keeps rounding from moving the weight of a constant column
	head       []int     // the columns that get a block, in a wide sparse table

	choice int // of a Jacobian's rows
	ruler  design.Ruler

	jacobianRows, leastBatch int
	lastAt, last             []float64 // the last dense Jacobian
	lastTau                  float64

	spreads   []float64 // of the kinks' arguments
	tau       float64
	evaluated evaluation
	far       *farRows // nil while sums take all rows
}

// spreadPlan gives, for each Gram matrix of a dot product's own columns, the mean square of its coefficient and the mean size of its weight.
type spreadPlan struct {
	dots    []int
	roots   []*graph.Node
	program *interp.Program
}

func planSpread(g *graph.Graph, p *jacobianPlan) (s spreadPlan) {
	for _, use := range p.grams {
		if coefficient := use.mean.Args[0]; slices.Equal(use.mean.Index, p.dots[use.dot].Index) {
			slope := g.Mul(g.Constant(math.Abs(use.factor)), g.Mean(g.Unary(kernel.Abs, p.weights[use.weights])))
			s.dots, s.roots = append(s.dots, use.dot), append(s.roots, g.Mean(g.Mul(coefficient, coefficient)), slope)
		}
	}
	s.program = interp.Compile(s.roots...)
	return s
}

// spreadSum takes x and a centre. It gives the rows' weight, the columns' first and second moments, and the plan's roots.
func (g *Game) spreadSum() Sum {
	if g.jacobian == nil {
		return Sum{}
	}
	dim, features, plan := g.Dim(), g.data.Features(), g.jacobian.spread
	return Sum{Input: dim + features, Length: 1 + 2*features + len(plan.roots), Add: func(sum, input []float64, rows []int) error {
		s, columns := gramScratches.Get().(*gramScratch), kernel.NewColumns(input[dim:], nil)
		defer gramScratches.Put(s)
		err := g.eachShard(rows, func(shard interp.Rows, _, _ int) {
			s.ownWeights(shard)
			s.add(gramParts{sum[:1], sum[1:][:features], sum[1+features:][:features], nil}, shard.Matrix, shard.Index, s.magnitudes, columns)
		})
		return cmp.Or(err, g.add(sum[1+2*features:], plan.program, g.inputs(input[:dim], nil), rows, plan.roots...))
	}}
}

// Survey is that of problems.Surveyor. It looks at the columns and the kinks in a sample of the rows.
func (g *Game) Survey(total Total) (s *Surveyed, err error) {
	s = &Surveyed{Game: g}
	if s.feasible, err = g.feasibleSet(); err != nil {
		return s, err
	} else if !g.HasKinks() {
		return s, s.surveyColumns(total)
	}
	defer s.Smooth(0)
	if err := s.measureKinks(total, false); err != nil {
		return s, err
	}
	s.Smooth(smoothing.FirstTau)
	if err := s.surveyColumns(total); err != nil {
		return s, err
	}
	return s, s.measureKinks(total, true)
}

func (s *Surveyed) surveyColumns(total Total) error {
	g := s.Game
	if g.jacobian == nil {
		return nil
	}
	s.centre, s.jacobianRows = make([]float64, g.data.Features()), g.rowsWorthAJacobian()
	if len(g.jacobian.dots) == 0 {
		return nil
	}
	// With multipliers of 0, the rows of a requirement would not show.
	at := kernel.Join(s.start[:g.Unknowns], slices.Repeat([]float64{1}, g.Multipliers))
	var plan []float64
	measure := func(centre []float64, batch algorithms.Batch) (design.Moments, error) {
		mean, err := g.mean(total, sumSpread, kernel.Join(at, centre), batch)
		if err != nil {
			return design.Moments{}, err
		}
		plan = mean[1+2*len(centre):]
		return design.Moments{Mass: mean[0], First: mean[1:][:len(centre)], Second: mean[1+len(centre):][:len(centre)]}, nil
	}
	const leastSample, share = 1 << 15, 16
	var sample algorithms.Batch
	if size := max(g.Len()/share, leastSample); 2*size < g.Len() && g.jacobian.dense {
		sample.Size = size
	}
	spread, err := design.MeasureSpread(measure, s.centre, sample)
	if err != nil {
		return err
	}
	s.adopt(spread, plan)
	if p := g.jacobian; p.headLen > 0 {
		s.head = spread.Head(p.headLen, p.dots[p.grams[0].dot].Index...)
	}
	ridge := s.ridgeInSpreads(plan)
	if s.leastBatch, err = design.LeastBatch(measure, spread, g.Len(), 0, g.Len(), ridge); err != nil {
		return err
	}
	if s.drawsPay() {
		if sample.Size > 0 && s.leastBatch > sample.Size { // it may have missed a rare column
			if spread, err = design.Glance(measure, spread.Offsets(), algorithms.Batch{}); err != nil {
				return err
			}
		}
		return s.planDraws(spread, ridge, total)
	}
	if s.leastBatch > s.jacobianRows && 2*s.leastBatch < g.Len() {
		s.jacobianRows = s.leastBatch
	} else if s.leastBatch > s.jacobianRows {
		s.jacobianRows = g.Len()
	}
	return nil
}

// ridgeInSpreads is the least spread of a column that bends F as much as the ridge on its weight does.
func (s *Surveyed) ridgeInSpreads(plan []float64) float64 {
	if s.ridge == nil || s.jacobian.spread.dots == nil {
		return 0
	}
	least := math.Inf(1)
	for k, dot := range s.jacobian.spread.dots {
		w, slope := s.jacobian.dots[dot].Args[0], plan[2*k+1]
		if w.Op != graph.Input || !(slope > 0) {
			return 0
		}
		for _, j := range w.Index {
			least = min(least, s.ridge[j]/slope)
		}
	}
	return least
}

// rowsWorthAJacobian compares what a row costs in F and in J, in cycles.
func (g *Game) rowsWorthAJacobian() int {
	const cyclesToRead, cyclesToSweep, cyclesToOperate, productsInACycle = 2, 0.25, 0.4, 32
	p := g.jacobian
	if !p.dense || g.kinks.byRow { // a batch would miss the few rows that lie near a kink
		return g.Len()
	}
	entries := design.EntriesInARow(g.data)
	density := entries / float64(g.data.Features())
	cycles := func(program *interp.Program) float64 {
		return cyclesToSweep*density*float64(program.Cost().Swept) + cyclesToOperate*float64(program.Cost().Operations)
	}
	inGram := density * float64(len(p.columns))
	inJacobian := cycles(p.rows) + float64(len(p.direct))*cycles(p.directly) + float64(len(p.weights))*inGram*inGram/productsInACycle
	inPass := cyclesToRead*entries + cycles(g.value)
	// The whole Jacobian solves an affine game in one step, where a batch's takes about this many.
	const stepsSaved = 4
	if g.affine && inJacobian <= stepsSaved*inPass {
		return g.Len()
	}
	return design.JacobianRows(g.Len(), g.Dim(), inPass/(2*inJacobian), inJacobian)
}

// adopt takes the centring and the units from the columns' spread. The plan holds what spreadPlan found.
func (s *Surveyed) adopt(spread design.Spread, plan []float64) {
	p := s.jacobian
	scoreUnits := slices.Repeat([]float64{1}, len(p.dots))
	for k, dot := range p.spread.dots {
		// A dot product matters on the scale of the step that would set one row's coefficient to 0.
		if step := math.Sqrt(plan[2*k]) / plan[2*k+1]; step > 0 {
			scoreUnits[dot] = min(scoreUnits[dot], step)
		}
	}
	given := slices.Clone(s.units)
	s.stiffening = make([]float64, s.Dim())
	for k, dot := range p.dots {
		w := dot.Args[0]
		if w.Op != graph.Input {
			continue
		}
		centred := s.centreOn(dot, spread)
		for e, column := range dot.Index {
			j, size := w.Index[e], spread.Size(column, centred)
			if unit := scoreUnits[k] / size; given[j] == 0 && size > 0 && (s.units[j] == 0 || unit < s.units[j]) {
				s.units[j] = unit
			}
			if centred {
				s.stiffening[j] = spread.Stiffening(column)
			}
		}
	}
	if p.dense || len(s.basis) > 0 {
		s.centre = spread.Offsets()
	}
}

// centreOn adds a dot product to the basis, if its offset is a free unknown of the weights' owner that no other has taken.
func (s *Surveyed) centreOn(dot *graph.Node, spread design.Spread) bool {
	w, offset, sign := dot.Args[0], dot.Args[1], 1.0
	if offset.Does(kernel.Neg) {
		offset, sign = offset.Args[0], -1
	}
	if offset.Op != graph.Input || offset.Slot != graph.Unknowns {
		return false
	}
	c := offset.Index[0]
	k := s.VariableOf(c)
	v := s.Variables[k]
	switch {
	case cmp.Or(v.Lower, v.Upper, v.Radius) != nil || s.lasso[k] > 0 || s.ridge != nil && s.ridge[c] > 0,
		slices.ContainsFunc(s.Players, func(p check.Player) bool {
			return slices.Contains(p.Variables, k) && (p.Owners != nil || !slices.Contains(p.Variables, s.VariableOf(w.Index[0])))
		}),
		slices.ContainsFunc(s.basis, func(other design.Shift) bool { return other.Intercepts[0] == c }),
		slices.ContainsFunc(s.jacobian.dots, func(other *graph.Node) bool {
			return other.Args[0].Op == graph.Input && slices.Contains(other.Args[0].Index, c)
		}):
		return false
	}
	shift := design.Shift{Weights: w.Index, Intercepts: []int{c}, Sign: sign}
	for _, column := range dot.Index {
		shift.Means = append(shift.Means, spread.Mean[column])
	}
	s.basis = append(s.basis, shift)
	return true
}

// Traits adds what the survey found.
func (s *Surveyed) Traits() algorithms.Traits {
	traits := s.Game.Traits()
	if traits.JacobianRows, traits.LeastBatch = s.jacobianRows, s.leastBatch; len(s.basis) > 0 {
		traits.Basis = s.basis
	}
	return traits
}

// Units is that of algorithms.Scaler. It leaves the default where neither the text nor a column gives one.
func (s *Surveyed) Units(dst, _ []float64, _ float64) {
	for j, unit := range s.units {
		if unit > 0 {
			dst[j] = unit
		}
	}
}

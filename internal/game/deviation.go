package game

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/game/check"
	"github.com/polyak-solver/polyak/internal/game/graph"
	"github.com/polyak-solver/polyak/internal/game/record"
	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/vec"
)

const (
	mostDeviations = 6
	sideSteps      = 6 // on each side of the answer
	curvePoints    = 2*sideSteps + 1

	// A table of more rows than the first is sampled.
	mostDeviationRows = 8192
	deviationSample   = 4096

	// Beyond these a curve would cost as much as the solve.
	mostDeviationWork  = 1 << 19 // apart from the rows
	mostDeviationFixed = 64
)

// deviationPlan has, for the first few calls of minimize and maximize, the loss's entries and then Σ λ·excess.
// What stands in fixed(…) reads the answer from the slot graph.Extra, and so stays where it is.
type deviationPlan struct {
	calls  []computed
	sample int // 0 for all rows
}

func planDeviations(c *compiled) (p deviationPlan) {
	g, fixed := c.Graph, 0
	atAnswer := func(n *graph.Node) *graph.Node {
		if n.Op == graph.Input && n.Slot == graph.Unknowns {
			return g.Entries(graph.Extra, n.Index)
		} else if !n.Unknown {
			return n
		}
		return nil
	}
	hold := func(n *graph.Node) *graph.Node {
		if !n.Unknown {
			return n
		} else if n.Op != graph.Fixed {
			return nil
		} else if fixed++; fixed > mostDeviationFixed {
			return n
		}
		return g.Rewrite(n.Args[0], atAnswer)
	}
	for _, player := range c.Players[:min(len(c.Players), mostDeviations)] {
		call := compute(g.Rewrite(g.Concat(player.Loss.Node, c.exact.priced), hold))
		if fixed > mostDeviationFixed || call.Cost().Once+c.Dim() > mostDeviationWork {
			break
		}
		p.calls = append(p.calls, call)
	}
	if p.calls != nil && c.Len() > mostDeviationRows {
		p.sample = deviationSample
	}
	return p
}

// move is one player's deviation: x[entry] rises by each of the steps, and x[against] falls by as much.
type move struct {
	call, owner    int
	entry, against int // equal if no total must be kept
	steps          [curvePoints]float64
}

const moveLen = 4 + curvePoints

func (m move) encode() []float64 {
	return append([]float64{float64(m.call), float64(m.owner), float64(m.entry), float64(m.against)}, m.steps[:]...)
}

func (g *Game) decodeMove(input []float64) move {
	return move{
		placeIn(len(g.answer.deviation.calls), input[0]), int(input[1]),
		placeIn(g.Unknowns, input[2]), placeIn(g.Unknowns, input[3]), [curvePoints]float64(input[4:]),
	}
}

// slope is that of the player's Lagrangian, from F.
func (m move) slope(f []float64) float64 {
	if m.against == m.entry {
		return f[m.entry]
	}
	return f[m.entry] - f[m.against]
}

// ownLoss adds up an owner's entries, with the sign of a loss.
func ownLoss(p check.Player, owner int, entries []float64) (loss float64) {
	for j, v := range entries[:p.Loss.Len] {
		if p.Owners == nil || p.Owners[j] == owner {
			loss += v
		}
	}
	return signOf(p) * loss
}

func signOf(p check.Player) float64 {
	if p.Maximizes {
		return -1
	}
	return 1
}

// deviationSum takes a move and x. It gives the player's Lagrangian at each step, and then, for a sample, its slope at x.
func (g *Game) deviationSum() Sum {
	plan := g.answer.deviation
	if plan.calls == nil {
		return Sum{}
	}
	return Sum{Input: moveLen + g.Dim(), Length: curvePoints + 1, Add: func(sum, input []float64, rows []int) error {
		m, x := g.decodeMove(input), input[moveLen:]
		call, moved := plan.calls[m.call], slices.Clone(x)
		values := make([]float64, call.root.Len)
		for k, step := range m.steps {
			if k == 0 || step != m.steps[k-1] {
				moved[m.against] = x[m.against] - step
				moved[m.entry] = x[m.entry] + step
				clear(values)
				if err := g.add(values, call.Program, g.inputs(moved, nil, x), rows, call.root); err != nil {
					return err
				}
			}
			sum[k] += ownLoss(g.Players[m.call], m.owner, values) + values[len(values)-1]
		}
		if plan.sample == 0 {
			return nil
		}
		f := make([]float64, g.Dim())
		err := g.add(f, g.exact.value, g.inputs(x, nil), rows, g.exact.f)
		sum[curvePoints] += m.slope(f)
		return err
	}}
}

// deviations takes the first player of each call, then the second of each, and so on.
func (a *Answer) deviations(total Total) (found []record.Deviation, err error) {
	if a.answer.deviation.calls == nil {
		return nil, nil
	}
	set, err := a.feasibleSet()
	for owner := 0; owner < mostDeviations && err == nil; owner++ {
		for call := range a.answer.deviation.calls {
			m, ok := a.chooseMove(&set, call, owner)
			if !ok || len(found) == mostDeviations {
				continue
			}
			d, err := a.follow(m, total)
			if err != nil {
				return nil, err
			}
			found = append(found, d)
		}
	}
	return found, err
}

// chooseMove takes the player's largest unknown that can move, and one that lies between its bounds if there is any.
func (a *Answer) chooseMove(set *feasible, call, owner int) (m move, ok bool) {
	p, x := a.Players[call], a.x
	var own []int
	for _, place := range p.Variables {
		v := a.Variables[place]
		for k := range v.Len {
			mine := p.Owners == nil && owner == 0 || p.Owners != nil && p.Owners[k/(v.Len/len(p.Owners))] == owner
			if j := v.From + k; mine && set.lower[j] < set.upper[j] {
				own = append(own, j)
			}
		}
	}
	preferred := func(i, j int) int {
		inside := func(j int) float64 { return math.Min(math.Ceil(min(x[j]-set.lower[j], set.upper[j]-x[j])), 1) }
		return cmp.Or(cmp.Compare(inside(i), inside(j)), cmp.Compare(math.Abs(x[i]), math.Abs(x[j])))
	}
	for try := 0; try < 4 && len(own) > 0; try++ {
		j := slices.MaxFunc(own, preferred)
		own, m = slices.DeleteFunc(own, func(i int) bool { return i == j }), move{call: call, owner: owner, entry: j, against: j}
		reach := math.Abs(x[j]) / 2
		if unit := cmp.Or(set.units[j], 1); reach < 1e-6*unit { // it is 0, but for rounding
			reach = unit
		}
		down, up := min(reach, x[j]-set.lower[j]), min(reach, set.upper[j]-x[j])
		if at := slices.IndexFunc(set.groups, func(g group) bool { return g.From <= j && j < g.To }); at >= 0 {
			g := set.groups[at]
			partners := slices.DeleteFunc(slices.Clone(own), func(i int) bool { return i < g.From || i >= g.To })
			if !math.IsNaN(g.radius) {
				most := math.Sqrt(max(g.radius*g.radius-floats.Dot(x[g.From:g.To], x[g.From:g.To]), 0) + x[j]*x[j])
				down, up = min(down, most+x[j]), min(up, most-x[j])
			} else if len(partners) == 0 {
				continue
			} else {
				m.against = slices.MaxFunc(partners, preferred)
				down, up = min(down, set.upper[m.against]-x[m.against]), min(up, x[m.against]-set.lower[m.against])
			}
		}
		for side, room := range map[int]float64{-1: down, 1: up} {
			for k := 1; k <= sideSteps && room > 1e-6*reach; k++ {
				m.steps[sideSteps+side*k] = room * (float64(side*k) / sideSteps)
			}
		}
		if !vec.IsZero(m.steps[:]) {
			return m, true
		}
	}
	return m, false
}

// follow draws the curve. A sample's is shifted and tilted to have the value and the slope of all rows at the answer.
func (a *Answer) follow(m move, total Total) (record.Deviation, error) {
	p, sample := a.Players[m.call], a.answer.deviation.sample
	curve, err := a.mean(total, sumDeviation, kernel.Join(m.encode(), a.x), algorithms.Batch{Size: sample})
	if err != nil {
		return record.Deviation{}, err
	}
	if sample > 0 {
		whole := ownLoss(p, m.owner, a.values[p.Loss.Node])
		for _, r := range a.Requirements {
			whole += floats.Dot(a.x[r.From:][:r.Excess.Len], a.values[r.Excess.Node])
		}
		floats.AddConst(whole-curve[sideSteps], curve[:curvePoints])
		floats.AddScaled(curve[:curvePoints], m.slope(a.values[a.exact.f])-curve[curvePoints], m.steps[:])
	}
	d := record.Deviation{Player: brief(p.Name), Maximizes: p.Maximizes, Lagrangian: !vec.IsZero(a.x[a.Unknowns:]), Moves: brief(a.Name(m.entry))}
	if p.Owners != nil {
		d.Player = brief(p.OwnerName(m.owner))
	}
	if m.against != m.entry {
		d.Against = brief(a.Name(m.against))
	}
	for k, step := range m.steps {
		if k == sideSteps {
			d.Answer = len(d.X)
		} else if step == 0 {
			continue
		}
		d.X, d.Y = append(d.X, a.x[m.entry]+step), append(d.Y, signOf(p)*curve[k])
	}
	return d, nil
}

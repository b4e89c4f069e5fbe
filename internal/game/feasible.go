package game

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/game/check"
	"github.com/polyak-solver/polyak/internal/game/graph"
	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/vec"
)

// feasible is what the variables' keywords come to.
type feasible struct {
	set          algorithms.Set // nil if nothing is held
	constraints  []algorithms.Constraint
	start, units []float64 // a unit is 0 where none is given
	lower, upper []float64
	groups       []group
}

// group is unknowns whose sum is fixed, or that lie in a ball.
type group struct {
	graph.Span
	radius float64 // NaN for a sum
}

func (g *Game) feasibleSet() (feasible, error) {
	f := feasible{start: make([]float64, g.Dim()), units: make([]float64, g.Dim()), lower: vec.Filled(g.Dim(), math.Inf(-1)), upper: vec.Filled(g.Dim(), math.Inf(1))}
	var factors []algorithms.Set
	held := false
	for k, v := range g.Variables {
		if err := g.readKeywords(&f, v); err != nil {
			return f, err
		}
		box := algorithms.Box(f.lower[v.From:][:v.Len], f.upper[v.From:][:v.Len])
		switch {
		case v.Total != nil || v.Radius != nil:
			parts, err := g.groupsOf(&f, v)
			if factors = append(factors, parts...); err != nil {
				return f, err
			}
		case g.lasso[k] > 0:
			factors = append(factors, algorithms.Lasso(v.Len, g.lasso[k]))
		case v.Lower != nil || v.Upper != nil:
			factors = append(factors, box)
		default:
			factors = append(factors, algorithms.Free(v.Len))
			continue
		}
		held = true
	}
	for _, r := range g.Requirements {
		if r.Equal {
			factors = append(factors, algorithms.Free(r.Excess.Len))
		} else {
			clear(f.lower[r.From:][:r.Excess.Len])
			factors, held = append(factors, algorithms.Box(make([]float64, r.Excess.Len), nil)), true
		}
	}
	if held {
		f.set = algorithms.Product(factors...)
		f.set.Project(f.start)
	}
	return f, nil
}

func (g *Game) readKeywords(f *feasible, v check.Variable) error {
	for _, keyword := range []struct {
		node *graph.Node
		dst  []float64
	}{{v.Lower, f.lower}, {v.Upper, f.upper}, {v.Start, f.start}, {v.Unit, f.units}} {
		values := g.evaluate(keyword.node)
		for k := 0; k < v.Len && values != nil; k++ {
			keyword.dst[v.From+k] = values[k%len(values)]
		}
	}
	for j := v.From; j < v.From+v.Len; j++ {
		switch lower, upper := f.lower[j], f.upper[j]; {
		case !(lower <= upper) || math.IsInf(lower, 1) || math.IsInf(upper, -1):
			return g.Source.Errorf(v.At, "%s has the bounds %g and %g, and no number lies between them", g.Name(j), lower, upper)
		case !kernel.Finite(f.start[j]):
			return g.Source.Errorf(v.At, "%s starts at %g: give a finite start", g.Name(j), f.start[j])
		case v.Unit != nil && !(f.units[j] > 0 && kernel.Finite(f.units[j])):
			return g.Source.Errorf(v.At, "%s has the unit %g: it must be finite and above 0", g.Name(j), f.units[j])
		}
	}
	return nil
}

// groupsOf returns a set for a vector that has a total or a radius, or for each row of such a matrix.
func (g *Game) groupsOf(f *feasible, v check.Variable) (sets []algorithms.Set, err error) {
	width, totals, radii := v.Len, g.evaluate(v.Total), g.evaluate(v.Radius)
	if len(v.Shape) == 2 {
		width = v.Shape[1]
	}
	for row := range v.Len / width {
		span := graph.Span{From: v.From + row*width, To: v.From + (row+1)*width}
		if radii != nil {
			radius := radii[row%len(radii)]
			if !(radius >= 0 && kernel.Finite(radius)) {
				return nil, g.Source.Errorf(v.At, "%s has the radius %g: it must be finite and not negative", v.Name, radius)
			}
			sets, f.groups = append(sets, algorithms.Ball(make([]float64, width), radius)), append(f.groups, group{span, radius})
			continue
		}
		total, lower, upper := totals[row%len(totals)], f.lower[span.From:span.To], f.upper[span.From:span.To]
		start, level := f.start[span.From:span.To], []float64{0}
		new(graph.LevelSearch).Run(level, width, func(arg, k int) []float64 {
			return [...][]float64{start[k : k+1], lower[k : k+1], upper[k : k+1], {total}}[arg]
		})
		if !kernel.Finite(level[0] + total) {
			return nil, g.Source.Errorf(v.At, "%s cannot add up to %g: within its bounds its sum is from %g to %g", v.Name, total, floats.Sum(lower), floats.Sum(upper))
		}
		floats.AddConst(-level[0], start)
		if f.groups = append(f.groups, group{span, math.NaN()}); vec.IsZero(lower) && slices.Min(upper) >= total {
			sets = append(sets, algorithms.ScaledSimplex(width, total))
			continue
		}
		sets = append(sets, algorithms.Box(lower, upper))
		name := "the sum of " + v.Name
		if width < v.Len {
			name = fmt.Sprintf("the sum of row %d of %s", row, v.Name)
		}
		f.constraints = append(f.constraints, algorithms.Constraint{Index: graph.Range(span.From, span.To), Values: vec.Filled(width, 1), Bound: total, Equal: true, Name: name})
	}
	return sets, nil
}

package termination

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/polyak-solver/polyak/internal/auto/jacobian"
	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/vec"
)

// What must cancel in a certificate may leave this share of its terms. It is then exact for data that differ by as little.
const cancellation = 2e-14

// CheckCertificates returns a Stop if one of the directions, once cleared of traces, is Farkas's proof that there is no
// solution. It needs all of J by its nonzeros, and a box. Where F is not affine, it looks at the constraints alone.
func CheckCertificates(m *jacobian.Model, directions ...[]float64) error {
	if m.Solvable {
		return nil
	}
	own := m.Dim - m.Multipliers
	parts := [][2]int{{own, m.Dim}, {0, own}, {0, m.Dim}}
	if !m.Affine {
		parts = parts[:1]
	}
	for _, direction := range directions {
		for _, part := range parts {
			for _, trace := range []float64{1e-4, 1e-8} {
				if d := recedingPart(m, direction, part[0], part[1], trace); d != nil && proves(m, d) {
					return &Stop{NoSolution, "there is no solution: " + Certificate(m, d)}
				}
			}
		}
	}
	return nil
}

// recedingPart keeps those entries in a range that no bound stops, and that are more than traces. It is nil if those are not nearly all.
func recedingPart(m *jacobian.Model, direction []float64, from, to int, trace float64) []float64 {
	const slight = 1e-3
	lower, upper := m.Region.Bounds(m.Dim)
	d, largest := kernel.Vector(m.Dim), vec.MaxRatio(direction[from:to], m.Scale[from:to])
	for j := from; j < to; j++ {
		entry := direction[j]
		length, stopped := math.Abs(entry)/m.Scale[j], entry > 0 && kernel.Finite(upper[j]) || entry < 0 && kernel.Finite(lower[j])
		if stopped && length > slight*largest {
			return nil
		} else if !stopped && length > trace*largest {
			d[j] = entry
		}
	}
	return d
}

// proves reports that ⟨F, d⟩ is negative all over the box, though at a solution it could not be.
func proves(m *jacobian.Model, d []float64) bool {
	const farther = 100 // than x, where a slope that was taken for 0 must still not matter
	entries, _ := m.Nonzeros()
	if vec.IsZero(d[:m.Dim-m.Multipliers]) {
		entries = m.Border
	}
	slope, terms := kernel.Vector(m.Dim), kernel.Vector(m.Dim) // of ⟨F, d⟩ in each unknown
	for _, e := range entries {
		slope[e.Column] += d[e.Row] * e.Value
		terms[e.Column] += math.Abs(d[e.Row] * e.Value)
	}
	lower, upper := m.Region.Bounds(m.Dim)
	highest, rounding := 0.0, 0.0
	for j, x := range m.X {
		end := lower[j]
		if slope[j] > 0 {
			end = upper[j]
		}
		if math.Abs(slope[j]) <= cancellation*terms[j] {
			end = min(max(0, lower[j]), upper[j])
			rounding += farther * math.Abs(slope[j]*x)
		}
		highest += d[j]*m.F[j] + slope[j]*(end-x)
		rounding += cancellation*(terms[j]*math.Abs(end)+math.Abs(d[j]*m.F[j])) + clearMargin*kernel.Epsilon*terms[j]*math.Abs(x)
	}
	return highest < -clearMargin*rounding
}

// Faded is the Stop for an unknown that has moved on until F is too small to show where it should end.
func Faded(m *jacobian.Model, j int, change float64) *Stop {
	return &Stop{Stalled, "F fades below its rounding error as " + movement(m, j, change) + ", and may have no root; try regularisation or bounds"}
}

// Certificate says in words what a direction in x shows, along which F never turns round.
func Certificate(m *jacobian.Model, d []float64) string {
	const trace = 1e-6
	own, length := m.Dim-m.Multipliers, vec.Div(d, m.Scale)
	var leading []int
	for j, least := 0, trace*vec.MaxAbs(length); j < m.Dim; j++ {
		if math.Abs(length[j]) > least {
			leading = append(leading, j)
		}
	}
	slices.SortStableFunc(leading, func(a, b int) int { return cmp.Compare(math.Abs(length[b]), math.Abs(length[a])) })
	var constraints, moves []string
	for _, j := range leading {
		if j >= own {
			constraints = append(constraints, name(m, j))
		} else {
			moves = append(moves, movement(m, j, d[j]))
		}
	}
	switch {
	case len(moves) == 0:
		return "the problem is infeasible, as no x within the bounds meets " + list(constraints)
	case m.Multipliers == 0:
		return "F does not turn round as " + list(moves)
	case len(constraints) == 0:
		return "the problem is unbounded, as neither F nor a constraint stops x while " + list(moves)
	}
	return "F does not turn round as " + list(moves) + ", with the multipliers of " + list(constraints)
}

func name(m *jacobian.Model, j int) string {
	if m.Names == nil {
		return fmt.Sprintf("x[%d]", j)
	}
	return m.Names(j)
}

func movement(m *jacobian.Model, j int, change float64) string {
	if change < 0 {
		return name(m, j) + " falls"
	}
	return name(m, j) + " grows"
}

// list joins the first few of some words.
func list(words []string) string {
	const most = 8
	if len(words) > most {
		words = append(words[:most:most], fmt.Sprint(len(words)-most, " more"))
	}
	if last := len(words) - 1; last > 0 {
		return strings.Join(words[:last], ", ") + " and " + words[last]
	}
	return strings.Join(words, "")
}

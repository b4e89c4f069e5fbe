package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/figure"
	"github.com/polyak-solver/polyak/internal/game/record"
	"github.com/polyak-solver/polyak/internal/kernel"
)

// Panel is a part of the answer: a plot, a table or a grid, or only its Note.
type Panel struct {
	Title, Note string
	Figure      *figure.Figure
	Header      []string
	Rows        []Row
	Intervals   bool // its bars are, with 0 in the middle
}

// Row is a line of a table. Its bar starts and extends by shares of the cell's width.
type Row struct {
	Name          string
	Cells         []string
	Bar           bool
	Start, Extent float64
}

// Section is panels under a heading.
type Section struct {
	Title, Note string
	Panels      []Panel
}

// Broad reports a table that needs the page's whole width.
func (p Panel) Broad() bool { return len(p.Header) > 6 || p.Intervals }

// Broad reports a section that cannot stand beside another.
func (s Section) Broad() bool { return len(s.Panels) > 1 || slices.ContainsFunc(s.Panels, Panel.Broad) }

func digits(v float64) string { return fmt.Sprintf("%.6g", cmp.Or(v, 0)) } // not -0

// withBars draws each value from a common 0.
func withBars(names []string, values []float64) (rows []Row) {
	low, high := 0.0, 0.0
	for _, v := range values {
		low, high = min(low, v), max(high, v)
	}
	for k, v := range values[:min(len(values), len(names), maxListed)] {
		row := Row{Name: names[k], Cells: []string{digits(v)}}
		if span := high - low; len(values) > 1 && span > 0 && kernel.Finite(span) {
			row.Bar, row.Start, row.Extent = true, (min(v, 0)-low)/span, math.Abs(v)/span
		}
		rows = append(rows, row)
	}
	return rows
}

// Answer is what the page opens with.
func (r Run) Answer() []Section {
	if r.Game == nil || !r.Game.Answered {
		return append(r.plainAnswer(), r.intervals()...)
	}
	s := r.Game.Shown
	name := func(e record.Excerpt) string { return e.Name }
	losses := panels(s.Losses, func(e record.Excerpt) string { return e.LossWord() + " of " + e.Name })
	sections := []Section{
		{Title: "Variables", Panels: panels(s.Variables, name)},
		{Title: "Each player's loss or gain", Panels: losses},
		{Title: "Requirements", Panels: requirements(s.Requirements)},
		{Title: "Outputs", Panels: panels(s.Outputs, name)},
		r.deviations(),
	}
	return slices.DeleteFunc(slices.Insert(sections, 1, r.intervals()...), func(s Section) bool { return s.Panels == nil })
}

// plainAnswer is the largest entries of x.
func (r Run) plainAnswer() []Section {
	var names []string
	var values []float64
	for _, e := range r.Largest {
		names, values = append(names, e.Name), append(values, float64(e.Value))
	}
	if names == nil {
		return nil
	}
	p := Panel{Title: "The solution, largest entry first", Rows: withBars(names, values)}
	if len(names) < r.Dim {
		p.Title, p.Note = "Largest entries of the solution", fmt.Sprintf("solution.csv has all %d.", r.Dim)
	}
	return []Section{{Panels: []Panel{p}}}
}

// panels gives each vector and matrix one, and all the numbers one together.
func panels(excerpts []record.Excerpt, title func(record.Excerpt) string) (all []Panel) {
	var numbers Panel
	for _, e := range excerpts {
		if len(e.Values) == 0 || len(e.At) != len(e.Values) || len(e.Range) != 2 {
			continue
		} else if len(e.Shape) == 0 {
			numbers.Rows = append(numbers.Rows, Row{Name: title(e), Cells: []string{digits(e.Values[0])}})
		} else {
			all = append(all, panel(title(e), e))
		}
	}
	if numbers.Rows != nil {
		all = append(all, numbers)
	}
	return all
}

func panel(title string, e record.Excerpt) Panel {
	p, whole := Panel{Title: title}, fmt.Sprintf("%s, from %s to %s.", e.Size(), digits(e.Range[0]), digits(e.Range[1]))
	switch {
	case e.Names != nil:
		if p.Rows = withBars(e.Names, e.Values); len(e.Values) < e.Len {
			p.Note = fmt.Sprintf("The %d largest of %s", len(e.Values), whole)
		}
	case len(e.Rows)*len(e.Columns) == len(e.Values):
		p.Header = append([]string{""}, e.Columns...)
		for i, name := range e.Rows {
			row := Row{Name: name}
			for _, v := range e.Values[i*len(e.Columns):][:len(e.Columns)] {
				row.Cells = append(row.Cells, fmt.Sprintf("%.4g", cmp.Or(v, 0)))
			}
			p.Rows = append(p.Rows, row)
		}
	default:
		line := figure.Series{Y: e.Values}
		for _, k := range e.At {
			line.X = append(line.X, float64(k))
		}
		p.Figure, p.Note = &figure.Figure{XLabel: "entry", Series: []figure.Series{line}}, whole
		if !p.Figure.Varies() {
			p.Figure = nil
		} else if len(e.Values) < e.Len {
			p.Note += fmt.Sprintf(" The plot has %d of them, evenly spaced.", len(e.Values))
		}
	}
	return p
}

func requirements(all []record.Requirement) []Panel {
	p := Panel{Header: []string{"", "multiplier", "excess", ""}}
	for _, r := range all {
		e := r.Multiplier
		for k := range min(len(e.Names), len(e.Values), len(r.Excess)) {
			state := "slack"
			if r.Equal {
				state = "equality"
			} else if e.Values[k] > 0 {
				state = "binds"
			} else if !(r.Excess[k] <= 0) {
				state = "not met"
			}
			p.Rows = append(p.Rows, Row{Name: e.Names[k], Cells: []string{digits(e.Values[k]), fmt.Sprintf("%.3g", cmp.Or(r.Excess[k], 0)), state}})
		}
		if len(e.Values) < e.Len {
			p.Note += fmt.Sprintf("%s has %s, and these have the largest multipliers. ", e.Name, e.Size())
		}
	}
	if p.Note += "The excess is a − b for a <= b and a == b, and b − a for a >= b."; p.Rows == nil {
		return nil
	}
	return []Panel{p}
}

func (r Run) deviations() Section {
	shown := r.Game.Shown
	s := Section{Title: "Can a player do better alone?", Note: "One player moves one of its unknowns, within its bounds. The other players, and values in fixed(…), stay at the answer."}
	for _, d := range shown.Deviations {
		if d.Answer >= 0 && d.Answer < len(d.X) && len(d.X) == len(d.Y) {
			s.Panels = append(s.Panels, deviation(d, r.Status == algorithms.Converged))
		}
	}
	if slices.ContainsFunc(shown.Deviations, func(d record.Deviation) bool { return d.Lagrangian }) {
		s.Note += " Requirements bind, so each curve is the Lagrangian, which charges the excess at its multiplier."
	}
	if shown.Sample > 0 {
		s.Note += fmt.Sprintf(" The curves come from a fixed sample of %d rows, corrected to have the value and the slope of all rows at the answer.", shown.Sample)
	}
	if len(s.Panels) < shown.Players {
		s.Note += fmt.Sprintf(" These are %d of the %d players.", len(s.Panels), shown.Players)
	}
	return s
}

func deviation(d record.Deviation, converged bool) Panel {
	what, at := "loss", d.Answer
	if d.Lagrangian {
		what = "Lagrangian"
	} else if d.Maximizes {
		what = "gain"
	}
	p := Panel{Title: d.Player, Note: "Lower is better."}
	if d.Maximizes {
		p.Note = "Higher is better."
	}
	if d.Against != "" {
		p.Note += fmt.Sprintf(" %s moves the other way, to keep the total.", d.Against)
	}
	p.Figure = &figure.Figure{XLabel: d.Moves, YLabel: what, Series: []figure.Series{
		{X: d.X, Y: d.Y, Plain: true}, {Name: "the answer", X: d.X[at : at+1], Y: d.Y[at : at+1]},
	}}
	// A straight line through a solution inside the bounds slopes only by the solver's error.
	if !p.Figure.Varies() || converged && at > 0 && at < len(d.X)-1 && isStraight(d.X, d.Y) {
		p.Figure, p.Note = nil, fmt.Sprintf("Its %s stays at %s as %s goes from %s to %s.", what, digits(d.Y[at]), d.Moves, digits(d.X[0]), digits(d.X[len(d.X)-1]))
	}
	if kernel.FirstNonFinite(d.Y) >= 0 && p.Figure == nil {
		p.Note = fmt.Sprintf("Its %s is not finite as %s moves.", what, d.Moves)
	}
	return p
}

func isStraight(x, y []float64) bool {
	last := len(x) - 1
	rise := y[last] - y[0]
	for k := range x {
		if off := y[k] - y[0] - rise*(x[k]-x[0])/(x[last]-x[0]); !(math.Abs(off) <= 1e-3*math.Abs(rise)+1e-14) {
			return false
		}
	}
	return true
}

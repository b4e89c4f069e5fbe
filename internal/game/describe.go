package game

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/polyak-solver/polyak/internal/game/check"
	"github.com/polyak-solver/polyak/internal/game/graph"
	"github.com/polyak-solver/polyak/internal/game/record"
)

// These bound the size of a record.Shown.
const (
	mostShown   = 40  // values of one kind
	mostNamed   = 24  // entries of a table, or rows of a matrix
	mostColumns = 10  // of a matrix
	mostPlotted = 256 // entries that go by number
	longestName = 200
)

// Describe gives what is known before a solve, but for the text.
func (c *compiled) Describe(given func(parameter string) bool) *record.Game {
	r := &record.Game{Parameters: map[string]record.Parameter{}}
	for name, p := range c.Parameters {
		r.Parameters[name] = record.Parameter{Shape: append([]int{}, p.Shape...), Values: p.Values, Default: !given(name)}
	}
	for _, v := range c.Variables {
		r.Variables = append(r.Variables, record.Variable{Name: v.Name, Shape: append([]int{}, v.Shape...), From: v.From})
	}
	return r
}

// Complete adds the answer to a description. The deviations take a sample of the rows.
func (a *Answer) Complete(r *record.Game, total Total) error {
	r.Answered, r.Constants = true, a.constants[:a.compiled.means.length]
	for _, k := range a.answer.kept {
		r.Means = append(r.Means, a.means[k])
	}
	s := &r.Shown
	room := func(used int) bool {
		if used == mostShown {
			s.LeftOut++
		}
		return used < mostShown
	}
	for _, v := range a.Variables {
		if room(len(s.Variables)) {
			s.Variables = append(s.Variables, excerpt(v.Name, v.Value, a.x[v.From:][:v.Len]))
		}
	}
	for _, p := range a.Players {
		value, entries := a.lossOf(p)
		if s.Players += len(entries); room(len(s.Losses)) {
			s.Losses = append(s.Losses, excerpt(p.Name, value, entries))
		}
	}
	for _, q := range a.Requirements {
		if room(len(s.Requirements)) {
			s.Requirements = append(s.Requirements, a.requirement(q))
		}
	}
	for _, o := range a.Outputs {
		if o.ByRow && room(len(s.RowOutputs)) {
			s.RowOutputs = append(s.RowOutputs, brief(o.Name))
		} else if !o.ByRow && room(len(s.Outputs)) {
			s.Outputs = append(s.Outputs, excerpt(o.Name, o.Value, a.values[o.Node]))
		}
	}
	var err error
	s.Sample = a.answer.deviation.sample
	s.Deviations, err = a.deviations(total)
	return err
}

// lossOf is as it was written, so a gain for one who maximises. With each or owner it has an entry for each player.
func (a *Answer) lossOf(p check.Player) (check.Value, []float64) {
	if p.Owners == nil {
		return p.Loss, a.values[p.Loss.Node]
	}
	losses := make([]float64, slices.Max(p.Owners)+1)
	for j, owner := range p.Owners {
		losses[owner] += a.values[p.Loss.Node][j]
	}
	value, first := check.Value{Shape: []int{len(losses)}}, a.Variables[p.Variables[0]]
	if !strings.HasPrefix(p.OwnerName(0), first.Name+"[") {
		value.Names = []func(int) string{p.OwnerName}
	} else if len(first.Names) > 0 {
		value.Names = first.Names[:1]
	}
	return value, losses
}

func (a *Answer) requirement(q check.Requirement) record.Requirement {
	multipliers := a.x[q.From:][:q.Excess.Len]
	r := record.Requirement{Multiplier: tabulate(outline(q.Name, q.Excess, multipliers), q.Excess, multipliers), Equal: q.Equal}
	for _, k := range r.Multiplier.At {
		r.Excess = append(r.Excess, a.values[q.Excess.Node][k])
	}
	return r
}

func outline(name string, v check.Value, entries []float64) record.Excerpt {
	return record.Excerpt{Name: brief(name), Shape: v.Shape, Len: len(entries), Range: []float64{slices.Min(entries), slices.Max(entries)}}
}

func excerpt(name string, v check.Value, entries []float64) record.Excerpt {
	const fewestPlotted = 9
	e := outline(name, v, entries)
	switch {
	case len(v.Shape) == 2 && v.Shape[0] <= mostNamed && v.Shape[1] <= mostColumns:
		e.At, e.Values, e.Rows, e.Columns = graph.Range(0, e.Len), entries, namesAlong(v, 0), namesAlong(v, 1)
	case len(v.Shape) == 1 && !isNamed(v, 0) && e.Len >= fewestPlotted:
		count := min(e.Len, mostPlotted)
		for k := range count {
			at := k * (e.Len - 1) / (count - 1)
			e.At, e.Values = append(e.At, at), append(e.Values, entries[at])
		}
	default:
		return tabulate(e, v, entries)
	}
	return e
}

// tabulate names all the entries, or the largest.
func tabulate(e record.Excerpt, v check.Value, entries []float64) record.Excerpt {
	if e.Len <= mostNamed {
		e.At = graph.Range(0, e.Len)
	} else {
		e.At = largest(entries, mostNamed)
	}
	for _, k := range e.At {
		e.Names, e.Values = append(e.Names, brief(v.EntryName(e.Name, k))), append(e.Values, entries[k])
	}
	return e
}

// largest gives the places of the entries that are farthest from 0, in that order.
func largest(entries []float64, count int) (top []int) {
	for j, v := range entries {
		at := len(top)
		for at > 0 && math.Abs(v) > math.Abs(entries[top[at-1]]) {
			at--
		}
		if at < count {
			top = slices.Insert(top, at, j)[:min(len(top)+1, count)]
		}
	}
	return top
}

func isNamed(v check.Value, axis int) bool { return axis < len(v.Names) && v.Names[axis] != nil }

func namesAlong(v check.Value, axis int) (names []string) {
	name := strconv.Itoa
	if isNamed(v, axis) {
		name = v.Names[axis]
	}
	for k := range v.Shape[axis] {
		names = append(names, brief(name(k)))
	}
	return names
}

func brief(name string) string {
	if runes := []rune(name); len(runes) > longestName {
		return string(runes[:longestName]) + "…"
	}
	return name
}

// Summary is a line for each value that is shown.
func Summary(s record.Shown) (lines []string) {
	for _, e := range s.Variables {
		lines = append(lines, e.Name+inWords(e))
	}
	for _, e := range s.Losses {
		lines = append(lines, e.LossWord()+" of "+e.Name+inWords(e))
	}
	for _, r := range s.Requirements {
		line := "multiplier of " + r.Multiplier.Name + inWords(r.Multiplier)
		if r.Multiplier.Len == 1 {
			line += fmt.Sprintf(", at an excess of %.3g", r.Excess[0])
		}
		lines = append(lines, line)
	}
	for _, e := range s.Outputs {
		lines = append(lines, e.Name+inWords(e))
	}
	if s.RowOutputs != nil {
		lines = append(lines, "for each row, polyak predict gives "+strings.Join(s.RowOutputs, ", "))
	}
	return lines
}

func inWords(e record.Excerpt) string {
	const mostSpelt = 8
	var numbers []string
	for _, v := range e.Values {
		numbers = append(numbers, fmt.Sprintf("%.6g", cmp.Or(v, 0))) // not -0
	}
	switch {
	case len(e.Shape) == 0:
		return " = " + numbers[0]
	case len(e.Shape) == 1 && e.Len <= mostSpelt:
		return " = [" + strings.Join(numbers, ", ") + "]"
	}
	return fmt.Sprintf(": %s, from %.6g to %.6g", e.Size(), cmp.Or(e.Range[0], 0), cmp.Or(e.Range[1], 0))
}

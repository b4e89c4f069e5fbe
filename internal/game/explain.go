package game

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/polyak-solver/polyak/internal/game/check"
	"github.com/polyak-solver/polyak/internal/game/graph"
	"github.com/polyak-solver/polyak/internal/schema"
)

// Section is one heading of an explanation.
type Section struct {
	Title string
	Lines []string
}

// Explain says in words how the text was understood. It reads no row.
func (g *Game) Explain() []Section {
	sections := []Section{
		{"Players", g.explainPlayers()}, {"Unknowns", g.explainUnknowns()}, {"Requires", g.explainRequirements()},
		{"Columns", g.explainColumns()}, {"Params", g.explainParameters()}, {"Means", g.explainMeans()},
		{"Kinks", g.explainKinks()}, {"Outputs", g.explainOutputs()}, {"Cost", g.explainCost()},
	}
	for k := range sections {
		if sections[k].Lines == nil {
			sections[k].Lines = []string{"none"}
		}
	}
	return sections
}

func counted(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprint(n, " ", noun)
}

func shapeInWords(shape []int) string {
	switch len(shape) {
	case 0:
		return "a number"
	case 1:
		return fmt.Sprint("a vector of ", shape[0])
	}
	return fmt.Sprintf("a %d × %d matrix", shape[0], shape[1])
}

// firstOf lists the first few of n things.
func firstOf(n, most int, name func(k int) string) string {
	var names []string
	for k := range min(n, most) {
		names = append(names, name(k))
	}
	if n > most {
		names = append(names, fmt.Sprintf("and %d more", n-most))
	}
	return strings.Join(names, ", ")
}

func firstNumbers(values []float64) string {
	return firstOf(len(values), 6, func(k int) string { return fmt.Sprintf("%.6g", values[k]) })
}

func (g *Game) explainPlayers() (lines []string) {
	for _, p := range g.Players {
		owned := firstOf(len(p.Variables), 6, func(k int) string { return g.Variables[p.Variables[k]].Name })
		who, aim := "one player chooses "+owned, "minimise its loss"
		if p.Maximizes {
			aim = "maximise its gain"
		}
		if p.Owners != nil && slices.Max(p.Owners) > 0 {
			who = fmt.Sprintf("each of %d players chooses its own part of %s", slices.Max(p.Owners)+1, owned)
		}
		lines = append(lines, fmt.Sprintf("line %d: %s, to %s", p.At.Line, who, aim))
	}
	for _, b := range g.Balances {
		lines = append(lines, fmt.Sprintf("line %d: %s moves until its balance is 0, or it meets a bound", b.At.Line, g.Variables[b.Variable].Name))
	}
	return lines
}

func (g *Game) explainUnknowns() (lines []string) {
	for _, v := range g.Variables {
		line := v.Name + ": " + shapeInWords(v.Shape)
		if v.Shape != nil {
			line += " (" + firstOf(v.Len, 3, func(k int) string { return g.Name(v.From + k) }) + ")"
		}
		for _, keyword := range []struct {
			words string
			node  *graph.Node
		}{{"at least", v.Lower}, {"at most", v.Upper}, {"adds up to", v.Total}, {"within a radius of", v.Radius}, {"starts at", v.Start}, {"in units of", v.Unit}} {
			if keyword.node != nil {
				line += "; " + keyword.words + " " + g.keywordInWords(keyword.node)
			}
		}
		lines = append(lines, line)
	}
	total := fmt.Sprint(g.Unknowns, " in all")
	if g.Multipliers > 0 {
		total += ", and " + counted(g.Multipliers, "multiplier")
	}
	return append(lines, total)
}

func (g *Game) keywordInWords(n *graph.Node) string {
	if slices.ContainsFunc(graph.Needs([]*graph.Node{n}, nil), func(n *graph.Node) bool { return n.Op == graph.Input }) {
		return "a value found from the table"
	}
	values := g.evaluate(n)
	if slices.Min(values) == slices.Max(values) {
		values = values[:1]
	}
	return firstNumbers(values)
}

func (g *Game) explainRequirements() (lines []string) {
	for _, r := range g.Requirements {
		kind, multipliers := "an inequality", counted(r.Excess.Len, "multiplier")
		if r.Equal {
			kind = "an equation"
		}
		lines = append(lines, fmt.Sprintf("line %d: %q, %s with %s that all players share", r.At.Line, r.Name, kind, multipliers))
	}
	return lines
}

func (g *Game) explainColumns() []string {
	// The entries of a list make one item.
	var names []string
	entries := map[string]int{}
	for _, column := range g.ColumnsRead {
		list, isEntry := schema.ListOf(column)
		if !isEntry {
			names = append(names, column)
		} else if entries[list]++; entries[list] == 1 {
			names = append(names, list)
		}
	}
	if names == nil {
		return nil
	}
	return []string{firstOf(len(names), 40, func(k int) string {
		if n := entries[names[k]]; n > 0 {
			return fmt.Sprintf("%s (%d of a list)", names[k], n)
		}
		return names[k]
	})}
}

func (g *Game) explainParameters() (lines []string) {
	for _, name := range slices.Sorted(maps.Keys(g.Parameters)) {
		array := g.Parameters[name]
		line := name + " = " + firstNumbers(array.Values)
		if len(array.Shape) > 0 {
			line += " (" + shapeInWords(array.Shape) + ")"
		}
		lines = append(lines, line)
	}
	return lines
}

func (g *Game) explainMeans() (lines []string) {
	entries := map[int]int{}
	for _, mean := range g.Means {
		entries[mean.Line] += mean.Len
	}
	for _, line := range slices.Sorted(maps.Keys(entries)) {
		lines = append(lines, fmt.Sprintf("line %d: %s", line, counted(entries[line], "constant mean")))
	}
	if passes := len(g.means.stages); passes == 1 {
		lines = append(lines, "found before the solve, in 1 pass over the rows")
	} else if passes > 1 {
		lines = append(lines, fmt.Sprintf("found before the solve, in %d passes over the rows", passes))
	}
	return lines
}

func (g *Game) explainKinks() (lines []string) {
	for _, k := range slices.SortedStableFunc(slices.Values(g.Kinks), func(a, b check.Kink) int { return cmp.Compare(a.At.Line, b.At.Line) }) {
		effect := "bends F, which stays continuous"
		if g.isLasso(g.Game, k.Node) {
			effect = "is a lasso, so zeros are exact"
		} else if k.Jumps {
			effect = "makes F jump, so auto smooths it less and less"
		}
		lines = append(lines, fmt.Sprintf("line %d: %s %s", k.At.Line, k.Call, effect))
	}
	return slices.Compact(lines)
}

func (g *Game) explainOutputs() (lines []string) {
	for _, o := range g.Outputs {
		place := ", among the metrics"
		if o.ByRow {
			place = " for each row, from `polyak predict`"
		}
		lines = append(lines, fmt.Sprintf("%q: %s%s", o.Name, shapeInWords(o.Shape), place))
	}
	return lines
}

func (g *Game) explainCost() (lines []string) {
	cost := g.Cost()
	if g.data != nil {
		var parts []string
		if operations := cost.Operations - cost.Choosing; operations > 0 || cost.Choices == 0 {
			parts = append(parts, counted(operations, "operation")+" on "+counted(cost.Numbers, "number"))
		}
		if cost.Sweeps > 0 {
			parts = append(parts, counted(cost.Sweeps, "product")+" over "+counted(cost.Swept, "column"))
		}
		if cost.Choices > 0 {
			parts = append(parts, counted(cost.Choices, "choice")+" among "+counted(cost.Options, "column")+", at the cost of their nonzeros if the table is sparse")
		}
		lines = append(lines, "for F, a row takes "+strings.Join(parts, ", and "))
	}
	return append(lines, fmt.Sprintf("each value of F takes %s apart from the rows", counted(cost.Once, "operation")))
}

package table

import (
	"fmt"
	"slices"
	"strings"

	"github.com/polyak-solver/polyak/internal/schema"
	"github.com/polyak-solver/polyak/internal/table/raw"
)

// Reads is what a game takes from its table.
type Reads struct {
	Columns  []string // exact names, from column()
	Patterns []string // from columns(), for [schema.Matches]
	OneHot   []string // exact names, from onehot()

	Features, Label bool // whether features() and label() are used
}

// Names reports whether the game names a column, or the list that it is an entry of.
func (g *Reads) Names(column string) bool {
	list, isEntry := schema.ListOf(column)
	return slices.Contains(g.Columns, column) || isEntry && slices.Contains(g.Columns, list) || slices.Contains(g.OneHot, column) ||
		slices.ContainsFunc(g.Patterns, func(pattern string) bool { return schema.Matches(pattern, column) })
}

// namesPartOf reports whether the game may name an entry of a list whose length is not yet known.
func (g *Reads) namesPartOf(list string) bool {
	// A later entry has more digits than a pattern would leave open without spelling out its list.
	const tried = 1000
	for k := range tried {
		if g.Names(raw.ElementName(list, k)) {
			return true
		}
	}
	return slices.ContainsFunc(slices.Concat(g.Columns, g.Patterns, g.OneHot), func(name string) bool { return strings.HasPrefix(name, list+"[") })
}

// selective reports whether only the columns that a game or a flag names are read.
func (r *reading) selective() bool { return r.stored == nil && r.Game != nil && !r.Game.Features }

// unlabelled reports whether the game has no use for a label.
func (r *reading) unlabelled() bool { return r.selective() && !r.Game.Label && r.Label == "" }

// labelOptional reports whether a matrix may come with no labels beside it. All its columns are then features.
func (r *reading) labelOptional() bool {
	return r.stored == nil && r.Game != nil && !r.Game.Label && r.Label == ""
}

// forGame reports whether a game's rules hold, in finding an encoding or in applying one.
func (r *reading) forGame() bool {
	return r.Game != nil || r.Needed != nil || r.stored != nil && r.stored.Game
}

// needs reports whether new rows must have a stored feature column.
func (r *reading) needs(column string) bool {
	return r.Needed == nil || r.stored.Columns == nil || r.Needed(column)
}

// expectedNames are those that show a line to be the header.
func (r *reading) expectedNames() []string {
	if !r.selective() {
		return r.knownNames()
	}
	return slices.Concat(r.knownNames(), r.Game.Columns, r.Game.OneHot, []string{""})
}

// gameLeavesOut reports whether neither the game nor a flag has a use for any entry of a list.
func (r *reading) gameLeavesOut(list string) bool {
	inList := func(column string) bool {
		own, isEntry := schema.ListOf(strings.TrimSpace(column))
		return isEntry && strings.EqualFold(own, list)
	}
	switch {
	case r.flagNames(inList):
		return false
	case r.stored == nil:
		return r.selective() && !r.Game.namesPartOf(list)
	}
	return r.stored.Header && !slices.ContainsFunc(r.stored.Columns, func(c schema.Column) bool {
		return inList(c.Name) && (c.Role == schema.Label || c.Role != schema.Dropped && r.needs(c.Name))
	})
}

// selectColumns sets aside what the game does not name, once the label and the weights are known.
func (r *reading) selectColumns() {
	if r.Game == nil || r.stored != nil || !r.format.Named {
		return
	}
	flagged := map[int]bool{r.labelCell: true, r.weightCell: true}
	for _, name := range r.splitNames(r.Group) {
		if cell, err := r.findColumn("group", name); err == nil { // or planGroups will tell
			flagged[cell] = true
		}
	}
	for cell, c := range r.columns {
		switch c.inGame = r.Game.Names(c.Name); {
		case c.Dropped:
		case slices.Contains(r.Game.OneHot, c.Name):
			c.byValue, c.Verbatim = true, false
		case !c.inGame && !flagged[cell] && r.selective():
			c.drop()
		}
	}
}

// refuseLongerLists fails for new rows with more entries in a list than the game was solved for.
func (r *reading) refuseLongerLists() error {
	stored, used := map[string]bool{}, map[string]bool{}
	for _, c := range r.stored.Columns {
		stored[c.Name] = true
	}
	for _, m := range r.matches {
		if list, isEntry := schema.ListOf(m.Name); isEntry && m.cell != unneeded {
			used[list] = true
		}
	}
	for _, c := range r.columns {
		if list, isEntry := schema.ListOf(c.Name); isEntry && used[list] && !stored[c.Name] {
			return fmt.Errorf("it has the entry %q, and the list %q was shorter in the run's table", c.Name, list)
		}
	}
	return nil
}

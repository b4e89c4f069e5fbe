package table

// Reads is what a game takes from its table.
type Reads struct {
	Columns  []string // exact names, from column()
	Patterns []string // with * and ?, from columns()
	OneHot   []string // exact names, from onehot()

	Features, Label bool // whether features() and label() are used
}

package syntax

// Reads is what a text takes from the table. Each list is in the order of the text, without repeats.
type Reads struct {
	Columns, Patterns, OneHot []string // the arguments of column, columns and onehot
	Features, Label           bool
}

// Table reports whether the game needs one.
func (r Reads) Table() bool {
	return len(r.Columns)+len(r.Patterns)+len(r.OneHot) > 0 || r.Features || r.Label
}

// Reads needs no table, because the names of columns are literals.
func (f *File) Reads() Reads {
	var r Reads
	lists := map[string]*[]string{"column": &r.Columns, "columns": &r.Patterns, "onehot": &r.OneHot}
	seen := map[[2]string]bool{}
	for _, statement := range f.Statements {
		Walk(statement.Value, func(e Expr) {
			call, ok := e.(*Call)
			if !ok {
				return
			}
			r.Features, r.Label = r.Features || call.Function == "features", r.Label || call.Function == "label"
			for _, arg := range call.Args {
				name, ok := arg.Value.(*String)
				if list := lists[call.Function]; ok && list != nil && !seen[[2]string{call.Function, name.Value}] {
					seen[[2]string{call.Function, name.Value}], *list = true, append(*list, name.Value)
				}
			}
		})
	}
	return r
}

// requireLiterals keeps Reads true.
func (p *parser) requireLiterals(call *Call) {
	if call.Function != "column" && call.Function != "columns" && call.Function != "onehot" {
		return
	}
	for _, arg := range call.Args {
		if _, ok := arg.Value.(*String); !ok {
			example := "age"
			if name, ok := arg.Value.(*Name); ok {
				example = name.Name
			}
			p.fail(arg.At, "%s takes names in quotes, written out where it is called, as in %[1]s(%q)", call.Function, example)
		}
	}
}

// Package syntax reads the text of a game, which is a subset of Python, into a tree.
package syntax

// The limits on a text, which keep the time and the stack of whoever reads it small.
const (
	MaxBytes      = 256 << 10
	MaxNesting    = 100 // of brackets, signs, powers and indices
	MaxStatements = 10000
)

// Pos is a place in a text. Both count from 1, and Column counts characters. 0 stands for no place in particular.
type Pos struct{ Line, Column int }

// Position returns p, so that whatever embeds a Pos is an Expr.
func (p Pos) Position() Pos { return p }

// File is a parsed text.
type File struct {
	Name, Text string
	Statements []Statement
}

// Statement is an assignment, or an expression alone.
type Statement struct {
	Target Expr // nil, a *Name, or a *List of targets
	Value  Expr
}

// Expr is a pointer to one of the types below. Its position is where a caret best points: at the operator, if it has one.
type Expr interface{ Position() Pos }

type (
	// Name is an identifier.
	Name struct {
		Pos
		Name string
	}

	// Number is never negative: a sign is a Unary.
	Number struct {
		Pos
		Value float64
	}

	// String has its escapes resolved.
	String struct {
		Pos
		Value string
	}

	// Bool is True or False.
	Bool struct {
		Pos
		Value bool
	}

	// None stands for an argument that is not given.
	None struct{ Pos }

	// List is a list or a tuple.
	List struct {
		Pos
		Items []Expr
	}

	// Unary is + or -.
	Unary struct {
		Pos
		Op string
		X  Expr
	}

	// Binary is arithmetic or a comparison. A long sum nests to the left without limit, so do not recurse into X.
	Binary struct {
		Pos
		Op   string
		X, Y Expr
	}

	// Call applies a function of the language.
	Call struct {
		Pos
		Function string
		Args     []Argument // those without a keyword first
	}

	// Index is X[Axes...].
	Index struct {
		Pos
		X    Expr
		Axes []Expr
	}

	// Slice stands only among the Axes of an Index. The parts that are left out are nil.
	Slice struct {
		Pos
		From, To, Step Expr
	}
)

// Argument is one of a Call.
type Argument struct {
	At      Pos
	Keyword string // or ""
	Value   Expr
}

// Walk visits e and all that it holds, in the order of the text but each node before its parts.
func Walk(e Expr, visit func(Expr)) {
	for stack := []Expr{e}; len(stack) > 0; {
		if e, stack = stack[len(stack)-1], stack[:len(stack)-1]; e == nil {
			continue
		}
		visit(e)
		for parts := partsOf(e); len(parts) > 0; parts = parts[:len(parts)-1] {
			stack = append(stack, parts[len(parts)-1])
		}
	}
}

func partsOf(e Expr) (parts []Expr) {
	switch e := e.(type) {
	case *List:
		return e.Items
	case *Unary:
		return []Expr{e.X}
	case *Binary:
		return []Expr{e.X, e.Y}
	case *Index:
		return append([]Expr{e.X}, e.Axes...)
	case *Slice:
		return []Expr{e.From, e.To, e.Step}
	case *Call:
		for _, arg := range e.Args {
			parts = append(parts, arg.Value)
		}
	}
	return parts
}

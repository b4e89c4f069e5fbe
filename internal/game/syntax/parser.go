package syntax

import (
	"slices"
	"unicode/utf8"
)

// Parse reads a game. Its error is an *Error, and names the first mistake.
func Parse(name, text string) (file *File, err error) {
	file = &File{Name: name, Text: text}
	if len(text) > MaxBytes {
		return nil, (&File{Name: name}).Errorf(Pos{}, "the text has %d bytes, and the limit is %d: move long lists of numbers into param(…)", len(text), MaxBytes)
	}
	defer func() {
		if r := recover(); r != nil {
			refused, ok := r.(refusal)
			if !ok {
				panic(r)
			}
			file, err = nil, refused.error
		}
	}()
	p := &parser{scanner: scanner{file: file, rest: normalize(text), at: Pos{1, 1}}}
	p.requireText()
	for p.next(); p.token.kind != endOfText; {
		if p.token.kind == endOfLine {
			p.next()
			continue
		}
		if len(file.Statements) == MaxStatements {
			p.fail(p.token.at, "a game may have at most %d statements: use vectors in place of many numbers", MaxStatements)
		}
		file.Statements = append(file.Statements, p.statement())
	}
	return file, nil
}

type parser struct {
	scanner
	token, previous token
	depth           int
}

func (p *parser) requireText() {
	for k, r := range p.rest {
		if _, size := utf8.DecodeRuneInString(p.rest[k:]); r == 0 || r == utf8.RuneError && size == 1 {
			p.take(k)
			p.fail(p.at, "this is not UTF-8 text: save the game as UTF-8")
		}
	}
}

func (p *parser) next() { p.previous, p.token = p.token, p.scan() }

func (p *parser) is(symbols ...string) bool {
	return p.token.kind == symbol && slices.Contains(symbols, p.token.text)
}

func (p *parser) accept(text string) bool {
	found := p.is(text)
	if found {
		p.next()
	}
	return found
}

func (p *parser) atEnd() bool { return p.token.kind == endOfLine || p.token.kind == endOfText }

func (p *parser) descend() {
	if p.depth++; p.depth > MaxNesting {
		p.fail(p.token.at, "this is nested more than %d deep: give its parts names, on lines of their own", MaxNesting)
	}
}

func (p *parser) statement() Statement {
	if p.is("+", "-", "*", "/", "@") {
		p.fail(p.token.at, "a line cannot begin with %s: to continue the line before, put the whole expression in brackets", p.token.text)
	}
	s := Statement{Value: p.tuple()}
	if p.accept("=") {
		Walk(s.Value, p.requireTarget)
		s.Target, s.Value = s.Value, p.tuple()
	}
	if p.is("=") {
		p.fail(p.token.at, "a statement has one =: assign each name on its own line, or compare with ==")
	} else if !p.accept(";") && !p.atEnd() {
		p.unexpected("the end of the line")
	}
	return s
}

func (p *parser) requireTarget(e Expr) {
	switch e.(type) {
	case *Name, *List:
	case *Index:
		p.fail(e.Position(), "entries cannot be assigned: build the vector with concat(…) or where(…)")
	default:
		p.fail(e.Position(), `only names can be assigned: for a constraint, write require("name", a == b)`)
	}
}

// tuple reads expressions with commas between them and no brackets around.
func (p *parser) tuple() Expr {
	list := &List{Pos: p.token.at}
	if list.Items = []Expr{p.expression()}; !p.is(",") {
		return list.Items[0]
	}
	for p.accept(",") && !p.atEnd() && !p.is("=", ";") {
		list.Items = append(list.Items, p.expression())
	}
	return list
}

var comparisons = []string{"<", "<=", ">", ">=", "==", "!="}

func (p *parser) expression() Expr {
	x := p.sum()
	if p.is(comparisons...) {
		x = p.binary(x, p.sum)
	}
	if p.is(comparisons...) {
		p.fail(p.token.at, "comparisons cannot be chained: write two calls of require, or (a < b) * (b < c) for a condition")
	}
	return x
}

func (p *parser) binary(x Expr, operand func() Expr) Expr {
	op := p.token
	p.next()
	return &Binary{Pos: op.at, Op: op.text, X: x, Y: operand()}
}

func (p *parser) sum() Expr {
	x := p.product()
	for p.is("+", "-") {
		x = p.binary(x, p.product)
	}
	return x
}

func (p *parser) product() Expr {
	x := p.factor()
	for p.is("*", "/", "@") {
		x = p.binary(x, p.factor)
	}
	return x
}

// factor is on every path by which the parser recurses, so it counts the depth.
func (p *parser) factor() Expr {
	defer func(depth int) { p.depth = depth }(p.depth)
	p.descend()
	if sign := p.token; p.accept("-") || p.accept("+") {
		return &Unary{Pos: sign.at, Op: sign.text, X: p.factor()}
	}
	x := p.atom()
	for p.is("[") {
		p.descend()
		x = p.index(x)
	}
	switch {
	case p.is("."):
		p.refuseAttribute(x)
	case p.is("("):
		p.fail(p.token.at, "only a function can be called: for a product, write * before the bracket")
	case p.is("**"):
		return p.binary(x, p.factor)
	}
	return x
}

func (p *parser) atom() Expr {
	p.refuseForeign()
	switch t := p.token; {
	case t.kind == number:
		p.next()
		return &Number{t.at, t.value}
	case t.kind == quoted:
		p.next()
		return &String{t.at, t.text}
	case t.kind == word:
		p.next()
		return p.named(t)
	case p.accept("("), p.accept("["):
		list := &List{Pos: t.at}
		commas := p.items(closers[t.text], func() { list.Items = append(list.Items, p.expression()) })
		if t.text == "(" && len(list.Items) == 1 && commas == 0 {
			return list.Items[0]
		}
		return list
	}
	p.unexpected("a value")
	return nil
}

// items reads up to and including the closer, and counts the commas.
func (p *parser) items(closer string, item func()) (commas int) {
	for !p.accept(closer) {
		if item(); p.accept(",") {
			commas++
		} else if !p.is(closer) {
			p.unexpected("a comma or " + closer)
		}
	}
	return commas
}

func (p *parser) named(t token) Expr {
	switch {
	case t.text == "True" || t.text == "False":
		return &Bool{t.at, t.text == "True"}
	case t.text == "None":
		return &None{t.at}
	case !p.accept("("):
		return &Name{t.at, t.text}
	}
	call := &Call{Pos: t.at, Function: t.text}
	p.items(")", func() {
		arg := Argument{At: p.token.at}
		arg.Value = p.expression()
		if name, ok := arg.Value.(*Name); ok && p.accept("=") {
			arg.Keyword, arg.Value = name.Name, p.expression()
		} else if n := len(call.Args); n > 0 && call.Args[n-1].Keyword != "" {
			p.fail(arg.At, "an argument without a keyword follows one with: move it forward, or name it too")
		}
		call.Args = append(call.Args, arg)
	})
	p.requireLiterals(call)
	return call
}

func (p *parser) index(x Expr) Expr {
	index := &Index{Pos: p.token.at, X: x}
	p.next()
	if p.items("]", func() { index.Axes = append(index.Axes, p.subscript()) }); len(index.Axes) == 0 {
		p.fail(index.Pos, "the index is missing: write v[0] or v[1:]")
	}
	return index
}

func (p *parser) subscript() Expr {
	optional := func() Expr {
		if p.is(":", ",", "]") {
			return nil
		}
		return p.expression()
	}
	slice := &Slice{Pos: p.token.at}
	if !p.is(":") {
		slice.From = p.expression()
	}
	if !p.accept(":") {
		return slice.From
	}
	if slice.To = optional(); p.accept(":") {
		slice.Step = optional()
	}
	return slice
}

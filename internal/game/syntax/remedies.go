package syntax

import (
	"slices"
	"strings"
)

// remedies holds what to say of each word and symbol that Python or mathematics has, and a game has not.
var remedies = spread(map[string]string{
	"for while break continue":                  "a game has no loops: operations go entry by entry, sum(v) adds up entries and mean(v) averages the rows; or loop in Python, with polyak.Model",
	"def lambda return class yield async await": "a game defines no functions, and these are Python's reserved words: give the expression another name with =, or define functions in Python, with polyak.Model",
	"import from as":                            "a game imports nothing: remove this, and call exp, log, sum and the rest by their bare names",
	"if elif else":                              "a game has no if: write where(condition, a, b)",
	"and & &&":                                  "a game has no logical and: multiply the conditions, as in (a < b) * (c < d)",
	"or | ||":                                   "a game has no logical or: write maximum(a < b, c < d); for an absolute value, write abs(x)",
	"not ~ !":                                   "a game has no logical not: write 1 - (a < b), or reverse the comparison",
	"in is":                                     "a game compares only with < <= > >= == and !=",
	"assert":                                    `a game has no assert: for a constraint, write require("name", a <= b)`,
	"try except finally raise with del pass global nonlocal": "a game has only assignments and calls, and this is a reserved word of Python: remove it, or choose another name",
	"^":                  "^ is no power: write **, as in x ** 2",
	"+= -= *= /= @= **=": "a game has no augmented assignment: write it out, as in loss = loss + penalty",
	":=":                 "assign with =, on a line of its own",
	"// % << >>":         "a game has only + - * / ** and @: divide with /, begin a comment with #, and write 5% as 0.05",
	"{ }":                "a game has no dicts or sets: group with ( ), and write a list with [ ]",
	"...":                "a game has no ellipsis: write : for a whole axis",
	"=< ≤":               "write <=",
	"=> ≥":               "write >=",
	"≠":                  "write !=",
	"− – —":              "this dash is no minus sign: write -",
	"× · ⋅":              "multiply with *, or with @ for a dot product",
	"“ ” ‘ ’ `":          `write strings between plain quotes, as in "age"`,
	`\`:                  "nothing may follow a backslash on its line: better, continue the line inside brackets",
})

func spread(byGroup map[string]string) map[string]string {
	byWord := map[string]string{}
	for group, remedy := range byGroup {
		for _, text := range strings.Fields(group) {
			byWord[text] = remedy
		}
	}
	return byWord
}

// refuseForeign fails if the token is one for which there is a remedy.
func (p *parser) refuseForeign() {
	if remedy := remedies[p.token.text]; remedy != "" && p.token.kind != quoted {
		p.fail(p.token.at, "%s", remedy)
	}
}

// unexpected fails at the current token.
func (p *parser) unexpected(wanted string) {
	p.refuseForeign()
	t := p.token
	switch {
	case t.kind == endOfLine || t.kind == endOfText:
		p.fail(t.at, "the line ends where %s should come: to continue on the next line, put the expression in brackets", wanted)
	case len(p.open) > 0 && t.at.Line > p.previous.at.Line && t.kind == word:
		last := p.open[len(p.open)-1]
		p.fail(last.at, "this %s is still open on line %d: close it with %s, or add the missing comma or operator", last.text, t.at.Line, closers[last.text])
	case p.is("=") && len(p.open) > 0:
		p.fail(t.at, "= only assigns, or gives a keyword its value: compare with ==")
	case t.kind != symbol:
		p.fail(t.at, "expected %s: an operator such as *, or a comma, is missing before this", wanted)
	}
	p.fail(t.at, "expected %s, and found %+q: remove it, or add what is missing before it", wanted, t.text)
}

// refuseAttribute fails at the dot that follows x.
func (p *parser) refuseAttribute(x Expr) {
	at, owner := p.token.at, "v"
	if name, ok := x.(*Name); ok {
		owner = name.Name
	}
	p.next()
	remedy := ""
	switch attribute := p.token.text; {
	case p.token.kind != word:
		remedy = "remove the dot"
	case slices.Contains([]string{"np", "numpy", "jnp", "math", "torch", "scipy", "cp", "L", "lang", "polyak"}, owner):
		remedy = "drop `" + owner + ".`, and use the bare name, as in exp(x)"
	case attribute == "T":
		remedy = "write transpose(" + owner + ") for a matrix; the table's columns are one row's vector, so X @ w needs none"
	case attribute == "shape" || attribute == "size":
		remedy = "write len(" + owner + "), or count() for the number of rows"
	case attribute == "dot":
		remedy = "write " + owner + " @ w"
	case p.rest != "" && p.rest[0] == '(':
		remedy = "call a function, as in " + attribute + "(" + owner + ")"
	default:
		remedy = `for a column of the table, write column("` + attribute + `")`
	}
	p.fail(at, "a game has no attributes: %s", remedy)
}

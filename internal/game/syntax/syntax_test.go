package syntax

import (
	"errors"
	"fmt"
	"reflect"
	"strings"
	"testing"
	"unicode"
)

// prefixForm lists a tree's nodes, each before its parts.
func prefixForm(f *File) string {
	var words []string
	for _, s := range f.Statements {
		for _, root := range []Expr{s.Target, s.Value} {
			Walk(root, func(e Expr) { words = append(words, describe(e)) })
		}
		words = append(words, ";")
	}
	return strings.Join(words, " ")
}

func describe(e Expr) string {
	switch e := e.(type) {
	case *Name:
		return e.Name
	case *Number:
		return fmt.Sprint(e.Value)
	case *String:
		return fmt.Sprintf("%q", e.Value)
	case *Bool:
		return fmt.Sprint(e.Value)
	case *List:
		return fmt.Sprint("list", len(e.Items))
	case *Unary:
		return "sign" + e.Op
	case *Binary:
		return e.Op
	case *Call:
		return fmt.Sprint(e.Function, len(e.Args))
	}
	return strings.TrimPrefix(fmt.Sprintf("%T", e), "*syntax.")
}

var trees = map[string]string{
	"a - b - c * d @ e":                             "- - a b @ * c d e ;",
	"(-a ** -b ** c)":                               "sign- ** a sign- ** b c ;",
	"a + 1 <= (b)":                                  "<= + a 1 b ;",
	"a, (b, c) = 1, [2, 3,],":                       "list2 a list2 b c list2 1 list2 2 3 ;",
	"f(x, k=None, each=True); (1,)":                 "f3 x None true ; list1 1 ;",
	"M[-1, :][::2]":                                 "Index Index M sign- 1 Slice Slice 2 ;",
	"[1_000, .5, 5., 1E-3, 0x1f, 0b11, 0o7, 00]":    "list8 1000 0.5 5 0.001 31 3 7 0 ;",
	`['a\'\n\x41\u00e9\101\d', r"\n", """b"c"""]`:   `list3 "a'\nAéA\\d" "\\n" "b\"c" ;`,
	"\ufeffπ = (1 + # one\r\n  2)\r\n\r\nb = \\\n3": "π + 1 2 ; b 3 ;",
}

func TestTrees(t *testing.T) {
	for text, want := range trees {
		if f, err := Parse("g", text); err != nil {
			t.Error(err)
		} else if got := prefixForm(f); got != want {
			t.Errorf("%q is %s, want %s", text, got, want)
		}
	}
}

var mistakes = [][3]string{
	{"for i in range(3):", "1:1", "no loops"},
	{"a = [x for x in v]", "1:8", "no loops"},
	{"def f(x):", "1:1", "defines no functions"},
	{"lambda = 3", "1:1", "another name"},
	{"import numpy as np", "1:1", "imports nothing"},
	{"a = b if c else d", "1:7", "where("},
	{"a = x ^ 2", "1:7", "**"},
	{"a = (x > 0) & (y > 0)", "1:13", "multiply the conditions"},
	{"a = np.exp(x)", "1:7", "drop `np.`"},
	{"a = X.T @ w", "1:6", "transpose(X)"},
	{"a = v.sum()", "1:6", "sum(v)"},
	{"a += 1", "1:3", "write it out"},
	{"a = 2x", "1:5", "2 * x"},
	{"a = 2(x)", "1:6", "write *"},
	{"a = f(x\nb = 2)", "1:6", "still open on line 2"},
	{"a = f(x", "1:6", "never closed"},
	{"a = f(x]", "1:8", "does not match"},
	{"a = 1 +\n2", "1:8", "in brackets"},
	{"a = 1\n + 2", "2:2", "in brackets"},
	{`a = "x`, "1:5", "never closed"},
	{"a = “x”", "1:5", "plain quotes"},
	{"0 <= x <= 1", "1:8", "chained"},
	{`require("a", sum(x) = 1)`, "1:21", "=="},
	{"v[0] = 1", "1:2", "concat"},
	{"a = column(age)", "1:12", `column("age")`},
	{"a = f(k=1, 2)", "1:12", "move it forward"},
	{"a = 1e999", "1:5", "inf"},
	{"é = \xff", "1:5", "UTF-8"},
	{strings.Repeat("(", 101), "1:101", "nested"},
	{"a" + strings.Repeat("[0]", 101), "1:", "nested"},
	{strings.Repeat("a\n", MaxStatements+1), "10001:1", "statements"},
	{strings.Repeat("#", MaxBytes+1), "", "bytes"},
}

func TestMistakes(t *testing.T) {
	for _, m := range mistakes {
		_, err := Parse("g", m[0])
		if got := fmt.Sprint(err); !strings.HasPrefix(got, "g:"+m[1]) || !strings.Contains(got, m[2]) {
			t.Errorf("%.40q: want %s and %q, got %s", m[0], m[1], m[2], got)
		}
	}
}

func TestErrorShowsItsLine(t *testing.T) {
	f := &File{Name: "g", Text: "\ufeffa\r\n\té\x1b = b\n" + strings.Repeat("x", 200) + "y" + strings.Repeat("x", 200)}
	for at, want := range map[Pos]string{
		{2, 7}:   "g:2:7: no\n     é\ufffd = b\n          ^",
		{1, 0}:   "g:1: no\n    a",
		{}:       "g: no",
		{3, 201}: "g:3:201: no\n    …" + strings.Repeat("x", 60) + "y" + strings.Repeat("x", 59) + "…\n" + strings.Repeat(" ", 65) + "^",
	} {
		if got := f.Errorf(at, "no").Error(); got != want {
			t.Errorf("got\n%s\nwant\n%s", got, want)
		}
	}
}

func TestReads(t *testing.T) {
	f, err := Parse("g", `a = column("a") + mean(columns("b*", "c")[0] * column(name="a")) + onehot("d") @ label()`)
	if err != nil {
		t.Fatal(err)
	}
	want := Reads{Columns: []string{"a"}, Patterns: []string{"b*", "c"}, OneHot: []string{"d"}, Label: true}
	if got := f.Reads(); !reflect.DeepEqual(got, want) || !got.Table() || (Reads{}).Table() {
		t.Errorf("got %+v", got)
	}
}

func FuzzParse(f *testing.F) {
	for text := range trees {
		f.Add(text)
	}
	for _, m := range mistakes {
		f.Add(m[0][:min(len(m[0]), 400)])
	}
	f.Fuzz(func(t *testing.T, text string) {
		file, err := Parse("g", text)
		var mistake *Error
		if err == nil {
			file.Reads()
		} else if !errors.As(err, &mistake) || strings.ContainsFunc(err.Error(), func(r rune) bool { return r != '\n' && unicode.IsControl(r) }) {
			t.Errorf("%q", err)
		}
	})
}

package check

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/polyak-solver/polyak/internal/game/syntax"
)

const prelude = `X, y = columns("x"), column("y"); w = var("w", X); miss = y - X @ w` + "\n"

// mistakes holds what follows the prelude, the text at the caret, and a part of the message.
var mistakes = [][3]string{
	{`minimize(w, mean(mis ** 2))`, "mis ", `did you mean "miss"`},
	{`minimise(w, mean(miss))`, "minimise", `did you mean "minimize"`},
	{`a = age * 2`, "age", `column("age")`},
	{"a = b\nb = 1", "b", "only on line 3"},
	{`a = dot(X, w)`, "dot", "a @ b"},
	{`a = var("a", lowr=0)`, "lowr", `did you mean "lower"`},
	{`a = var(3)`, "3", "name in quotes"},
	{`a = var("w")`, `"w"`, "line 1 already"},
	{`a = var("a", 2.5)`, "2.5", "whole number"},
	{`a = var("a", y)`, "y)", "leave the size out"},
	{`a = var("a", lower=y)`, "y)", "cannot vary by row"},
	{`a = var("a", upper=w[0])`, "[0]", "require("},
	{`a = var("a", 2, lower=[1, 2, 3])`, "[1", "a vector of 3"},
	{`a = var("a", lower=1, upper=0)`, "0)", "above upper"},
	{`a = var("a", 2, total=3, upper=1)`, "3", "between 0 and 2"},
	{`a = var("a", 2, radius=1, lower=0)`, "1,", "radius cannot go with"},
	{`a = column("incme")`, `"incme"`, `did you mean "income"`},
	{`a = column("x")`, `"x"`, `columns("x")`},
	{`a = column("city")`, `"city"`, `onehot("city")`},
	{`a = column("id")`, `"id"`, "--drop"},
	{`a = column("n")`, `"n"`, "weights"},
	{`a = columns("q*")`, `"q*"`, `it has "city"`},
	{`a = onehot("age")`, `"age"`, "--text age"},
	{`a = "age" * w`, `"age"`, `column("age")`},
	{`a = X + columns("z")`, "+", "shapes disagree"},
	{`a = X @ var("b")`, "@", "give the variable a size"},
	{`a = X * [[1, 2, 3], [4, 5, 6]]`, "*", "X @ W"},
	{`a = X[:, 0]`, "[:", "X[0]"},
	{`a = w[3]`, "3", "0 to 2"},
	{`a = w[2:1]`, "2:", "takes none"},
	{`a, b = w`, "a,", "2 names"},
	{`a = max(miss, 0)`, "0", "maximum(a, b)"},
	{`a = sum(miss ** 2)`, "sum", "mean("},
	{`a = project(w)`, "project", "total= or at_most="},
	{`a = param("budget")`, "param", "--set budget="},
	{`w >= 0`, ">=", "require("},
	{`minimize(mean(miss ** 2))`, "minimize", "minimize(vars, loss"},
	{`minimize(mean(miss ** 2), w)`, "mean", "variable before"},
	{`minimize(w, miss ** 2)`, "**", "mean("},
	{`minimize(w, w ** 2)`, "**", "each=True"},
	{`minimize(w, sum(w), each=True)`, "sum", "leave out the sum"},
	{`minimize(w, w, owner=[0, 1])`, "[0", "each of the 3"},
	{`minimize(w, sum(w)); maximize(w, w[0])`, "w, w[0]", "already has an owner"},
	{`c = var("c"); minimize(w, mean(miss - c))`, "var", "c has no owner"},
	{`c = var("c"); minimize([w, c], mean(miss) * fixed(c))`, "minimize", "does not depend on c"},
	{`minimize(w, sqrt(mean(miss ** 2)))`, "sqrt", "balance(m, m - mean"},
	{`minimize(w, mean(miss) * mean(miss * y))`, "* mean", `require("m", m == mean`},
	{`minimize(w, mean((miss - mean(miss)) ** 2))`, "- mean", "varies by row"},
	{`a = miss > 0; minimize(w, mean(a * miss))`, ">", "maximum"},
	{`minimize(w, argmax(w))`, "argmax", "only in an output"},
	{`require("a", w[0] < 1)`, "<", "write <="},
	{`minimize(w, sum(w)); require("a", abs(mean(miss)) <= 0.02)`, "abs", "[gap, -gap] <= 0.02"},
	{`require("a", w = 1)`, "w =", "write =="},
	{`c = var("c"); minimize(w, c, mean(miss - c))`, "mean", "minimize([w, c], loss)"},
	{`require("a", miss <= 1)`, "miss", "mean("},
	{`require("a", mean(y) <= 1)`, "<=", "holds no variable"},
	{`balance(w, sum(w))`, "sum", "one entry for each"},
	{`a = var("a", [1e9, 1e12])`, "var", "at most"},
}

func TestMistakes(t *testing.T) {
	for _, m := range mistakes {
		_, err := checkText(prelude+m[0], testTable(), nil)
		var e *syntax.Error
		if !errors.As(err, &e) || e.At.Line != 2 || !strings.HasPrefix(e.Line[e.At.Column-1:], m[1]) || !strings.Contains(e.Cause, m[2]) {
			t.Errorf("%s: want %q at %q, got\n%v", m[0], m[2], m[1], err)
		}
	}
}

func TestLimits(t *testing.T) {
	fill := func(start, repeated string) string {
		return start + strings.Repeat(repeated, min((syntax.MaxBytes-200)/len(repeated), 9000))
	}
	for name, test := range map[string][2]string{
		"doubling":      {fill("a = [1, 2]\n", "a = concat(a, a)\n"), "at most"},
		"constants":     {fill("a = [1, 2]\n"+strings.Repeat("a = concat(a, a)\n", 19), "a=a+1\n"), "together"},
		"repeats":       {fill("a = var('a', 1e6)\n", "b = sum(a)\n"), "together"},
		"unknowns":      {"a = var('a', 4e6); b = var('b', 4e6)", "unknowns"},
		"nested lists":  {fill("a = 1\n", "a = [a, a]\n"), "nested"},
		"list of lists": {"a = [1, 1]\n" + strings.Repeat("a = [a, a]\n", 90) + "b = a + 1", "two axes"},
		"powers":        {fill("a = var('a')\n", "a=((a**15)**15)**15\n"), "together"},
		"long sum":      {"a = var('a')\nminimize(a, a" + strings.Repeat("*a", 120000) + ")", "<nil>"},
	} {
		t.Run(name, func(t *testing.T) {
			if _, err := checkText(test[0], Table{}, nil); !strings.Contains(fmt.Sprint(err), test[1]) {
				t.Errorf("want %q, got %v", test[1], err)
			}
		})
	}
}

package check

import (
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/polyak-solver/polyak/internal/game/graph"
	"github.com/polyak-solver/polyak/internal/game/syntax"
	"github.com/polyak-solver/polyak/internal/schema"
)

// testTable has the columns of the games in testdata, and one of each other kind.
func testTable() Table {
	s := &schema.Schema{Layout: schema.Table, LabelName: "y", Classes: []schema.Class{{Name: "-1", Value: -1}, {Name: "1", Value: 1}}}
	s.Columns = []schema.Column{
		{Name: "city", Role: schema.Text, Categories: []string{"Bern", "Oslo", "Rome"}},
		{Name: "rooms", Role: schema.Text, Categories: []string{"10", "2"}},
		{Name: "sex", Role: schema.Text, Categories: []string{"f", "m"}},
		{Name: "y", Role: schema.Label}, {Name: "id", Role: schema.Dropped}, {Name: "n", Role: schema.Weight},
	}
	s.Features = 7
	for name := range strings.FieldsSeq(`age income x[0] x[1] x[2] z[0] z[1] plug[0] plug[1] value[0] value[1] context[0] wear need
		demand elasticity cost_1 cost_2 scale_1 scale_2 beta_1 beta_2 demand_a demand_b east north`) {
		s.Columns, s.Features = append(s.Columns, schema.Column{Name: name, Role: schema.Number}), s.Features+1
	}
	return Table{Schema: s, Rows: 50}
}

func checkText(text string, table Table, parameters map[string]Array) (*Game, error) {
	file, err := syntax.Parse("g", text)
	if err != nil {
		return nil, err
	}
	return Check(file, table, parameters)
}

func mustCheck(t *testing.T, text string, table Table) *Game {
	t.Helper()
	game, err := checkText(text, table, nil)
	if err != nil {
		t.Fatal(err)
	}
	return game
}

const smallestGame = "\nt = var('t')\nminimize(t, t ** 2)\n"

func names(g *Game) string {
	var all []string
	for j := range g.Unknowns + g.Multipliers {
		all = append(all, g.Name(j))
	}
	return strings.Join(all, " ")
}

func TestExampleGames(t *testing.T) {
	pair := Array{Shape: []int{2}, Values: []float64{1, 2}}
	parameters := map[string]map[string]Array{
		"charging": {"base": pair}, "market": {"budget": pair}, "schools": {"seats": pair, "school_east": pair, "school_north": pair},
	}
	for name, want := range map[string]string{
		"charging":    "price[0] price[1]; project false",
		"cournot":     "q[cost_1] q[cost_2]",
		"instruments": "w[0] w[1] w[2] critic[0] critic[1]",
		"logistic":    "w[0] w[1] w[2] c",
		"market":      "pace[0] pace[1]; max true",
		"quantile":    "w[0] w[1] w[2] c; maximum true",
		"rivals":      "a[0] b[0]",
		"schools":     "fee[0] fee[1]; min true",
		"screening":   "w[0] w[1] w[2] c misses[0]",
	} {
		text, err := os.ReadFile("testdata/" + name + ".game")
		if err != nil {
			t.Fatal(err)
		}
		game, err := checkText(string(text), testTable(), parameters[name])
		if err != nil {
			t.Fatal(err)
		}
		got := names(game)
		for _, kink := range game.Kinks {
			got += fmt.Sprintf("; %s %v", kink.Call, kink.Jumps)
		}
		if got != want || game.Warnings != nil {
			t.Errorf("%s has %s, want %s; warnings: %q", name, got, want, game.Warnings)
		}
	}
}

// The graph folds constants, so these show what each call computes. The answers are NumPy's.
var calculations = map[string]string{
	"v[::-1]": "[4] [1 4 1 3]", "v[-3:99:2]": "[2] [1 1]", "v[2:-99:-1]": "[3] [4 1 3]", "v[len(v) - 2]": "[] [4]",
	"M[1]": "[3] [4 5 0]", "M[:, -1]": "[2] [3 0]", "M[::-1, 1:]": "[2 2] [5 0 2 3]", "transpose(M)": "[3 2] [1 4 2 5 3 0]",
	"M @ v[:3]": "[2] [17 17]", "[1, 2] @ M": "[3] [9 12 3]", "M @ transpose(M)": "[2 2] [14 14 14 41]", "v @ v": "[] [27]",
	"M * [1, 2, 3]": "[2 3] [1 4 9 4 10 0]", "v > 1": "[4] [1 0 1 0]", "v ** 0": "[4] [1 1 1 1]", "-2 ** 2": "[] [-4]",
	"sum(M, axis=0)": "[3] [5 7 3]", "max(M, axis=-1)": "[2] [3 5]", "min(M)": "[] [0]", "norm([[3, 4], [0, 0]], axis=1)": "[2] [5 0]",
	"argmin(v)": "[] [1]", "argmax(M, axis=0)": "[3] [1 1 0]", "argmin(M, axis=1)": "[2] [0 2]", "logsumexp([900, 0])": "[] [900]",
	"softmax([7, 7])": "[2] [0.5 0.5]", "cumsum(v)": "[4] [3 4 8 9]", "concat(pi > 3, v[:1])": "[2] [1 3]",
	"clip(v, 2, 3)": "[4] [3 2 3 2]", "clip(v, None, 2)": "[4] [2 1 2 1]", "where(v == 1, 7, log(v - 1) * 0)": "[4] [0 7 0 7]",
	"project(v, total=3)": "[4] [1 0 2 0]", "project(v, at_most=99, upper=2)": "[4] [2 1 2 1]", "count()": "[] [50]",
}

const operands = "v, M = [3, 1, 4, 1], [[1, 2, 3], [4, 5, 0]]" + smallestGame

func TestCalculations(t *testing.T) {
	for text, want := range calculations {
		out := mustCheck(t, operands+"output('o', "+text+" + 0.5 - 0.5)", testTable()).Outputs[0]
		if got := fmt.Sprint(out.Shape, out.Node.Value); got != want {
			t.Errorf("%s is %s, want %s", text, got, want)
		}
	}
}

func TestColumns(t *testing.T) {
	for text, want := range map[string]struct {
		op    graph.Op
		index []int
	}{
		`columns("income", "a?e", "city")`:    {graph.Columns, []int{0, 1, 2, 7, 8}},
		`concat(column("age"), columns("z"))`: {graph.Columns, []int{7, 12, 13}},
		`onehot("rooms")`:                     {graph.Columns, []int{4, 3}},
		`column("rooms")`:                     {graph.Dot, []int{4, 3}},
		`column("sex")`:                       {graph.Columns, []int{6}},
		`columns("x")[1:] @ [1, 2]`:           {graph.Dot, []int{10, 11}},
		`features()[:3]`:                      {graph.Columns, []int{0, 1, 2}},
		`column("y")`:                         {graph.Label, nil},
		`label()`:                             {graph.Entrywise, nil},
	} {
		if out := mustCheck(t, smallestGame+"output('o', "+text+")", testTable()).Outputs[0]; out.Op != want.op || !slices.Equal(out.Index, want.index) {
			t.Errorf("%s is %v of %v, want %v", text, out.Op, out.Index, want)
		}
	}
}

func TestNumberedFeatures(t *testing.T) {
	const features = 3_000_000
	table := Table{Schema: &schema.Schema{Layout: schema.Table, Features: features, IndexBase: 1, Removed: []int{2}, LabelName: "label"}}
	game := mustCheck(t, `X = features()
w, c = var("w", X), var("c")
minimize([w, c], mean((X @ w + c + column("3") - label()) ** 2) + sum(w ** 2))`, table)
	if got := fmt.Sprint(game.Unknowns, game.Name(0), game.Name(1), game.ColumnsRead); got != "3000000w[1]w[4][X label]" {
		t.Error(got)
	}
}

func TestPlayersMeansAndWarnings(t *testing.T) {
	game := mustCheck(t, `W = var("W", [onehot("city"), columns("cost_*")], total=1, upper=mean(column("age")))
require("cap", sum(W, axis=0) >= mean(columns("demand_*")))
m = var("m")
maximize(W, sum(W, axis=1) * mean(m * column("age")) / mean(column("age")) + fixed(abs(m)), owner=[7, 3, 7])
balance(m, m - 1)
output("any", (m > 0) / mean(m * column("age")) * column("age") + norm(W))`, testTable())
	p := game.Players[0]
	got := fmt.Sprintln(game.Name(3), game.Name(8), game.Requirements[0].From, len(game.Means), p.Name, p.Owners, p.OwnerName(1), len(game.Kinks), game.Kinks[0].Jumps)
	if got != "W[city=Oslo,cost_2] cap[1] 7 2 maximize(W) [1 0 1] owner 7 1 false\n" || !game.Variables[0].Lower.Is(0) {
		t.Error(got)
	}
	if len(game.Warnings) != 1 || !strings.HasPrefix(game.Warnings[0], `g:2: "cost_1" is paired with "demand_a"`) {
		t.Errorf("%q", game.Warnings)
	}
}

func TestSlicesOfOneVectorMeetWithoutAWarning(t *testing.T) {
	game := mustCheck(t, `w = var("w", columns("age", "income", "wear", "need"))
step = w[1:] - w[:-1]
minimize(w, sum((step[1:] - step[:-1]) ** 2) + w @ w[::-1])`, testTable())
	if game.Warnings != nil {
		t.Errorf("%q", game.Warnings)
	}
}

func TestParameters(t *testing.T) {
	one := Array{Values: []float64{1}}
	for _, test := range []struct {
		text, name string
		array      Array
		want       string
	}{
		{`a = param("level", 2)`, "lvel", one, `did you mean "level"`},
		{`a = param("level")`, "lvel", one, `if "lvel" is meant`},
		{`a = param("a", [1, 2])`, "a", one, "its default is a vector of 2"},
		{`a = param("a")`, "a", Array{[]int{2}, []float64{1, math.NaN()}}, "a[1] is NaN"},
		{`a = param("a")`, "a", Array{[]int{2}, []float64{1}}, "make them agree"},
		{`a = param("a", 3) + param("a")`, "a", Array{[]int{1}, []float64{1}}, "<nil>"},
	} {
		if _, err := checkText(test.text+smallestGame, Table{}, map[string]Array{test.name: test.array}); !strings.Contains(fmt.Sprint(err), test.want) {
			t.Errorf("%s: want %q, got %v", test.text, test.want, err)
		}
	}
}

func FuzzCheck(f *testing.F) {
	paths, _ := filepath.Glob("testdata/*.game")
	for _, path := range paths {
		text, _ := os.ReadFile(path)
		f.Add(string(text))
	}
	for text := range calculations {
		f.Add(operands + "output('o', " + text + ")")
	}
	for _, m := range mistakes {
		f.Add(prelude + m[0])
	}
	table := testTable()
	f.Fuzz(func(t *testing.T, text string) {
		game, err := checkText(text, table, nil)
		if err != nil {
			if mistake := new(syntax.Error); !errors.As(err, &mistake) {
				t.Error(err)
			}
			return
		}
		game.Name(game.Unknowns + game.Multipliers - 1)
		for _, out := range game.Outputs {
			if shape := append(slices.Clone(out.Shape), 1, 1); shape[0]*shape[1] != out.Len {
				t.Errorf("shape %v has %d entries", out.Shape, out.Len)
			}
		}
	})
}

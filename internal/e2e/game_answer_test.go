package e2e

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
)

func solveText(t *testing.T, text string, args ...string) (out, log string) {
	t.Helper()
	out = t.TempDir()
	return out, start(t, append([]string{"solve", write(t, "my.game", text), "--out", out}, args...)...).finish(0)
}

func reportOf(dir string) string { return string(must(os.ReadFile(filepath.Join(dir, "report.html")))) }

var decimal = regexp.MustCompile(`-?\d+(\.\d+)?(e[-+]?\d+)?`)

// sameText compares the numbers in two texts to a tolerance, and the rest exactly.
func sameText(t *testing.T, got, want string) {
	t.Helper()
	numbers := func(text string) (found []float64) {
		for _, number := range decimal.FindAllString(text, -1) {
			found = append(found, must(strconv.ParseFloat(number, 64)))
		}
		return found
	}
	if decimal.ReplaceAllString(got, "#") != decimal.ReplaceAllString(want, "#") || !floats.EqualApprox(numbers(got), numbers(want), 1e-5) {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}

// The fit is w = 2 and c = 1, with errors of ±1.
const (
	fitTable = "a,b,y,kind\n0,5,0,p\n0,5,2,q\n2,7,4,p\n2,7,6,q\n"
	fitGame  = `a, y = column("a"), column("y")
w, c = var("w"), var("c", upper=param("cap", 9))
s = w * a + c
minimize([w, c], mean((y - s) ** 2) * param("k"))
spread = sqrt(mean((s - mean(s)) ** 2))
output("spread", spread)
output("table", [[1, 2], [3, 4]] * mean(column("b") * w))
output("z", (s - mean(s)) / spread)
output("centred", a - mean(a))
output("by", onehot("kind") * w)
`
)

func TestAGamesOutputsMayNestMeans(t *testing.T) {
	t.Parallel()
	out, log := solveText(t, fitGame, write(t, "data.csv", fitTable), "--set", "k=3", "--workers", "2")
	mentions(t, log, "w = 2\n", "loss of minimize([w, c]) = 3\n", "spread = 2\n", "polyak predict gives z, centred, by")
	r := record(t, out)
	sameText(t, string(must(json.Marshal(r.Metrics))), `{"losses":{"minimize([w, c])":3},"spread":2,"table":[[12,24],[36,48]]}`)
	sameText(t, string(must(json.Marshal([]any{r.Game.Variables, r.Game.Parameters}))),
		`[[{"name":"w","shape":[],"from":0},{"name":"c","shape":[],"from":1}],{"cap":{"shape":[],"values":[9],"default":true},"k":{"shape":[],"values":[3]}}]`)
	if kept := string(must(os.ReadFile(filepath.Join(out, "game.game")))); kept != fitGame || r.Game.Text != fitGame {
		t.Errorf("the run kept %q and %q", kept, r.Game.Text)
	}

	// The new rows have other means, and lack the columns that only the solve needs. They fill several blocks.
	const rows = 30000
	data, want := []string{"kind,a"}, []string{"row,z,centred,by[kind=p],by[kind=q]"}
	for i := range rows {
		data, want = append(data, fmt.Sprintf("%c,%d", "pq"[i%2], i%7)), append(want, fmt.Sprintf("%d,%d,%[2]d,%d,%d", i+1, i%7-1, 2-i%2*2, i%2*2))
	}
	scores := strings.Split(start(t, "predict", out, write(t, "new.csv", strings.Join(data, "\n"))).finish(0), "\n")
	for i := 0; i <= rows && !t.Failed(); i += 25 {
		sameText(t, scores[i], want[i])
	}
	mentions(t, start(t, "predict", out, write(t, "new.csv", "kind,b\np,1\n")).finish(2), `no column "a"`)
}

func TestPredictSaysWhatAGameLacks(t *testing.T) {
	t.Parallel()
	const text = "X = features()\nw = var(\"w\", X)\nminimize(w, mean((label() - X @ w) ** 2))\n"
	data := write(t, "data.csv", "a,y\n1,2\n2,4\n3,6\n")
	out, _ := solveText(t, text, data)
	mentions(t, start(t, "predict", out, data).finish(2), "no output that varies by row", `output("score"`)

	out, _ = solveText(t, text+`output("=fit", X @ w)`+"\n"+`output("under", X @ w < label())`, data)
	scores, note, _ := strings.Cut(start(t, "predict", out, write(t, "new.csv", "a\n5\n")).finish(0), "rows scored")
	sameText(t, scores, "row,'=fit,under\n1,10,\n")
	mentions(t, note, `use the label "y"`)
}

func TestDeviationsMatchClosedForms(t *testing.T) {
	t.Parallel()
	var large strings.Builder
	large.WriteString("y\n")
	for i := range 10000 {
		fmt.Fprintln(&large, i%5) // of mean 2 and variance 2
	}
	type curve = func(x float64) float64
	for name, c := range map[string]struct {
		text, table, metrics, says string
		curves                     []curve
	}{
		"a binding requirement": {
			text:    "q = var(\"q\", 2, lower=0)\nmaximize(q, q * (10 - sum(q)), each=True)\nrequire(\"cap\", sum(q) <= 4)",
			metrics: `{"losses":{"maximize(q)":[12,12]}}`, says: "each curve is the Lagrangian",
			curves: []curve{func(q float64) float64 { return q*(8-q) - 4*(q-2) }, func(q float64) float64 { return q*(8-q) - 4*(q-2) }},
		},
		"owners": {
			text:    "q = var(\"q\", 3)\nminimize(q, (q - [1, 2, 3]) ** 2 + [1, 2, 4], owner=[7, 9, 7])",
			metrics: `{"losses":{"minimize(q)":[5,2]}}`, says: "owner 9",
			curves: []curve{func(q float64) float64 { return 5 + (q-3)*(q-3) }, func(q float64) float64 { return 2 + (q-2)*(q-2) }},
		},
		"a value taken as given": {
			text:    "q = var(\"q\")\nmaximize(q, q * fixed(6 - q) - q ** 2)\noutput(\"losses\", q)",
			metrics: `{"losses":2}`, says: "Higher is better", curves: []curve{func(q float64) float64 { return 4*q - q*q }},
		},
		"a total": {
			text:    "p = var(\"p\", 2, total=1)\nminimize(p, p[0] ** 2 + 3 * p[1] ** 2)",
			metrics: `{"losses":{"minimize(p)":0.75}}`, says: "p[1] moves the other way", curves: []curve{func(p float64) float64 { return p*p + 3*(1-p)*(1-p) }},
		},
		"indifference": {
			text:    "p, q = var(\"p\", 2, total=1), var(\"q\", 2, total=1)\nv = p @ [[2, 0], [0, 1]] @ q\nminimize(p, v)\nmaximize(q, v)",
			metrics: `{"losses":{"maximize(q)":0.666667,"minimize(p)":0.666667}}`, says: "Its gain stays at 0.66666",
			curves: []curve{func(float64) float64 { return 2.0 / 3 }, func(float64) float64 { return 2.0 / 3 }},
		},
		"a sample, and a bound": {
			text: "m = var(\"m\", upper=1)\nminimize(m, mean((column(\"y\") - m) ** 2))", table: large.String(),
			metrics: `{"losses":{"minimize(m)":3}}`, says: "sample of 4096 rows", curves: []curve{func(m float64) float64 { return 2 + (m-2)*(m-2) }},
		},
	} {
		t.Run(name, func(t *testing.T) {
			var args []string
			if c.table != "" {
				args = []string{write(t, "data.csv", c.table)}
			}
			out, _ := solveText(t, c.text, args...)
			r := record(t, out)
			sameText(t, string(must(json.Marshal(r.Metrics))), c.metrics)
			checkPage(t, reportOf(out), c.says)
			if len(r.Game.Shown.Deviations) != len(c.curves) {
				t.Fatalf("the deviations are %+v", r.Game.Shown.Deviations)
			}
			for k, d := range r.Game.Shown.Deviations {
				for i, x := range d.X {
					if want := c.curves[k](x); !(math.Abs(d.Y[i]-want) < 1e-4) || len(d.X) < 7 || (c.table != "" || d.Against != "") && x > 1 {
						t.Errorf("%s has %v at %v, want %v", d.Player, d.Y[i], x, want)
					}
				}
			}
		})
	}
}

func TestAGamesReportOpensWithTheAnswer(t *testing.T) {
	t.Parallel()
	text := fmt.Sprintf(`X = columns("*")
w, long, grid = var("w", X), var("long", 50000), var("grid", [X, 2])
minimize([w, grid], mean(sum((X - w) ** 2)) + sum((grid - 1) ** 2))
balance(long, long - 1)
require(%q, sum(w) <= 1)
output(%[1]q, sum(w))
`, tag)
	out, _ := solveText(t, text, write(t, "data.csv", tag+",b\n1,1\n3,1\n"))
	again := filepath.Join(t.TempDir(), "again.html")
	start(t, "report", out, out, "--out", again).finish(0)
	for _, page := range []string{reportOf(out), string(must(os.ReadFile(again)))} {
		answer, rest, _ := strings.Cut(page, "<h2>Progress</h2>")
		checkPage(t, answer, "<td>w[&lt;img src=x", "50000 entries, from 1 to 1", "binds", "the answer</text>")
		checkPage(t, rest, "The game")
		if strings.Count(answer, "<svg") != strings.Count(answer, "<h2>Answer") || strings.Contains(rest, "Rejected trials</text>") {
			t.Error("a flat line is drawn")
		}
	}
	if size := must(os.Stat(filepath.Join(out, "result.json"))).Size(); size > 50<<10 {
		t.Errorf("result.json has %d bytes", size)
	}
}

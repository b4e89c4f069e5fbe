//go:build unix

package e2e

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/npy"
)

// nearestGame has no table. With target (2, 1), x is (1, 0), and the multipliers are 2 and 0.
const nearestGame = `target = param("target")
x = var("x", target)
minimize(x, param("weight", 1) * sum((x - target) ** 2))
require("budget", sum(x) <= 1)
require("slack", x[0] <= 100)
`

func mentions(t *testing.T, log string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(log, part) {
			t.Errorf("no %q in:\n%s", part, log)
		}
	}
}

func writeArray(t *testing.T, values []float64, shape ...int) string {
	var file bytes.Buffer
	check(t, npy.Write(&file, values, shape...))
	return write(t, "array.npy", file.String())
}

func TestAGameKeepsItsMultipliersApart(t *testing.T) {
	t.Parallel()
	out := t.TempDir()
	start(t, "solve", write(t, "n.game", nearestGame), "--set", "target=2,1", "--x0", writeArray(t, []float64{5, 5}), "--tol", "1e-10", "--out", out).finish(0)
	nearSolution(t, out, []float64{1, 0}, 1e-6)
	if r := record(t, out); r.Problem != "game" || r.Dim != 2 {
		t.Errorf("the problem is %q, with %d unknowns", r.Problem, r.Dim)
	}
	if m := must(npy.ReadVector(filepath.Join(out, "multipliers.npy"))); len(m) != 2 || m[0] < 1.9999 || m[0] > 2.0001 || m[1] != 0 {
		t.Errorf("the multipliers are %v", m)
	}
	mentions(t, string(must(os.ReadFile(filepath.Join(out, "solution.csv")))), "\nx[0],", "\nx[1],")
}

func TestEachWayToSetAParameter(t *testing.T) {
	t.Parallel()
	copying := func(size string) string {
		return write(t, "copy.game", "x = var(\"x\", "+size+")\nminimize(x, sum((x - param(\"a\")) ** 2))\n")
	}
	want := []float64{1, 2, 3, 4, 5, 6}
	byColumns := bytes.Replace(must(os.ReadFile(writeArray(t, []float64{1, 4, 2, 5, 3, 6}, 2, 3))), []byte("False"), []byte("True "), 1)
	for _, c := range [][2]string{
		{"6", "a=1,2,3,4,5,6"}, {"6", "a=" + writeArray(t, want)}, {"6", "a=" + write(t, "a.csv", "a\n1\n2\n3\n4\n5\n6\n")},
		{"[2, 3]", "a=" + write(t, "a.csv", "1,2,3\n4,5,6\n")}, {"[2, 3]", "a=" + write(t, "a.npy", string(byColumns))},
		{"[2, 3]", write(t, "a=1.npz", gameTable{{"a", true, [][]float64{want[:3], want[3:]}}}.npz(t))},
	} {
		out := t.TempDir()
		start(t, "solve", copying(c[0]), "--set", "a=0", "--set", c[1], "--out", out).finish(0)
		nearSolution(t, out, want, 1e-6)
	}
}

func TestMistakesAroundAGameAreNamed(t *testing.T) {
	t.Parallel()
	nearest, logistic, data, shards := write(t, "n.game", nearestGame), gameFile("logistic.game"), gameFile("logistic.npz"), t.TempDir()
	mentions(t, start(t, "shard", data, "--for", logistic, "--out", shards).finish(0), "500 rows, 7 columns read")
	rooted := write(t, "root.game", "x = var(\"x\")\ny = sqrt(column(\"a\") + x ** 2)\nminimize(x, mean((x - y) ** 2))\n")
	for _, c := range []struct{ args, want []string }{
		{[]string{write(t, "bad.game", "x = var(\"x\")\ny = x +* 2\n"), "no-such-table.csv"}, []string{"bad.game:2:8", "\n    y = x +* 2\n           ^"}},
		{[]string{rooted, write(t, "a.csv", "a\n1\n4\n-9\n16\n")}, []string{"root.game:2", "row 3"}},
		{[]string{logistic}, []string{"reads a table"}},
		{[]string{logistic, data, "--l2", "1"}, []string{"--set l2="}},
		{[]string{logistic, data, "--positive", "1"}, []string{"does not call label()"}},
		{[]string{"logistic", data, "--set", "l2=1"}, []string{"--set is not used"}},
		{[]string{"least-squares", shards}, []string{"only the columns of a game"}},
		{[]string{nearest}, []string{`"target" is not set`}},
		{[]string{nearest, "--set", "target"}, []string{"NAME=VALUE"}},
		{[]string{nearest, "--set", "target=1,b"}, []string{"no number"}},
		{[]string{nearest, "--set", "target=" + write(t, "t.csv", "1,x\n2,3\n")}, []string{`line 1: "x" is no number`}},
		{[]string{nearest, "--set", "target=2,1", "--x0", writeArray(t, make([]float64, 4))}, []string{"x0"}},
		{[]string{nearest, "--set", "target=2,1", "--nats", "nats://127.0.0.1:1"}, []string{"has no table"}},
	} {
		mentions(t, start(t, slices.Concat([]string{"solve"}, c.args, []string{"--out", t.TempDir()})...).finish(2), c.want...)
	}
}

func TestTheCheckersWarningsAreKept(t *testing.T) {
	t.Parallel()
	game := write(t, "w.game", "x = var(\"x\", 2)\nminimize(x, mean(sum((x - columns(\"a_*\") * columns(\"b_*\")) ** 2)))\n")
	data, out := write(t, "t.csv", "a_u,a_v,b_v,b_u\n1,2,3,4\n"), t.TempDir()
	log := start(t, "solve", game, data, "--out", out).finish(0)
	if warnings := record(t, out).Warnings; len(warnings) != 1 {
		t.Fatalf("the warnings are %q", warnings)
	}
	mentions(t, log, "Warning")
	mentions(t, start(t, "explain", game, data).finish(0), "Warning")
}

func TestAGameTakesTheReadingFlags(t *testing.T) {
	t.Parallel()
	game := write(t, "m.game", "m = var(\"m\", 2)\nminimize(m, mean(sum((m - concat(label(), column(\"a\"))) ** 2)))\n")
	data, out := write(t, "t.csv", "kind,a,n\nno,1,3\nyes,5,1\nyes,,4\n"), t.TempDir()
	start(t, "solve", game, data, "--label", "kind", "--positive", "no", "--weight", "n", "--missing", "drop", "--out", out).finish(0)
	nearSolution(t, out, []float64{0.75, 2}, 1e-6)
}

func TestAGameIsToldOfALabelOnlyIfItMatters(t *testing.T) {
	t.Parallel()
	data := write(t, "t.csv", "a,b\n1,2\n3,5\n4,7\n")
	explain := func(target string) string {
		return start(t, "explain", write(t, "m.game", "w = var('w', features())\nminimize(w, mean((features() @ w - "+target+") ** 2))\n"), data).finish(0)
	}
	mentions(t, explain("label()"), `label "b"`)
	mentions(t, explain("1"), `"b" is unused`)
	if log := explain("column('b')"); strings.Contains(log, "label") {
		t.Error(log)
	}
}

func TestExplainSaysHowAGameWasUnderstood(t *testing.T) {
	t.Parallel()
	mentions(t, start(t, "explain", gameFile("screening.game"), gameFile("logistic.npz"), "--set", "limit=0.25").finish(0),
		"one player chooses w, c", "7 in all, and 1 multiplier", `"misses"`, "x (6 of a list), y", "limit = 0.25", "line 7: 1 constant mean", "a row takes")
	mentions(t, start(t, "explain", gameFile("cournot.game"), gameFile("cournot.csv")).finish(0), "each of 5 players", "at least 0; starts at 1", `"mean price"`)
	mentions(t, start(t, "explain", write(t, "k.game", "x = var(\"x\")\nminimize(x, maximum(x, -2 * x))\n")).finish(0), "names no column", "line 2: maximum")
}

func TestAResumeRefusesAChangedGame(t *testing.T) {
	t.Parallel()
	for status, flags := range map[int][]string{0: nil, stoppedShort: {"--max-iter", "2", "--method", "polyak-eg-ls"}} {
		out := t.TempDir()
		solve := func(text string, more ...string) *process { // each time from another path
			return start(t, slices.Concat([]string{"solve", write(t, "n.game", text), "--set", "target=2,1", "--out", out, "--resume"}, flags, more)...)
		}
		solve(nearestGame).finish(status)
		before := solution(t, out)
		mentions(t, solve(strings.Replace(nearestGame, "100", "99", 1)).finish(2), "the game's text was")
		mentions(t, solve(nearestGame, "--set", "weight=3").finish(2), `parameter "weight" was 1 and is now 3`)
		mentions(t, solve(nearestGame, "--set", "target=2,2").finish(2), `parameter "target" was`)
		mentions(t, solve(nearestGame, "--set", "weight=1").finish(status), "resuming")
		if !bytes.Equal(solution(t, out), before) {
			t.Error("x changed")
		}
	}
}

func TestThePapersMethodsSolveAGame(t *testing.T) {
	t.Parallel()
	// Every row has the same root, which the methods with mini-batches need in order to converge.
	game := write(t, "g.game", `a = column("a")
u, v = var("u", lower=0), var("v")
payoff = mean(a * ((u - 1) ** 2 / 2 + (u - 1) * (v - 2) - (v - 2) ** 2 / 2)) / mean(a)
minimize(u, payoff)
maximize(v, payoff)
`)
	data := write(t, "t.csv", "a\n"+strings.Repeat("1\n1.5\n2\n", 40))
	for _, method := range algorithms.Methods() {
		t.Run(method, func(t *testing.T) {
			out := t.TempDir()
			args := []string{"solve", game, data, "--method", method, "--tol", "0.01", "--out", out} // averages come slowly
			if algorithms.Uses(method, "gamma") {
				args = append(args, "--gamma", "0.3")
			}
			start(t, args...).finish(0)
			nearSolution(t, out, []float64{1, 2}, 0.05)
		})
	}
}

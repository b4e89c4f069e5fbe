//go:build unix

package e2e

import (
	"fmt"
	"math"
	"math/rand/v2"
	"path/filepath"
	"strings"
	"testing"

	"github.com/polyak-solver/polyak/internal/result"
)

func TestAKinkedGameKeepsItsBitsThroughAKill(t *testing.T) {
	t.Parallel()
	random, text := rand.New(rand.NewPCG(1, 2)), &strings.Builder{}
	for range 30_000 {
		a, b, c := random.Float64(), random.Float64(), random.Float64()
		fmt.Fprintf(text, "%.5f 1:%.5f 2:%.5f 3:%.5f\n", 0.7*a+0.2*b+0.1*c+0.3*random.NormFloat64(), a, b, c)
	}
	data := write(t, "data.svm", text.String())
	for name, text := range map[string]string{
		"quantile":   "w, c = var('w', X), var('c')\nmiss = label() - X @ w - c\nminimize([w, c], mean(maximum(0.9 * miss, -0.1 * miss)))",
		"market":     "p = var('p', X, lower=0, upper=1, start=1)\nminimize(p, mean(max(X * p)) - sum([0.1, 0.15, 0.4] * log(p)))",
		"capped sum": "w = var('w', X, total=1, upper=0.5)\nminimize(w, mean(abs(label() - X @ w)))",
	} {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			j := &job{t: t, shards: filepath.Join(dir, "shards"), out: filepath.Join(dir, "got"), want: filepath.Join(dir, "want"), problem: write(t, "k.game", "X = features()\n"+text)}
			start(t, "shard", data, "--for", j.problem, "--out", j.shards).finish(0)
			start(t, "solve", j.problem, j.shards, "--workers", "0", "--out", j.want).finish(0)
			want := record(t, j.want)
			if tied := want.Game.TiedRows; !(want.Smoothing > 0) || tied == nil || *tied == 0 || *tied > want.N/50 {
				t.Errorf("the smoothing is %v: %q", want.Smoothing, want.Summary)
			}

			// So late, the survivor has to find the other's working sets for itself.
			h := j.hold()
			h.held.Store(false)
			h.holdAt.Store(uint64(want.Rounds - 8))
			h.awaitHold(t)
			h.workers[0].kill()
			h.release()
			h.coordinator.finish(0)
			sameSolution(t, j.out, j.want)
			if got := record(t, j.out); got.Passes != want.Passes || got.Rounds != want.Rounds || *got.Game.TiedRows != *want.Game.TiedRows || len(got.Activity.Events) == 0 {
				t.Errorf("%v passes in %d rounds, want %v in %d: %v", got.Passes, got.Rounds, want.Passes, want.Rounds, got.Activity.Events)
			}

			for _, limit := range [][2]string{{"--max-iter", "1"}, {"--max-iter", fmt.Sprint(want.Iterations - 3)}, {"--max-passes", "3"}, {"--max-passes", fmt.Sprint(want.Passes / 2)}} {
				out := t.TempDir()
				log := start(t, "solve", j.problem, j.shards, "--workers", "0", "--out", out, limit[0], limit[1]).finish(stoppedShort)
				r := record(t, out)
				if math.IsNaN(solutionOf(out)[0]) || r.Smoothing < want.Smoothing || r.Game.TiedRows != nil ||
					!exists(out, result.ReportFile) || !exists(out, result.SolutionFile) || strings.Contains(log, "NaN") {
					t.Errorf("%s leaves the smoothing %v:\n%s", limit, r.Smoothing, log)
				}
			}
		})
	}
}

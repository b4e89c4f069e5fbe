//go:build unix

package e2e

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/polyak-solver/polyak/coordinator"
	"github.com/polyak-solver/polyak/internal/game/syntax"
	"github.com/polyak-solver/polyak/internal/model"
	"github.com/polyak-solver/polyak/internal/sums"
	"github.com/polyak-solver/polyak/messages"
	"github.com/polyak-solver/polyak/problems"
	"github.com/polyak-solver/polyak/shard"
)

// The shards are made for a built-in problem, and the workers are told nothing of the game.
func TestAGameKeepsItsBitsThroughKillsAndAResume(t *testing.T) {
	t.Parallel()
	for method, updates := range map[string]string{"auto": "7", "dec-polyak-seg-ls": "60"} {
		t.Run(method, func(t *testing.T) {
			j := newJob(t, gameFile("capped.game"), sparseData(t, 3000, narrow), "--method", method, "--max-iter", updates, "--set", "limit=0.25")
			h := j.hold("--checkpoint-every", "1ns")
			h.workers[0].kill()
			h.held.Store(false)
			h.holdAt.Store(40)
			h.awaitHold(t)
			eventually(t, "a checkpoint", func() bool { return exists(j.out, "checkpoint.bin") })
			h.coordinator.kill()
			h.release()
			j.workers(h.address, "c")
			j.verify(j.solve("--resume", "--nats", h.address, "--workers", "2"))
			j.worked("b", "c")
			if r := record(t, j.out); r.ResumedAt == nil || *r.ResumedAt >= r.Iterations {
				t.Error("it was not resumed in the middle")
			}
			multipliers := func(dir string) string { return string(must(os.ReadFile(filepath.Join(dir, "multipliers.npy")))) }
			if multipliers(j.out) != multipliers(j.want) {
				t.Error("the multipliers differ")
			}
		})
	}
}

func TestLargeParametersReachAWorkerOverALossyLink(t *testing.T) {
	t.Parallel()
	values := make([]float64, 200_000) // some MB as text, and several times the broker's max_payload
	for k := range values {
		values[k] = 1 / float64(k+3)
	}
	game := write(t, "big.game", "x = var(\"x\")\nminimize(x, mean((x - column(\"a\") * sum(param(\"big\"))) ** 2))\n")
	data, want, got := write(t, "t.csv", "when,a\nMonday,1\nTuesday,2\n"), t.TempDir(), t.TempDir()
	solve := []string{"solve", game, data, "--set", "big=" + writeArray(t, values)}
	start(t, append(solve, "--out", want)...).finish(0)

	_, address := startBroker(t, "127.0.0.1:0")
	p := startProxy(t, address, 1<<30)
	p.lossy.Store(true)
	start(t, "worker", data, "--for", game, "--nats", address)
	start(t, append(solve, "--out", got, "--nats", p.address)...).finish(0)
	sameSolution(t, got, want)
}

// unchecked is a problem that claims to be a game which no coordinator would accept.
type unchecked struct {
	problems.Problem
	identity model.Identity
}

func (u unchecked) Identity() model.Identity { return u.identity }

func TestAWorkerRefusesATextPastTheLimits(t *testing.T) {
	t.Parallel()
	shards := t.TempDir()
	start(t, "shard", example("wdbc.csv"), "--out", shards).finish(0)
	data := must(shard.Open(shards))
	_, address := startBroker(t, "127.0.0.1:0")
	worker := start(t, "worker", shards, "--nats", address)
	worker.await("waiting for a run")
	for name, text := range map[string]string{
		"long.game": strings.Repeat("# padding\n", syntax.MaxBytes/8), "deep.game": "x = " + strings.Repeat("(", 1000), "wide.game": `x = var("x", 1e9)`,
	} {
		spec := must(json.Marshal(problems.Spec{Name: problems.GameName, Game: &problems.Game{File: name, Text: text}}))
		problem := unchecked{must(problems.New(problems.Spec{Name: "logistic"}, data)), model.Identity{Name: problems.GameName, Spec: spec, Fingerprint: data.Fingerprint}}
		if _, err := coordinator.Solve(t.Context(), problem, coordinator.Config{NATS: address, WorkerTimeout: time.Second}); err == nil {
			t.Errorf("%s was solved", name)
		}
		worker.await("turned away.*" + name)
	}
}

func TestAWorkerTooOldForGamesIsNamed(t *testing.T) {
	t.Parallel()
	_, address := startBroker(t, "127.0.0.1:0")
	old, job := must(nats.Connect(address)), must(messages.ParseJob(""))
	defer old.Close()
	// This is all that such a worker says: it knows no Games, and gives a reason that would mislead.
	must(old.Subscribe(job.Calls(), func(call *nats.Msg) {
		h, _, _ := messages.Split(call.Data)
		hello := messages.Hello{Name: "old", Sums: sums.Revision, Refusal: "it holds other data"}
		_ = old.Publish(job.Inbox(h.Run), messages.Control(messages.Header{Kind: messages.KindHello, Run: h.Run, Sender: 1}, hello))
	}))
	start(t, "solve", gameFile("capped.game"), example("wdbc.csv"), "--nats", address, "--out", t.TempDir()).await("too old for games")
}

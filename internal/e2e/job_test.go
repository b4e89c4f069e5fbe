//go:build unix

package e2e

import (
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

const stoppedShort = 3

// sparseData is a LIBSVM file with its last index at dim.
func sparseData(t *testing.T, rows, dim int) string {
	rng := rand.New(rand.NewPCG(1, 2))
	var text strings.Builder
	for i := range rows {
		fmt.Fprint(&text, 1-2*rng.IntN(2))
		for band := range 20 {
			fmt.Fprintf(&text, " %d:%.3f", 1+band*(dim/20)+rng.IntN(dim/20-1), rng.NormFloat64())
		}
		if i == 0 {
			fmt.Fprintf(&text, " %d:1", dim)
		}
		text.WriteByte('\n')
	}
	return write(t, "data.svm", text.String())
}

// job is a solve that runs to its budget, and the undisturbed local run to compare with.
type job struct {
	t                 *testing.T
	shards, out, want string
	problem           string
	flags             []string
}

func newJob(t *testing.T, problem, data string, flags ...string) *job {
	dir := t.TempDir()
	j := &job{t, filepath.Join(dir, "shards"), filepath.Join(dir, "got"), filepath.Join(dir, "want"), problem, append([]string{"--tol", "0"}, flags...)}
	start(t, "shard", data, "--out", j.shards).finish(0)
	start(t, slices.Concat([]string{"solve", problem, data, "--workers", "0", "--out", j.want}, j.flags)...).finish(stoppedShort)
	return j
}

// forBothMethods runs a test with auto and with dec-polyak-seg-ls, each for 50 rounds or more.
func forBothMethods(t *testing.T, dim int, test func(*testing.T, *job)) {
	t.Parallel()
	for method, updates := range map[string]string{"auto": "7", "dec-polyak-seg-ls": "40"} {
		t.Run(method, func(t *testing.T) {
			t.Parallel()
			test(t, newJob(t, "logistic", sparseData(t, 3000, dim), "--method", method, "--max-iter", updates))
		})
	}
}

func (j *job) solve(flags ...string) *process {
	return start(j.t, slices.Concat([]string{"solve", j.problem, j.shards, "--out", j.out}, j.flags, flags)...)
}

func (j *job) workers(broker string, names ...string) []*process {
	var started []*process
	for _, name := range names {
		started = append(started, start(j.t, "worker", j.shards, "--nats", broker, "--name", name, "--threads", "1"))
	}
	return started
}

// verify waits for the end, and checks the bits and that each event came in the middle of the run.
func (j *job) verify(coordinator *process, events ...string) {
	j.t.Helper()
	coordinator.finish(stoppedShort)
	sameSolution(j.t, j.out, j.want)
	r := record(j.t, j.out)
	for _, want := range events {
		found := false
		for _, e := range r.Activity.Events {
			found = found || strings.HasPrefix(e.Text, want) && e.Round > 1 && e.Round < r.Rounds
		}
		if !found {
			j.t.Errorf("no %q within the %d rounds: %v", want, r.Rounds, r.Activity.Events)
		}
	}
}

// worked fails unless each named worker summed some rows.
func (j *job) worked(names ...string) {
	j.t.Helper()
	for _, w := range record(j.t, j.out).Activity.Workers {
		if w.Rows > 0 {
			names = slices.DeleteFunc(names, func(name string) bool { return name == w.Name })
		}
	}
	if len(names) > 0 {
		j.t.Errorf("%q did no work", names)
	}
}

// held is a run on two workers, stopped at a round in its middle.
type held struct {
	*proxy
	broker, coordinator *process
	address             string
	workers             []*process
}

func (j *job) hold(flags ...string) *held {
	h := &held{}
	h.broker, h.address = startBroker(j.t, "127.0.0.1:0")
	h.proxy, h.workers = startProxy(j.t, h.address, 20), j.workers(h.address, "a", "b")
	h.coordinator = j.solve(append([]string{"--nats", h.proxy.address, "--workers", "2"}, flags...)...)
	h.awaitHold(j.t)
	return h
}

package coordinator_test

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"go.uber.org/goleak"
	"go.uber.org/zap"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/coordinator"
	"github.com/polyak-solver/polyak/internal/broker"
	"github.com/polyak-solver/polyak/internal/sample"
	"github.com/polyak-solver/polyak/internal/sums"
	"github.com/polyak-solver/polyak/messages"
	"github.com/polyak-solver/polyak/problems"
	"github.com/polyak-solver/polyak/shard"
	"github.com/polyak-solver/polyak/worker"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func table(t testing.TB, seed uint64, n, features int, density float64) *shard.Dataset {
	data := must(shard.Build(t.Context(), sample.Rows(sample.Table(seed, n, features, density))))
	t.Cleanup(func() { _ = data.Close() })
	return data
}

func logistic(data *shard.Dataset) problems.Problem {
	return must(problems.New(problems.Spec{Name: "logistic", L2: 1e-3, Intercept: true}, data))
}

// testbed is a broker with no socket.
type testbed struct {
	testing.TB
	options []nats.Option
}

func newTestbed(t testing.TB, maxPayload int32) *testbed {
	options := must(broker.Config{}.Options())
	options.MaxPayload = maxPayload
	b := must(broker.Start(options, zap.NewNop()))
	t.Cleanup(b.Close)
	return &testbed{t, []nats.Option{b.InProcess()}}
}

func (b *testbed) serve(data *shard.Dataset, job string, workers, threads int) {
	var running sync.WaitGroup
	b.Cleanup(running.Wait)
	for range workers {
		running.Go(func() {
			if err := worker.ServeData(b.Context(), data, worker.Config{NATS: nats.DefaultURL, Options: b.options, Job: job, Threads: threads}); err != nil {
				b.Error(err)
			}
		})
	}
}

func (b *testbed) config(job string, workers int, settings algorithms.Settings) coordinator.Config {
	return coordinator.Config{Settings: settings, NATS: nats.DefaultURL, Options: b.options, Job: job, Workers: workers}
}

func TestAnyClusterGivesTheSameBits(t *testing.T) {
	for name, data := range map[string]*shard.Dataset{"dense": table(t, 1, 500, 40, 1), "sparse": table(t, 2, 500, 2500, 0.01), "five rows": table(t, 3, 5, 3, 1)} {
		for _, cluster := range [][2]int{{1, 1}, {1, 2}, {2, 1}, {3, 2}, {7, 1}} {
			t.Run(fmt.Sprint(name, cluster), func(t *testing.T) {
				bed := newTestbed(t, 4096) // so that vectors travel in chunks
				bed.serve(data, "", cluster[0], cluster[1])
				for _, method := range []string{"auto", "polyak-eg-ls", "dec-polyak-seg-ls", "vr-polyak-seg"} {
					settings := algorithms.Settings{Method: method, MaxIter: 8}
					want := must(coordinator.Solve(t.Context(), logistic(data), coordinator.Config{Settings: settings, Threads: 1}))
					got := must(coordinator.Solve(t.Context(), logistic(data), bed.config("", cluster[0], settings)))
					if !slices.Equal(got.X, want.X) || got.Passes != want.Passes || !slices.Equal(got.Summary, want.Summary) || len(got.Workers) != cluster[0] {
						t.Errorf("%s differs on %d workers", method, len(got.Workers))
					}
				}
			})
		}
	}
}

func TestSixtyFourWorkersGiveTheSameBits(t *testing.T) {
	dir := t.TempDir()
	must(shard.Write(t.Context(), sample.Rows(sample.Table(4, 2000, 20, 1)), dir, 100))
	data := must(shard.Open(dir))
	t.Cleanup(func() { _ = data.Close() })
	bed := newTestbed(t, 0)
	bed.serve(data, "", 64, 1)
	want := must(coordinator.Solve(t.Context(), logistic(data), coordinator.Config{}))
	got := must(coordinator.Solve(t.Context(), logistic(data), bed.config("", 64, algorithms.Settings{})))
	if !slices.Equal(got.X, want.X) || len(got.Workers) != 64 || slices.ContainsFunc(got.Workers, func(w coordinator.WorkerShare) bool { return w.Rows == 0 }) {
		t.Errorf("the bits differ, or not all worked: %+v", got.Workers)
	}
}

func TestResumingAtEveryUpdateGivesTheSameBits(t *testing.T) {
	dense, wide := table(t, 5, 7000, 300, 1), table(t, 6, 300, 2500, 0.01)
	for name, p := range map[string]problems.Problem{
		"batch Jacobian": logistic(dense), "diagonal": logistic(wide),
		"constant Jacobian": must(problems.New(problems.Spec{Name: "auc"}, table(t, 8, 30000, 300, 1))),
		"constrained":       must(problems.New(problems.Spec{Name: "group-dro", L2: 1e-3, Intercept: true}, table(t, 7, 90, 5, 1))),
	} {
		for _, method := range []string{"auto", "vr-polyak-seg"} {
			config := coordinator.Config{Settings: algorithms.Settings{Method: method, MaxIter: 9}}
			want := must(coordinator.Solve(t.Context(), p, config))
			config.Checkpoint, config.Resume = filepath.Join(t.TempDir(), "checkpoint"), true
			var got *coordinator.Result
			for config.Settings.MaxIter = 1; config.Settings.MaxIter <= want.Iterations; config.Settings.MaxIter++ {
				got = must(coordinator.Solve(t.Context(), p, config))
			}
			if !slices.Equal(got.X, want.X) || got.ResumedAt != want.Iterations-1 {
				t.Errorf("%s, %s: the bits differ after a resume at %d of %d", name, method, got.ResumedAt, want.Iterations)
			}
		}
	}
}

func TestResumingSomethingElseNamesTheDifference(t *testing.T) {
	data := table(t, 1, 50, 4, 1)
	config := coordinator.Config{Settings: algorithms.Settings{Method: "polyak-seg-ls", MaxIter: 2}, Checkpoint: filepath.Join(t.TempDir(), "checkpoint"), Resume: true}
	must(coordinator.Solve(t.Context(), logistic(data), config))
	config.Settings.Batch = 5
	_, err := coordinator.Solve(t.Context(), must(problems.New(problems.Spec{Name: "logistic", L2: 1, Intercept: true}, table(t, 2, 50, 4, 1))), config)
	for _, want := range []string{"batch was 32 and is now 5", "l2 was 0.001 and is now 1", "data was"} {
		if !errors.Is(err, coordinator.ErrInvalid) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestJobsShareABrokerWithoutMixing(t *testing.T) {
	bed := newTestbed(t, 0)
	var running sync.WaitGroup
	for seed, job := range []string{"one", "two"} {
		data := table(t, uint64(seed), 200, 5, 1)
		bed.serve(data, job, 2, 1)
		running.Go(func() {
			settings := algorithms.Settings{Method: "dec-polyak-seg-ls", MaxIter: 300}
			want := must(coordinator.Solve(t.Context(), logistic(data), coordinator.Config{Settings: settings}))
			if got := must(coordinator.Solve(t.Context(), logistic(data), bed.config(job, 2, settings))); !slices.Equal(got.X, want.X) {
				t.Errorf("job %s was disturbed: %v", job, got.Events)
			}
		})
	}
	running.Wait()
}

func TestAWorkerWithOtherDataIsTurnedAway(t *testing.T) {
	bed := newTestbed(t, 0)
	bed.serve(table(t, 2, 50, 4, 1), "", 1, 1)
	config := bed.config("", 1, algorithms.Settings{})
	config.WorkerTimeout = time.Second
	if _, err := coordinator.Solve(t.Context(), logistic(table(t, 1, 50, 4, 1)), config); err == nil || !strings.Contains(err.Error(), "holds other data") {
		t.Errorf("got %v", err)
	}
}

func TestAnotherProtocolVersionIsTurnedAwayFromBothSides(t *testing.T) {
	bed, data := newTestbed(t, 0), table(t, 1, 50, 4, 1)
	peer := must(nats.Connect("", bed.options...))
	defer peer.Close()
	const future = messages.Version + 1
	must(peer.Subscribe(messages.Job("a").Calls(), func(m *nats.Msg) {
		h, _, _ := messages.Split(m.Data)
		_ = peer.Publish(messages.Job("a").Inbox(h.Run), messages.Header{Version: future, Kind: messages.KindHello, Run: h.Run, Sender: 5}.Append(nil))
	}))
	must(peer.Subscribe(messages.Job("b").Calls(), func(m *nats.Msg) {
		if h, _, _ := messages.Split(m.Data); h.Kind == messages.KindHello {
			_ = peer.Publish(m.Subject, messages.Header{Version: future, Kind: messages.KindCall, Run: 7, Sender: 7}.Append(nil))
		}
	}))
	_ = peer.Flush()
	config := bed.config("a", 1, algorithms.Settings{})
	config.WorkerTimeout = time.Second
	_, coordinatorErr := coordinator.Solve(t.Context(), logistic(data), config)
	workerErr := worker.ServeData(t.Context(), data, worker.Config{NATS: nats.DefaultURL, Options: bed.options, Job: "b", ExitAfterRun: true})
	for _, err := range []error{coordinatorErr, workerErr} {
		if err == nil || !strings.Contains(err.Error(), "protocol version") {
			t.Errorf("got %v", err)
		}
	}
}

// faulty is a user's problem that fails as it is told to.
type faulty func() error

func (faulty) Dim() int                              { return 1 }
func (faulty) Len() int                              { return 3 }
func (f faulty) Add(sum, _ []float64, _ []int) error { sum[0]++; return f() }

func TestAnOlderWorkerIsRefusedWithBothVersions(t *testing.T) {
	bed := newTestbed(t, 0)
	old := must(nats.Connect("", bed.options...))
	defer old.Close()
	must(old.Subscribe(messages.Job("a").Calls(), func(m *nats.Msg) {
		h, _, _ := messages.Split(m.Data)
		_ = old.Publish(messages.Job("a").Inbox(h.Run), messages.Control(messages.Header{Kind: messages.KindHello, Run: h.Run, Sender: 5}, messages.Hello{Name: "old"}))
	}))
	config := bed.config("a", 1, algorithms.Settings{})
	config.WorkerTimeout = time.Second
	_, err := coordinator.Solve(t.Context(), logistic(table(t, 1, 50, 4, 1)), config)
	if want := fmt.Sprintf("protocol version 1.1, and the coordinator version 1.%d", sums.Revision); err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v", err)
	}
}

func TestAUsersErrorOrPanicReachesTheCoordinator(t *testing.T) {
	for want, p := range map[string]faulty{"no licence": func() error { return errors.New("no licence") }, "out of paper": func() error { panic("out of paper") }} {
		bed := newTestbed(t, 0)
		served := make(chan error)
		go func() {
			served <- worker.Serve(t.Context(), p, worker.Config{NATS: nats.DefaultURL, Options: bed.options, ExitAfterRun: true})
		}()
		result, err := coordinator.Solve(t.Context(), p, bed.config("", 1, algorithms.Settings{}))
		if err == nil || !strings.Contains(err.Error(), want) || result.Status != algorithms.Failed || <-served != nil {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestASlowWorkerIsNotTakenForDead(t *testing.T) {
	var once sync.Once
	p := faulty(func() error {
		once.Do(func() { time.Sleep(messages.Silence + 3*messages.Beat) })
		return nil
	})
	bed := newTestbed(t, 0)
	ctx, cancel := context.WithCancel(t.Context())
	served := make(chan error)
	go func() { served <- worker.Serve(ctx, p, worker.Config{NATS: nats.DefaultURL, Options: bed.options}) }()
	result := must(coordinator.Solve(ctx, p, bed.config("", 1, algorithms.Settings{MaxIter: 1})))
	if cancel(); <-served != nil || result.Events != nil {
		t.Errorf("events: %v", result.Events)
	}
}

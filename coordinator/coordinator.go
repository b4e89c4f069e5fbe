package coordinator

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/zap"
	"golang.org/x/sync/errgroup"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/cluster"
	"github.com/polyak-solver/polyak/internal/defaults"
	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/link"
	"github.com/polyak-solver/polyak/internal/reduce"
	"github.com/polyak-solver/polyak/internal/sums"
	"github.com/polyak-solver/polyak/messages"
	"github.com/polyak-solver/polyak/problems"
)

// ErrInvalid marks an error in the configuration, or a checkpoint that cannot be resumed.
var ErrInvalid = errors.New("invalid")

type invalidError struct{ error }

func (invalidError) Is(target error) bool { return target == ErrInvalid }

// Config says how and where to solve. The zero value runs auto in this process, on all cores.
type Config struct {
	// Settings steer the method. Save and Resume are the coordinator's own.
	Settings algorithms.Settings

	NATS          string        // server URLs, separated by commas; "" sums in this process
	Options       []nats.Option // credentials, TLS and the like
	Job           string        // "" is "default"
	Workers       int           // to wait for before the first round; 0 is 1
	WorkerTimeout time.Duration // how long a shard may have no live holder; 0 is a minute
	Threads       int           // without NATS; 0 is one for each core

	// StandardErrors asks for Result.StandardErrors.
	StandardErrors bool

	Checkpoint      string        // a file, written periodically and at the end; "" is none
	CheckpointEvery time.Duration // 0 is 30 seconds
	Resume          bool          // continue from Checkpoint, if it exists
	// AroundCheckpoint, if set, is given each write of Checkpoint to run, so that it can refuse it, or copy the file afterwards.
	AroundCheckpoint func(write func() error) error

	Logger  *zap.Logger           // nil logs nothing
	Metrics prometheus.Registerer // nil exports nothing
	// ObserveRound, if set, sees each sum once it has come in, or failed.
	ObserveRound func(Round)
}

// Result is the method's result, and what happened around it.
type Result struct {
	algorithms.Result
	Settings algorithms.Settings  // with the defaults filled in
	Metrics  map[string]any       // of a problems.Reporter
	Summary  []string             // the metrics in words
	Game     *problems.GameRecord // nil unless the problem is a game, and has an answer
	Trace    []TracePoint
	// StandardErrors has the sampling error of each unknown, or NaN where it has none; Warnings then say why.
	// It is nil unless Config asks for it.
	StandardErrors []float64
	// ResumedAt is the iteration of the checkpoint that the run continued from, or −1.
	ResumedAt int
	Activity
}

// Activity is where the time of one call of Solve went, in seconds, and who did the work.
type Activity struct {
	Seconds     float64 `json:"-"`           // the four below together
	Compute     float64 `json:"compute"`     // the typical worker of each round
	Network     float64 `json:"network"`     // the rest of the way to its answer
	Waiting     float64 `json:"waiting"`     // on the other workers, and on lost messages
	Coordinator float64 `json:"coordinator"` // the method's own arithmetic, and checkpoints

	Workers []WorkerShare `json:"workers"`
	Events  []Event       `json:"events"`
	// EventsCut counts those that came after the list was full.
	EventsCut int `json:"events_cut,omitempty"`
}

// WorkerShare is the work of one worker.
type WorkerShare struct {
	Name    string  `json:"name"`
	Kernel  string  `json:"kernel"`
	Threads int     `json:"threads"`
	Rows    int64   `json:"rows"` // summed over all rounds
	Compute float64 `json:"compute"`
	// Awaited is the part of Activity.Waiting that was spent on this worker.
	Awaited  float64 `json:"awaited"`
	Restarts int     `json:"restarts,omitempty"`
}

// Event is a worker joining late, failing or being turned away.
type Event struct {
	Seconds float64 `json:"seconds"`
	Round   int     `json:"round"`
	Text    string  `json:"text"`
}

// Solve solves problem. Stopping short of the tolerance is no error: read
// Result.Status. If the run began and then failed, or ctx ended, the error comes with
// the Result of the last whole update, which is also the checkpoint.
func Solve(ctx context.Context, problem problems.Problem, config Config) (*Result, error) {
	m, err := sums.Of(problem)
	if err != nil {
		return nil, invalidError{err}
	}
	if err := config.resolve(m); err != nil {
		return nil, invalidError{err}
	}
	rec, err := newRecorder(m, &config)
	if err != nil {
		return nil, invalidError{err}
	}
	unregister, err := rec.register(config.Metrics)
	if err != nil {
		return nil, err
	}
	defer unregister()

	var adder summer = &local{model: m, log: config.Logger, engine: reduce.NewEngine(m, config.Threads)}
	rec.connected.Store(config.NATS == "")
	if config.NATS != "" {
		c, err := openRemote(ctx, m, &config, rec)
		if err != nil {
			return nil, err
		}
		defer c.close()
		adder = c
	}
	return run(ctx, newOperator(m, adder).watchedBy(config.ObserveRound), rec)
}

func (c *Config) resolve(m *sums.Model) (err error) {
	switch {
	case c.Workers < 0 || c.Threads < 0 || c.WorkerTimeout < 0 || c.CheckpointEvery < 0:
		return errors.New("workers, threads, worker-timeout and checkpoint-every must not be negative")
	case c.Resume && c.Checkpoint == "":
		return errors.New("resume needs a checkpoint file")
	case c.Settings.Save != nil || c.Settings.Resume != nil:
		return errors.New("the coordinator sets Settings.Save and Settings.Resume: use Checkpoint and Resume")
	}
	if _, err := messages.ParseJob(c.Job); err != nil {
		return err
	}
	if c.NATS != "" {
		if _, err := link.Redact(c.NATS); err != nil {
			return err
		}
		if len(m.Spec) > cluster.MaxGame {
			return fmt.Errorf("the game's parameters take %d MiB as text, and workers take at most %d MiB: make them columns, or solve with no workers (--workers 0)", len(m.Spec)>>20, cluster.MaxGame>>20)
		}
	}
	c.Workers, c.Logger = cmp.Or(c.Workers, defaults.Workers), cmp.Or(c.Logger, zap.NewNop())
	c.WorkerTimeout, c.CheckpointEvery = cmp.Or(c.WorkerTimeout, defaults.WorkerTimeout), cmp.Or(c.CheckpointEvery, defaults.CheckpointEvery)
	if c.Settings, err = m.Resolve(c.Settings); err != nil {
		return err
	}
	if multipliers := m.Dim() - m.Unknowns(); c.Settings.X0 != nil && multipliers > 0 {
		c.Settings.X0 = kernel.Join(c.Settings.X0, make([]float64, multipliers))
	}
	return nil
}

func run(ctx context.Context, op *operator, rec *recorder) (*Result, error) {
	settings := rec.begin()
	if err := op.calibrate(ctx, settings.Resume != nil); err != nil {
		return nil, err
	}
	if rec.config.StandardErrors {
		if err := op.checkStandardErrors(settings); err != nil {
			return nil, invalidError{err}
		}
	}
	if settings.Resume == nil {
		if err := op.verifyAtStart(ctx, &settings); err != nil {
			return nil, err
		}
	}
	solved, err := algorithms.Solve(ctx, op, settings)
	if solved == nil {
		return nil, invalidError{err}
	}
	if err == nil {
		if err = op.verifyNear(ctx, solved.X, settings.Set, "near where the run ended"); err == nil {
			err = op.review(ctx, solved, settings.X0)
		}
		if errors.Is(err, ErrInvalid) {
			return nil, err
		} else if err != nil {
			solved.Status, solved.Message = algorithms.Failed, err.Error()
		}
	}
	result := &Result{Result: *solved, Settings: rec.config.Settings, ResumedAt: rec.resumedAt}
	if result.Trace = rec.trace.withLast(rec.point(solved.Progress)); rec.config.StandardErrors && err == nil {
		err = op.addStandardErrors(ctx, result)
	}
	result.Activity = op.sums.activity()
	result.Seconds = time.Since(rec.began).Seconds()
	result.Coordinator = max(result.Seconds-result.Compute-result.Network-result.Waiting, 0)
	// The disk takes the checkpoint while the workers sum the metrics.
	var saving errgroup.Group
	if solved.State != nil && rec.config.Checkpoint != "" && !rec.saveFailed {
		saving.Go(func() error { return rec.write(solved.State) })
	}
	if reporter, ok := op.problem.(problems.Reporter); ok && err == nil && solved.Status != algorithms.Diverged {
		if _, kinked := op.focuser(); kinked && solved.Status != algorithms.Converged {
			op.Smooth(0) // the rows that some stage splits are not those of a solution, and go uncounted
		}
		err = result.addReport(reporter, op.ownTotal(ctx))
	}
	if saveErr := saving.Wait(); saveErr != nil {
		err = errors.Join(err, saveErr)
	}
	if _, ok := op.model.Problem.(sums.Saddle); ok {
		own := op.model.Unknowns()
		result.X, result.Iterate, result.Multipliers = result.X[:own:own], result.Iterate[:own:own], result.X[own:]
	}
	return result, err
}

func (r *Result) addReport(reporter problems.Reporter, total problems.Total) error {
	report, err := reporter.Report(r.X, total)
	if err != nil {
		return fmt.Errorf("computing the metrics: %w", err)
	}
	r.Metrics, r.Summary, r.Game = report.Metrics, report.Summary, report.Game
	r.Warnings = append(r.Warnings, report.Warnings...)
	return nil
}

// local sums in this process, along the same tree as a cluster.
type local struct {
	model  *sums.Model
	log    *zap.Logger
	engine *reduce.Engine
	out    []float64
	spent  time.Duration
	rows   int64
}

func (l *local) sum(ctx context.Context, job *reduce.Job, length, rows int) ([]float64, error) {
	began := time.Now()
	l.out = kernel.Resize(l.out, length)
	err := l.engine.Sum(ctx, l.out, job)
	l.spent, l.rows = l.spent+time.Since(began), l.rows+int64(rows)
	for _, cause := range l.model.Survived() {
		l.log.Warn("a sum failed, and was tried again", zap.String("reason", cluster.Printable(cause.Error())))
	}
	return l.out, err
}

func (l *local) activity() Activity {
	seconds := l.spent.Seconds()
	return Activity{Compute: seconds, Workers: []WorkerShare{{Name: "coordinator", Kernel: kernel.Name(), Threads: l.engine.Threads(), Rows: l.rows, Compute: seconds}}}
}

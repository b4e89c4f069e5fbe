package coordinator

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/cespare/xxhash/v2"
	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/zap"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/checkpoint"
	"github.com/polyak-solver/polyak/internal/game"
	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/meter"
	"github.com/polyak-solver/polyak/internal/sums"
	"github.com/polyak-solver/polyak/problems"
)

// The coordinator's own arrays in a checkpoint, beside the method's.
const (
	traceArray   = "coordinator/trace"
	secondsArray = "coordinator/seconds"
	errorsArray  = "coordinator/trace_errors"
)

// recorder keeps the trace, the checkpoint and the exported metrics of a run.
type recorder struct {
	config   *Config
	identity map[string]string
	trace    trace

	resumed    algorithms.State
	resumedAt  int
	earlier    float64 // seconds spent before the resume
	began      time.Time
	savedAt    time.Time
	saveFailed bool

	mu            sync.Mutex
	latest        algorithms.Progress
	connected     atomic.Bool
	workers, lost atomic.Int64
}

func newRecorder(m *sums.Model, config *Config) (*recorder, error) {
	r := &recorder{config: config, resumedAt: -1, trace: trace{make([]TracePoint, 0, maxTrace), 1}}
	r.latest.Relative = math.NaN()
	if config.Checkpoint != "" {
		r.identity = identify(m, &config.Settings)
	}
	if !config.Resume {
		return r, nil
	}
	saved, err := checkpoint.Read(config.Checkpoint)
	if errors.Is(err, os.ErrNotExist) {
		config.Logger.Info("no checkpoint to resume; starting afresh")
		return r, nil
	} else if err != nil {
		return nil, err
	}
	if err := saved.Match(r.identity); err != nil {
		return nil, fmt.Errorf("cannot resume %s: %w", config.Checkpoint, err)
	}
	if len(saved.Arrays["iterations"]) != 1 || len(saved.Arrays[secondsArray]) != 1 {
		return nil, fmt.Errorf("checkpoint %s: it holds no run", config.Checkpoint)
	}
	r.resumed, r.resumedAt, r.earlier = saved.Arrays, int(saved.Arrays["iterations"][0]), saved.Arrays[secondsArray][0]
	r.trace.decode(saved.Arrays[traceArray], saved.Arrays[errorsArray])
	config.Logger.Info("resuming", zap.Int("iteration", r.resumedAt))
	return r, nil
}

// identify lists all that decides the iterates. When to stop, and who sums, do not.
// A value at its zero is left out, so that a new setting does not orphan old checkpoints.
func identify(m *sums.Model, s *algorithms.Settings) map[string]string {
	var spec problems.Spec
	_ = json.Unmarshal(m.Spec, &spec) // a user's problem has none
	identity := map[string]string{}
	for name, value := range map[string]any{
		"problem": m.Name, "data": m.Fingerprint,
		"l2": spec.L2, "intercept": spec.Intercept, "lambda": spec.Lambda, "positive": spec.Positive,
		"lasso": spec.Lasso, "loss": spec.Loss, "share": spec.Share, "nu": spec.Nu,
		"method": s.Method, "batch": s.Batch, "seed": s.Seed, "gamma": s.Gamma, "critical": s.Critical, "beta": s.Beta,
		"lipschitz": s.Lipschitz, "holder": s.Holder, "l0": s.L0, "l1": s.L1, "decreasing": s.Decreasing,
		"x0": digest(s.X0), "bounds": digest(outline(s.Set)), "constraints": digestConstraints(s.Constraints),
	} {
		if text := fmt.Sprint(value); text != "" && (text != "0" || name == "seed") && text != "false" {
			identity[name] = text
		}
	}
	if p, ok := m.Problem.(interface{ Engine() *game.Game }); ok {
		identifyGame(identity, p.Engine())
	} else if p, ok := m.Problem.(sums.Kinked); ok && p.HasKinks() && s.Method == "auto" {
		identity["smoothing"] = "a path" // a checkpoint from before there were paths holds no place on one
	}
	return identity
}

// identifyGame takes the parameters in force, so it does not matter how they were given, or where the text lies.
func identifyGame(identity map[string]string, g *game.Game) {
	identity["the game's text"] = fmt.Sprintf("%016x", xxhash.Sum64String(g.Source.Text))
	for name, array := range g.Parameters {
		value := fmt.Sprint(array.Values[0])
		if len(array.Values) > 1 {
			value = fmt.Sprintf("%s (shape %v)", digest(array.Values), array.Shape)
		}
		identity[fmt.Sprintf("parameter %q", name)] = value
	}
}

func digest(values []float64) string {
	if values == nil {
		return ""
	}
	return fmt.Sprintf("%016x", xxhash.Sum64(kernel.Bytes(values)))
}

func digestConstraints(constraints []algorithms.Constraint) string {
	if len(constraints) == 0 {
		return ""
	}
	// Stored checkpoints have the digest of just this text, which leaves out the names.
	text := []byte{'['}
	for _, c := range constraints {
		text = fmt.Appendf(text, "{%v %v %v %v} ", c.Index, c.Values, c.Bound, c.Equal)
	}
	text[len(text)-1] = ']'
	return fmt.Sprintf("%016x", xxhash.Sum64(text))
}

// outline tells feasible sets apart by where they send a few points.
func outline(set algorithms.Set) []float64 {
	if set == nil {
		return nil
	}
	var all []float64
	for _, size := range []float64{-1e30, 1e30, 0.25} {
		point := make([]float64, set.Dim())
		for j := range point {
			point[j] = size * float64(1+j%7)
		}
		set.Project(point)
		all = append(all, point...)
	}
	return all
}

// begin starts the clock, and returns the settings with the recorder's hooks in them.
func (r *recorder) begin() algorithms.Settings {
	r.began, r.savedAt = time.Now(), time.Now()
	settings := r.config.Settings
	settings.Resume, settings.Observe = r.resumed, r.observe
	if r.config.Checkpoint != "" {
		settings.Save = r.saveIfDue
	}
	r.resumed = nil
	return settings
}

func (r *recorder) seconds() float64 { return r.earlier + time.Since(r.began).Seconds() }

func (r *recorder) point(p algorithms.Progress) TracePoint {
	return TracePoint{p.Iterations, p.Rejected, p.Passes, r.seconds(), p.Gamma, p.Alpha, p.Residual, p.Relative, p.EstimatedError}
}

func (r *recorder) observe(p algorithms.Progress) {
	r.trace.add(r.point(p))
	if r.config.Settings.Observe != nil {
		r.config.Settings.Observe(p)
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if math.IsNaN(p.Relative) {
		p.Relative = r.latest.Relative
	}
	r.latest = p
}

func (r *recorder) saveIfDue(state algorithms.State) error {
	if time.Since(r.savedAt) < r.config.CheckpointEvery {
		return nil
	}
	err := r.write(state)
	r.savedAt, r.saveFailed = time.Now(), err != nil
	return err
}

func (r *recorder) write(state algorithms.State) error {
	c := checkpoint.Checkpoint{Identity: r.identity, Arrays: maps.Clone(state)}
	c.Arrays[traceArray], c.Arrays[errorsArray] = r.trace.encode()
	c.Arrays[secondsArray] = []float64{r.seconds()}
	around := r.config.AroundCheckpoint
	if around == nil {
		around = func(write func() error) error { return write() }
	}
	if err := around(func() error { return c.Write(r.config.Checkpoint) }); err != nil {
		return fmt.Errorf("%w; any earlier checkpoint is kept", err)
	}
	return nil
}

func (r *recorder) register(registry prometheus.Registerer) (unregister func(), err error) {
	latest := func() algorithms.Progress {
		r.mu.Lock()
		defer r.mu.Unlock()
		return r.latest
	}
	return meter.Register(registry,
		meter.Connected(&r.connected),
		meter.Counter("iterations_total", "Updates made.", func() float64 { return float64(latest().Iterations) }),
		meter.Counter("passes_total", "Component evaluations over n.", func() float64 { return latest().Passes }),
		meter.Counter("rounds_total", "Broadcasts answered.", func() float64 { return float64(latest().Rounds) }),
		meter.Gauge("relative_residual", "The last one measured; absent until then.", func() float64 { return latest().Relative }),
		meter.Gauge("workers", "Live workers.", func() float64 { return float64(r.workers.Load()) }),
		meter.Counter("workers_lost_total", "Workers that left or fell silent.", func() float64 { return float64(r.lost.Load()) }),
	)
}

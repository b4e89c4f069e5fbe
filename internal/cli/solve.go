package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"go.uber.org/zap"
	"golang.org/x/sync/errgroup"

	"github.com/polyak-solver/polyak/coordinator"
	"github.com/polyak-solver/polyak/internal/broker"
	"github.com/polyak-solver/polyak/internal/defaults"
	"github.com/polyak-solver/polyak/internal/game/syntax"
	"github.com/polyak-solver/polyak/internal/program"
	"github.com/polyak-solver/polyak/internal/result"
	"github.com/polyak-solver/polyak/internal/schema"
	"github.com/polyak-solver/polyak/internal/sums"
	"github.com/polyak-solver/polyak/problems"
	"github.com/polyak-solver/polyak/shard"
	"github.com/polyak-solver/polyak/worker"
)

// loaded is a problem that is ready to be solved.
type loaded struct {
	problems.Problem
	model    *sums.Model
	args     []string
	encoding *schema.Schema // nil for a program with no table
	lines    []string       // what was read
	notes    []string       // the lines that tell of a guess or a doubt
	seconds  float64
}

func (s *solver) run(args []string) (err error) {
	if err := s.checkOutput(); err != nil {
		return err
	}
	began, screen := time.Now(), newConsole()
	p := &loaded{args: args}
	config := program.Config{Command: s.command, Timeout: s.execTimeout, Output: screen, Lower: s.spec.Lower, Upper: s.spec.Upper}
	if config.Parent, err = claimParent(s.paths, s.command); err != nil {
		return err
	}
	if len(s.paths) > 0 {
		config.Data, err = s.loadData(p)
	} else if s.spec.Game != nil {
		p.Problem, err = problems.New(s.spec, nil)
		p.lines = describeNoTable(s.spec.Game.File)
	}
	if err != nil {
		return err
	}
	// Until here there is nothing to save, and a signal simply ends the process.
	ctx, stop := interruptible()
	defer stop()
	if s.command != nil {
		running, err := startProgram(ctx, config)
		if err != nil {
			return err
		}
		defer running.Close()
		p.Problem, s.Threads = running, cmp.Or(s.Threads, defaults.ProgramCopies)
		p.lines = append(p.lines, fmt.Sprintf("%s: %s, %s", strings.Join(s.command, " "), count(p.Len(), "component"), count(p.Dim(), "unknown")))
	}
	m, err := sums.Of(p.Problem)
	if err != nil {
		return err
	}
	p.model, p.seconds = m, time.Since(began).Seconds()
	// Now, so that a mistake is refused before a folder is made or a worker is started.
	s.Settings, err = m.Resolve(s.Settings)
	if err := errors.Join(err, checkMemory(p.Dim())); err != nil {
		return err
	}
	return s.solveInFolder(ctx, p, screen)
}

// loadData reads the data, and makes the problem if that is built in.
func (s *solver) loadData(p *loaded) (*shard.Dataset, error) {
	data, notes, err := s.reading.load(s.flags, s.paths)
	if err != nil {
		return nil, err
	}
	if s.command == nil {
		p.Problem, err = problems.New(s.spec, data)
	} else if data.Schema.Layout != schema.Table {
		err = fmt.Errorf("a program needs a table, and this was read as %s data (see --for)", data.Schema.Layout)
	}
	if errors.As(err, new(*syntax.Error)) {
		return nil, err
	} else if err != nil {
		return nil, fmt.Errorf("%s: %w", s.paths[0], err)
	}
	encoding := data.Schema
	p.encoding, p.lines = &encoding, s.reading.describeData(s.paths, data.Rows, &encoding)
	if slices.Contains(s.uses, "positive") {
		encoding.Positive = cmp.Or(s.spec.Positive, encoding.Positive)
		class, err := encoding.PositiveClass()
		if err != nil {
			return nil, fmt.Errorf("%s: %w", s.paths[0], err)
		}
		encoding.Positive, s.spec.Positive = class.Name, class.Name
		p.lines[len(p.lines)-1] += fmt.Sprintf("; positive is %q", class.Name)
	}
	p.lines, p.notes = append(p.lines, notes...), notes
	if s.NATS != "" {
		return data, data.Close() // outside workers hold the rows
	}
	return data, verifyShards(data)
}

func verifyShards(data *shard.Dataset) error {
	group, ctx := errgroup.WithContext(context.Background())
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i := 0; i < len(data.Shards) && ctx.Err() == nil; i++ {
		group.Go(func() error {
			if err := data.Hold(ctx, i); err != nil {
				return err
			}
			defer data.Release(i)
			_, err := data.Shard(i)
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	data.Has(0) // a bucket is listed now, and not while a worker should be sending heartbeats
	return nil
}

var memoryPattern = regexp.MustCompile(`MemTotal:\s*(\d+) kB`)

// checkMemory refuses a problem whose vectors alone would not fit, on systems that tell their memory.
func checkMemory(dim int) error {
	const leastVectors = 16
	text, _ := os.ReadFile("/proc/meminfo")
	match := memoryPattern.FindSubmatch(text)
	if match == nil {
		return nil
	}
	kilobytes, _ := strconv.ParseFloat(string(match[1]), 64)
	if need, have := 8*leastVectors*float64(dim)/1e9, kilobytes*1024/1e9; need > have {
		return fmt.Errorf("%d unknowns need over %.1f GB, and this machine has %.1f GB", dim, need, have)
	}
	return nil
}

func (s *solver) solveInFolder(ctx context.Context, p *loaded, screen *console) error {
	registry, stopMonitor, err := startMonitor(s.metrics, screen.Logger)
	if err != nil {
		return err
	}
	defer stopMonitor()
	out, err := s.claimOutput(ctx)
	if err != nil {
		return err
	}
	defer out.release()
	ctx, cancel := out.whileLeased(ctx)
	defer cancel(nil)
	if err := out.checkRoom(p.Dim()); err != nil {
		return err
	}
	printSection("Data", p.lines...)

	config := s.Config
	config.Logger, config.Metrics, config.Checkpoint = screen.Logger, registry, filepath.Join(out.dir, result.CheckpointFile)
	config.Settings.Observe = screen.observer(s.Settings)
	config.AroundCheckpoint = out.keepCheckpoint
	if s.NATS == "" && s.Workers > 0 {
		stopWorkers, err := startWorkers(ctx, p.Problem, &config)
		if err != nil {
			return failed(err)
		}
		defer stopWorkers()
	}
	solved, err := coordinator.Solve(ctx, p.Problem, config)
	screen.endBar()
	if errors.Is(err, coordinator.ErrInvalid) {
		if out.bucket != nil {
			return out.bucket.Rename(err)
		}
		return err
	}
	if g := engineOf(p.Problem); g != nil && solved != nil {
		solved.Warnings = slices.Concat(g.Warnings, solved.Warnings)
	}
	return s.conclude(out, p, solved, err)
}

// startWorkers runs a broker and workers in this process, and points config at them.
func startWorkers(ctx context.Context, problem problems.Problem, config *coordinator.Config) (stop func(), err error) {
	options, err := broker.Config{}.Options()
	if err != nil {
		return nil, err
	}
	b, err := broker.Start(options, zap.NewNop())
	if err != nil {
		return nil, err
	}
	// The URL is never dialled.
	config.NATS, config.Options = nats.DefaultURL, []nats.Option{b.InProcess()}
	// On a signal the coordinator must stop first, or it would report its workers lost.
	ctx, cancel := context.WithCancel(context.WithoutCancel(ctx))
	var running sync.WaitGroup
	for i := range config.Workers {
		settings := worker.Config{
			NATS: config.NATS, Options: config.Options, Job: config.Job, Name: fmt.Sprintf("local-%0*d", len(fmt.Sprint(config.Workers)), i+1),
			Threads: cmp.Or(config.Threads, max(runtime.GOMAXPROCS(0)/config.Workers, 1)),
		}
		running.Go(func() {
			if err := worker.Serve(ctx, problem, settings); err != nil {
				config.Logger.Error("a worker stopped", zap.Error(err))
			}
		})
	}
	return func() {
		cancel()
		running.Wait()
		b.Close()
	}, nil
}

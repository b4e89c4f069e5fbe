package worker

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/zap"

	"github.com/polyak-solver/polyak/internal/cluster"
	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/link"
	"github.com/polyak-solver/polyak/internal/model"
	"github.com/polyak-solver/polyak/internal/sums"
	"github.com/polyak-solver/polyak/messages"
	"github.com/polyak-solver/polyak/problems"
	"github.com/polyak-solver/polyak/shard"
)

// Config says where and how a worker serves.
type Config struct {
	NATS    string        // server URLs, separated by commas
	Options []nats.Option // credentials, TLS and the like
	Job     string        // "" is "default"
	Name    string        // for logs and reports; "" is host:pid
	Threads int           // 0 is one for each core

	// ExitAfterRun makes the worker return when its first run ends, or turns it away.
	ExitAfterRun bool

	Logger  *zap.Logger           // nil logs nothing
	Metrics prometheus.Registerer // nil exports nothing
}

// Serve sums problem for every run on the job, until ctx ends. It waits for a broker
// that is not up yet. The coordinator must hold the same problem.
func Serve(ctx context.Context, problem problems.Problem, config Config) error {
	m, err := sums.Of(problem)
	if err != nil {
		return err
	}
	return serve(ctx, config, m.Identity, func(spec []byte) (*sums.Model, error) {
		if !bytes.Equal(spec, m.Spec) {
			return nil, errors.New("it holds another problem than the run's")
		}
		return m, nil
	})
}

// ServeData is Serve for whichever built-in problem or game each run names, on the shards of
// data that this machine can see.
func ServeData(ctx context.Context, data *shard.Dataset, config Config) error {
	return serve(ctx, config, model.Identity{Fingerprint: data.Fingerprint}, func(text []byte) (*sums.Model, error) {
		var spec problems.Spec
		if err := json.Unmarshal(text, &spec); err != nil {
			return nil, errors.New("the run names no built-in problem")
		}
		name, kinked := strings.CutSuffix(spec.Name, model.KinkedSuffix)
		spec.Name = name
		problem, err := problems.New(spec, data)
		if err != nil {
			return nil, err
		}
		m, err := sums.Of(problem)
		if err == nil && spec.Game == nil && kinked != (m.Constants > 0) {
			return nil, fmt.Errorf("it smooths this %s in another way than the coordinator: run the same polyak on both", name)
		}
		return m, err
	})
}

func serve(ctx context.Context, config Config, holds model.Identity, build func([]byte) (*sums.Model, error)) error {
	job, err := messages.ParseJob(config.Job)
	if err != nil {
		return err
	}
	if config.Threads < 0 {
		return fmt.Errorf("threads is %d: it must not be negative", config.Threads)
	}
	log := cmp.Or(config.Logger, zap.NewNop())
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	s := &shell{ctx: ctx, threads: config.Threads, build: build, began: time.Now(), changed: make(chan struct{}, 1)}
	unregister, err := s.stats.register(config.Metrics)
	if err != nil {
		return err
	}
	defer unregister()
	if s.Link, err = link.Dial(ctx, config.NATS, config.Options, 0, log); err != nil {
		if ctx.Err() != nil {
			return nil
		}
		return err
	}
	own := cluster.WorkerConfig{
		Job: job, ID: messages.NewID(), Name: cmp.Or(config.Name, link.Name()), Kernel: kernel.Name(), Fingerprint: holds.Fingerprint,
		Problem: holds.Spec, ExitAfterRun: config.ExitAfterRun,
	}
	if s.InProcess() {
		own.Loan = cluster.OpenLoan(own.ID)
		defer own.Loan.Close()
	}
	log.Info("waiting for a run", zap.String("job", string(job)), zap.String("data", holds.Fingerprint))
	s.stats.connected.Store(true)
	err = s.listen(own)
	cancel()
	s.Close()
	s.awaitTasks()
	return err
}

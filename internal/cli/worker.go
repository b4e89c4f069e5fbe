package cli

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/polyak-solver/polyak/internal/defaults"
	"github.com/polyak-solver/polyak/internal/program"
	"github.com/polyak-solver/polyak/shard"
	"github.com/polyak-solver/polyak/worker"
)

// server is one `polyak worker`.
type server struct {
	worker.Config
	reading     reading
	credentials credentials
	metrics     string
	execTimeout time.Duration
}

func newWorker() *cobra.Command {
	s := &server{}
	cmd := &cobra.Command{
		Use:   "worker DATA... --nats URL",
		Short: "Serve data, or your own program, to coordinators",
		Long: "Serve DATA to every run on a job, until stopped.\n\n" +
			"DATA is a folder made by `polyak shard`, or files with the same reading flags as the run.\n" +
			"To read files as a game does, add --for FILE.game. The run sends its own text and parameters.\n" +
			"DATA may be given as s3:// URLs.\n" +
			"For the problem exec, give the word exec, any DATA, then -- and the program.",
		Example: `  polyak worker shards/ --nats nats://broker:4222
  polyak worker exec --nats nats://broker:4222 --job game -- python3 examples/python/ridge_game.py`,
		Args: needArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error { return s.run(cmd.Flags(), args) },
	}
	addGroups(cmd, group{"Serving", func(flags *pflag.FlagSet) {
		flags.StringVar(&s.NATS, "nats", "", "the broker `URLs`, separated by commas ($NATS_URL)")
		flags.StringVar(&s.Job, "job", defaults.Job, "the `name` that this worker and its runs share")
		flags.IntVar(&s.Threads, "threads", 0, "threads (default: all cores), or copies of the program (default 1)")
		flags.StringVar(&s.Name, "name", "", "this worker in logs and reports (default host:pid)")
		flags.BoolVar(&s.ExitAfterRun, "exit-after-run", false, "exit when the first run ends")
		flags.StringVar(&s.metrics, "metrics", "", metricsUsage)
		defineExecTimeout(flags, &s.execTimeout)
	}}, s.reading.group(true), s.credentials.group(), storeGroup(&s.reading.copies))
	return cmd
}

func (s *server) check(flags *pflag.FlagSet) (err error) {
	if s.NATS = natsURL(flags, s.NATS); s.NATS == "" {
		return errors.New("a worker needs a broker: give --nats URL, or set NATS_URL")
	}
	s.Options, err = checkConnection(s.NATS, s.Job, &s.credentials)
	return errors.Join(err, refuseZero(flags, "threads", "exec-timeout"))
}

func (s *server) run(flags *pflag.FlagSet, args []string) (err error) {
	if err := s.check(flags); err != nil {
		return err
	}
	paths, command := args, []string(nil)
	if dash := flags.ArgsLenAtDash(); args[0] == execProblem && len(args) > 1 {
		paths, command = splitProgram(args[1:], dash-1)
	} else if dash == 0 {
		paths, command = nil, args
	}
	var data *shard.Dataset
	if command == nil {
		err = refuse(flags, "without a program", "exec-timeout")
	} else if s.reading.prepareForProgram(); paths == nil {
		err = refuse(flags, "with a program", append([]string{"for", "positive"}, encodingFlags...)...)
	} else {
		err = refuse(flags, "with a program", "for", "positive", "group", "weight", "offset")
	}
	if err == nil && paths != nil {
		data, err = s.loadData(flags, paths)
	}
	if err != nil {
		return err
	}
	screen := newConsole()
	registry, stopMonitor, err := startMonitor(s.metrics, screen.Logger)
	if err != nil {
		return err
	}
	defer stopMonitor()
	s.Logger, s.Metrics = screen.Logger, registry
	ctx, stop := interruptible()
	defer stop()
	if command == nil {
		return failed(worker.ServeData(ctx, data, s.Config))
	}
	running, err := startProgram(ctx, program.Config{Command: command, Timeout: s.execTimeout, Output: screen, Data: data})
	if err != nil {
		return err
	}
	defer running.Close()
	s.Threads = cmp.Or(s.Threads, defaults.ProgramCopies)
	return failed(worker.Serve(ctx, running, s.Config))
}

func (s *server) loadData(flags *pflag.FlagSet, paths []string) (*shard.Dataset, error) {
	data, _, err := s.reading.load(flags, paths)
	if err != nil {
		return nil, err
	}
	for i := range data.Shards {
		if data.Has(i) {
			return data, nil
		}
	}
	return nil, fmt.Errorf("%s has a manifest, but none of its shard files", paths[0])
}

package cli

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/coordinator"
	"github.com/polyak-solver/polyak/internal/defaults"
	"github.com/polyak-solver/polyak/internal/link"
	"github.com/polyak-solver/polyak/internal/npy"
	"github.com/polyak-solver/polyak/internal/transfer"
	"github.com/polyak-solver/polyak/problems"
)

const (
	execProblem = "exec"
	maxWorkers  = 1024 // in one process
)

var (
	methodFlags  = []string{"batch", "seed", "gamma", "critical", "beta", "lipschitz", "holder", "l0", "l1", "decreasing"}
	problemFlags = []string{"set", "l2", "lasso", "intercept", "lambda", "loss", "share", "nu", "lower", "upper", "positive", "group", "weight", "offset", "exec-timeout"}
)

// solver is one `polyak solve`.
type solver struct {
	flags *pflag.FlagSet
	coordinator.Config
	spec        problems.Spec
	reading     reading
	credentials credentials

	out, x0, metrics string
	force            bool
	execTimeout      time.Duration
	uses             []string // the problem's flags
	parameters       []string // --set

	paths, command []string // the data, and the program of exec
	lower, upper   bounds
}

func problemNames() []string { return append(problems.Names(), execProblem) }

func newSolve() *cobra.Command {
	s := &solver{}
	cmd := &cobra.Command{
		Use:   "solve PROBLEM DATA...",
		Short: "Solve a problem",
		Long: "Solve a problem, and write x.npy, solution.csv, result.json, trace.csv and report.html.\n\n" +
			"PROBLEM is a FILE.game, or one of: " + strings.Join(problemNames(), ", ") + ".\n" +
			"DATA is one or more files, - for standard input, or a folder made by `polyak shard`.\n" +
			"DATA, --out and --x0 may be s3:// URLs.\n" +
			"A game that names no column needs no DATA.\n" +
			"For exec, your program follows --, and DATA is optional.\n\n" +
			"Exit status: 0 converged; 1 failed; 2 bad usage or input; 3 stopped short of the tolerance.",
		Example: `  polyak solve auc examples/wdbc.csv
  polyak solve logistic train.csv.gz --label churned --drop customer_id --missing mean --out runs/churn
  polyak solve market.game items.parquet --set budget=budgets.npy --set floor=0.1
  polyak solve logistic shards/ --nats nats://broker:4222 --workers 8 --out runs/big --resume
  polyak solve exec -- python3 examples/python/ridge_game.py`,
		Args: func(cmd *cobra.Command, args []string) error {
			if len(args) == 1 && isGame(args[0]) {
				return nil
			}
			return needArgs(2)(cmd, args)
		},
		ValidArgsFunction: func(_ *cobra.Command, args []string, _ string) ([]string, cobra.ShellCompDirective) {
			if len(args) == 0 {
				return problemNames(), cobra.ShellCompDirectiveDefault
			}
			return nil, cobra.ShellCompDirectiveDefault
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			s.flags, s.spec.Name, s.paths = cmd.Flags(), args[0], args[1:]
			if s.spec.Lower, s.spec.Upper = s.lower.values, s.upper.values; s.spec.Name == execProblem {
				s.paths, s.command = splitProgram(args[1:], cmd.ArgsLenAtDash()-1)
			}
			if err := s.check(); err != nil {
				return err
			}
			return s.run(args[1:])
		},
	}
	addGroups(cmd, group{"Output", s.defineOutput}, group{"Problem", s.defineProblem}, s.reading.group(false), group{"When to stop", s.defineStopping},
		group{"Method", s.defineMethod}, group{"Workers", s.defineWorkers}, s.credentials.group(), storeGroup(&s.reading.copies))
	return cmd
}

func (s *solver) defineOutput(flags *pflag.FlagSet) {
	flags.StringVar(&s.out, "out", "", "the `folder` for the results (default: a new one under runs/)")
	flags.BoolVar(&s.force, "force", false, "replace the run in --out")
	flags.BoolVar(&s.Resume, "resume", false, "continue from the checkpoint in --out, or start afresh if there is none")
	durationVar(flags, &s.CheckpointEvery, "checkpoint-every", defaults.CheckpointEvery, "the time between checkpoints")
	flags.BoolVar(&s.StandardErrors, "standard-errors", false, "also give each unknown's sampling error, taking the rows for a random sample")
	flags.StringVar(&s.metrics, "metrics", "", metricsUsage)
}

func (s *solver) defineProblem(flags *pflag.FlagSet) {
	defineSet(flags, &s.parameters)
	flags.Float64Var(&s.spec.L2, "l2", 1e-4, "the ridge penalty on the coefficients")
	flags.Float64Var(&s.spec.Lasso, "lasso", 0, "the penalty on the coefficients' absolute values, which makes some exactly 0")
	flags.BoolVar(&s.spec.Intercept, "intercept", true, "fit an intercept; --intercept=false does not")
	flags.Float64Var(&s.spec.Lambda, "lambda", 100, "robust-ls: the adversary's penalty, above 1")
	flags.StringVar(&s.spec.Loss, "loss", "logistic", "cvar-dro: logistic or least-squares")
	flags.Float64Var(&s.spec.Share, "share", 0.1, "cvar-dro: the least share of the rows on which the adversary may put all weight")
	flags.Float64Var(&s.spec.Nu, "nu", 0.1, "cvar-dro: the adversary's penalty for uneven weights, in units of the loss; 0 is the exact CVaR")
	flags.Var(&s.lower, "lower", "affine, cournot, exec: one lower bound, one for each unknown, or a .npy file of them")
	flags.Var(&s.upper, "upper", "the same for upper bounds; in cournot, capacity")
	defineExecTimeout(flags, &s.execTimeout)
}

func defineExecTimeout(flags *pflag.FlagSet, target *time.Duration) {
	durationVar(flags, target, "exec-timeout", time.Minute, "exec: how long the program may take to start, or over one sum")
}

func (s *solver) defineStopping(flags *pflag.FlagSet) {
	flags.Float64Var(&s.Settings.Tol, "tol", defaults.Tol, "the relative residual to reach; 0 runs to the budget")
	flags.Float64Var(&s.Settings.XTol, "xtol", 0, "the estimated error of x to reach (default: the larger of 1e-4 and 100 × --tol)")
	flags.IntVar(&s.Settings.MaxIter, "max-iter", 0, "the most updates")
	flags.Float64Var(&s.Settings.MaxPasses, "max-passes", 0, "the most passes over the data (with no budget given: 10000, or 1000 with mini-batches)")
	durationVar(flags, &s.Settings.MaxTime, "max-time", 0, "the longest time to solve")
}

func (s *solver) defineMethod(flags *pflag.FlagSet) {
	settings := &s.Settings
	flags.StringVar(&settings.Method, "method", defaults.Method, strings.Join(algorithms.Methods(), ", "))
	flags.IntVar(&settings.Batch, "batch", 0, "the mini-batch size (default n/16, from 32 to 4096)")
	flags.Uint64Var(&settings.Seed, "seed", 1, "the random stream")
	flags.StringVar(&s.x0, "x0", "", "a .npy `file` to start from")
	flags.Float64Var(&settings.Gamma, "gamma", 0, "the extrapolation step γ, or the first one of a method that adapts it (default there 1)")
	flags.Float64Var(&settings.Critical, "critical", 0, "A in the critical condition (default 0.8, or 1/√2 with mini-batches)")
	flags.Float64Var(&settings.Beta, "beta", 0, "the line search's β (default 3, or 10/3 with mini-batches)")
	flags.Float64Var(&settings.Lipschitz, "lipschitz", 0, "L, for γ = A/L")
	flags.Float64Var(&settings.Holder, "holder", 0, "ν, which makes --lipschitz a Hölder constant")
	flags.Float64Var(&settings.L0, "l0", 0, "for γ = W(A)/(L0 + L1‖F‖); in polyak-eg-ls, the first estimate")
	flags.Float64Var(&settings.L1, "l1", 0, "the L1 that goes with --l0")
	flags.BoolVar(&settings.Decreasing, "decreasing", false, "seg: divide γ by √(k+1), and average")
}

func (s *solver) defineWorkers(flags *pflag.FlagSet) {
	flags.IntVar(&s.Workers, "workers", defaults.Workers, "workers in this process, where 0 needs no broker; with --nats, outside workers to wait for")
	flags.IntVar(&s.Threads, "threads", 0, "threads of each worker in this process (default: all cores, shared out; 1 for exec)")
	flags.StringVar(&s.NATS, "nats", "", "use outside workers through these broker `URLs`, separated by commas ($NATS_URL)")
	flags.StringVar(&s.Job, "job", defaults.Job, "the `name` that this run and its workers share")
	durationVar(flags, &s.WorkerTimeout, "worker-timeout", defaults.WorkerTimeout, "how long to wait for a broker, for workers, or for a shard that has none")
}

// check refuses all that is wrong whatever the data, before any is read.
func (s *solver) check() error {
	if err := refuseZero(s.flags, "xtol", "max-passes", "max-time", "batch", "gamma", "critical", "beta", "lipschitz", "holder", "l0",
		"threads", "worker-timeout", "checkpoint-every", "exec-timeout"); err != nil {
		return err
	}
	if s.Resume && s.out == "" {
		return errors.New("--resume needs --out, the folder of the run")
	}
	for _, check := range []func() error{s.checkProblem, s.checkMethod, s.checkWorkers} {
		if err := check(); err != nil {
			return err
		}
	}
	return nil
}

func without(names, others []string) []string {
	return slices.DeleteFunc(slices.Clone(names), func(name string) bool { return slices.Contains(others, name) })
}

func (s *solver) checkProblem() (err error) {
	unused := "by problem " + s.spec.Name
	if isGame(s.spec.Name) {
		return s.checkGame()
	} else if !slices.Contains(problemNames(), s.spec.Name) {
		return fmt.Errorf("problem is %q: it must be one of %s, or a FILE.game", s.spec.Name, strings.Join(problemNames(), ", "))
	} else if s.spec.Name == execProblem {
		s.uses = []string{"lower", "upper", "exec-timeout"}
		s.reading.prepareForProgram()
		if s.paths == nil {
			return refuse(s.flags, unused, append(without(problemFlags, s.uses), encodingFlags...)...)
		}
		return refuse(s.flags, unused, without(problemFlags, s.uses)...)
	}
	if s.uses, err = s.reading.prepareFor(s.spec.Name); err != nil {
		return err
	}
	if !slices.Contains(s.uses, "l2") {
		s.spec.L2 = 0
	}
	if !slices.Contains(s.uses, "lambda") {
		s.spec.Lambda = 0
	}
	if !slices.Contains(s.uses, "loss") {
		s.spec.Loss, s.spec.Share, s.spec.Nu = "", 0, 0
	} else if s.spec.Loss == "least-squares" {
		s.uses, unused = without(s.uses, []string{"positive"}), "with --loss least-squares"
	}
	s.spec.Intercept, s.spec.Positive = s.spec.Intercept && slices.Contains(s.uses, "intercept"), s.reading.Positive
	if err := refuse(s.flags, unused, without(problemFlags, s.uses)...); err != nil {
		return err
	}
	return s.spec.Check()
}

func (s *solver) checkMethod() (err error) {
	settings := &s.Settings
	switch {
	case settings.Tol < 0:
		return fmt.Errorf("--tol is %g: it must not be negative", settings.Tol)
	case settings.MaxIter < 0:
		return fmt.Errorf("--max-iter is %d: it must not be negative", settings.MaxIter)
	case settings.Tol == 0:
		settings.Tol = algorithms.Zero
	}
	if settings.MaxIter == 0 && s.flags.Changed("max-iter") {
		settings.MaxIter = algorithms.Zero
	}
	for _, name := range methodFlags {
		if slices.Contains(algorithms.Methods(), settings.Method) && !algorithms.Uses(settings.Method, name) && s.flags.Changed(name) {
			return refuse(s.flags, "by method "+settings.Method, name)
		}
	}
	if !algorithms.Uses(settings.Method, "seed") {
		settings.Seed = 0
	}
	if _, err := settings.Resolve(1); err != nil {
		return err
	}
	if s.x0 != "" {
		settings.X0, err = transfer.ReadFile(s.x0, npy.ReadVector)
	}
	return err
}

func (s *solver) checkWorkers() (err error) {
	if s.Workers != 0 {
		s.NATS = natsURL(s.flags, s.NATS)
	}
	switch {
	case s.Workers < 0 || s.NATS == "" && s.Workers > maxWorkers:
		return fmt.Errorf("--workers is %d: it must be from 0 to %d", s.Workers, maxWorkers)
	case s.NATS == "":
		return refuse(s.flags, "without --nats", append(s.credentials.names(), "job", "worker-timeout")...)
	case s.spec.Game != nil && len(s.paths) == 0:
		return fmt.Errorf("%s has no table, so there are no rows for outside workers to share: solve it without --nats and NATS_URL", s.spec.Game.File)
	case s.Workers == 0:
		return errors.New("--workers is 0: with --nats it must be at least 1")
	}
	s.Options, err = checkConnection(s.NATS, s.Job, &s.credentials)
	return errors.Join(err, refuse(s.flags, "with --nats: give it to each worker", "threads", "cache", "cache-size"))
}

// settingsInForce lists what decided the run, for result.json. No credential is among it.
func (s *solver) settingsInForce(in algorithms.Settings) map[string]any {
	settings := map[string]any{"method": in.Method, "tol": max(in.Tol, 0), "xtol": in.XTol, "workers": s.Workers}
	for name, value := range map[string]any{
		"max_passes": in.MaxPasses, "max_time": in.MaxTime.Seconds(), "batch": in.Batch, "gamma": in.Gamma, "critical": in.Critical, "beta": in.Beta,
		"lipschitz": in.Lipschitz, "holder": in.Holder, "l0": in.L0, "l1": in.L1, "decreasing": in.Decreasing, "x0": s.x0, "threads": s.Threads,
		"standard_errors": s.StandardErrors,
	} {
		if !slices.Contains([]any{0, 0.0, "", false}, value) {
			settings[name] = value
		}
	}
	if in.MaxIter != 0 {
		settings["max_iter"] = max(in.MaxIter, 0)
	}
	if algorithms.Uses(in.Method, "seed") {
		settings["seed"] = in.Seed
	}
	for name, value := range map[string]any{
		"l2": s.spec.L2, "lasso": s.spec.Lasso, "intercept": s.spec.Intercept, "lambda": s.spec.Lambda, "positive": s.spec.Positive,
		"loss": s.spec.Loss, "share": s.spec.Share, "nu": s.spec.Nu,
	} {
		if slices.Contains(s.uses, name) {
			settings[name] = value
		}
	}
	for name, given := range map[string]bounds{"lower": s.lower, "upper": s.upper} {
		if given.file != "" {
			settings[name] = given.file
		} else if given.values != nil {
			settings[name] = given.values
		}
	}
	if s.parameters != nil {
		settings["set"] = s.parameters
	}
	if s.NATS != "" {
		settings["nats"], _ = link.Redact(s.NATS)
		settings["job"] = s.Job
	}
	return settings
}

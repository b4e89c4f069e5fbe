package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/polyak-solver/polyak/internal/cluster"
	"github.com/polyak-solver/polyak/internal/objects"
	"github.com/polyak-solver/polyak/internal/paper"
	"github.com/polyak-solver/polyak/internal/predict"
	"github.com/polyak-solver/polyak/internal/report"
	"github.com/polyak-solver/polyak/internal/result"
	"github.com/polyak-solver/polyak/internal/transfer"
)

func newPredict() *cobra.Command {
	var r reading
	cmd := &cobra.Command{
		Use:   "predict RUN DATA...",
		Short: "Score new rows with a run's solution",
		Long: "Score new rows with a run's solution and its stored encoding.\n\n" +
			"Scores go to standard output as CSV. Where the rows have labels, metrics go to standard error.",
		Example: `  polyak predict runs/churn new-customers.csv > scores.csv`,
		Args:    needArgs(2),
		RunE: func(_ *cobra.Command, args []string) error {
			predictor, err := transfer.ReadRun(args[0], predict.Load, result.VectorFile)
			if err != nil {
				return err
			}
			if err := refuseFolders(args[1:]); err != nil {
				return err
			}
			r.Stdin = os.Stdin
			lines, err := predictor.Run(context.Background(), args[1:], r.Options, os.Stdout)
			for _, line := range lines {
				fmt.Fprintln(os.Stderr, cluster.Printable(line))
			}
			return err
		},
	}
	addGroups(cmd, group{"Reading", func(flags *pflag.FlagSet) {
		flags.StringVar(&r.Label, "label", "", "the `column` of labels, if it is not where the training data had it")
		flags.StringVar(&r.Offset, "offset", "", "the `column` of offsets, if it is not where the training data had it")
		flags.StringArrayVar(&r.Drop, "drop", nil, "extra `columns`, in a CSV file whose columns go by position")
		flags.StringVar(&r.Missing, "missing", "", "drop leaves rows with a missing number unscored (default: as in training)")
		r.defineSyntax(flags)
	}}, storeGroup(nil))
	return cmd
}

func newReport() *cobra.Command {
	var out string
	cmd := &cobra.Command{
		Use:     "report RUN... --out FILE.html",
		Short:   "Lay several runs over each other in one page",
		Example: `  polyak report runs/auto runs/polyak-eg-ls --out comparison.html`,
		Args:    needArgs(1),
		RunE: func(_ *cobra.Command, dirs []string) error {
			if extension := strings.ToLower(filepath.Ext(out)); extension != ".html" && extension != ".htm" {
				return fmt.Errorf("--out is %q: it must end in .html", out)
			}
			runs, err := readRuns(dirs)
			if err != nil {
				return err
			}
			if err := transfer.WriteFile(out, func(path string) error { return report.WriteRuns(path, runs) }); err != nil {
				return err
			}
			printSection("Report", out)
			return nil
		},
	}
	addGroups(cmd, group{"Output", func(flags *pflag.FlagSet) { flags.StringVar(&out, "out", "", "the HTML `file` to write") }}, storeGroup(nil))
	_ = cmd.MarkFlagRequired("out") // the flag exists
	return cmd
}

func readRuns(dirs []string) ([]report.Run, error) {
	var runs []report.Run
	for _, dir := range dirs {
		run, err := transfer.ReadRun(dir, readRun, result.TraceFile)
		if err != nil {
			return nil, err
		}
		if !objects.IsURL(dir) {
			dir = filepath.Clean(dir)
		}
		run.Name = fmt.Sprintf("%s (%s)", dir, run.Method)
		runs = append(runs, run)
	}
	return runs, nil
}

func readRun(dir string) (run report.Run, err error) {
	if run.Record, err = result.Read(dir); err != nil {
		return run, err
	}
	if run.Trace, err = run.ReadTrace(dir); run.Rounds > 0 {
		return run, err
	}
	return run, nil
}

func newPaper() *cobra.Command {
	var out string
	var seed uint64
	cmd := &cobra.Command{
		Use:   "paper [EXPERIMENT...] --out DIR",
		Short: "Run the paper's experiments, and check its claims",
		Long:  "Run the paper's experiments, and set its claims beside what was measured.\n\nThe experiments: " + strings.Join(paper.Names(), ", ") + ".",
		Example: `  polyak paper --out runs/paper
  polyak paper holder affine --seed 2 --out runs/two`,
		ValidArgs: paper.Names(),
		Args:      func(_ *cobra.Command, names []string) error { return paper.Check(names) },
		RunE: func(_ *cobra.Command, names []string) error {
			if objects.IsURL(out) {
				return errors.New("--out is an s3:// URL: paper writes to a local folder")
			}
			done, err := paper.Run(context.Background(), names, seed)
			if err != nil {
				return failed(err)
			}
			report.PrintClaims(os.Stdout, done)
			if err := paper.Write(out, seed, done); err != nil {
				return failed(err)
			}
			fmt.Println("Figures and claims:", filepath.Join(out, "index.html"))
			return nil
		},
	}
	addGroups(cmd, group{"Flags", func(flags *pflag.FlagSet) {
		flags.StringVar(&out, "out", "", "the `folder` for index.html, the figures and their CSV files")
		flags.Uint64Var(&seed, "seed", 1, "the random stream of the problems and the batches")
	}})
	_ = cmd.MarkFlagRequired("out") // the flag exists
	return cmd
}

package cli

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/coordinator"
	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/report"
	"github.com/polyak-solver/polyak/internal/result"
	"github.com/polyak-solver/polyak/problems"
)

// conclude writes and prints what a solve came to, and returns its exit status.
func (s *solver) conclude(out *output, p *loaded, solved *coordinator.Result, cause error) error {
	if err := out.lease.Check(); err != nil {
		return failed(fmt.Errorf("%w: nothing was written", err))
	}
	record := &result.Record{
		Problem: s.spec.Name, Method: s.Settings.Method, N: p.Len(), Dim: p.model.Unknowns(), Settings: s.settingsInForce(s.Settings),
		Residual: result.Number(math.NaN()), Relative: result.Number(math.NaN()), EstimatedError: result.Number(math.NaN()),
		Kernel: kernel.Name(), Polyak: version, Data: p.args, Fingerprint: p.model.Fingerprint, Encoding: p.encoding,
	}
	record.Seconds.Load, record.Notes, record.Warnings = p.seconds, p.notes, p.notes
	if game, ok := p.Problem.(interface{ Record() *problems.GameRecord }); ok && s.spec.Game != nil {
		record.Game = game.Record()
	}
	if solved == nil {
		return failed(errors.Join(cause, recordFalseStart(out, record, cause)))
	}
	fillRecord(record, solved, p.model.Traits().Names)
	s.printSummary(record)
	if holdsAlready(out.dir, record, solved) {
		printSection("Files", out.name+" was already finished, and is unchanged")
		return failed(errors.Join(cause, out.publish()))
	}
	if err := writeRun(out, record, solved, p.model.Traits().Names); err != nil {
		return failed(errors.Join(cause, err))
	}
	files := []string{result.SolutionFile, result.VectorFile, result.RecordFile, result.TraceFile, result.ReportFile}
	if record.Game != nil {
		files = append(files, result.GameFile)
	}
	if solved.StandardErrors != nil {
		files = append(files, result.ErrorsFile)
	}
	if len(solved.Multipliers) > 0 {
		files = append(files, result.MultiplierFile)
	}
	printSection("Files", fmt.Sprintf("%s: %s", out.name, strings.Join(files, ", ")))
	if solved.State != nil && slices.Contains([]algorithms.Status{algorithms.Budget, algorithms.Interrupted, algorithms.Failed}, solved.Status) {
		advice := "to continue, repeat the command with --out " + out.name + " --resume"
		if solved.Status == algorithms.Budget {
			advice += " and a larger budget"
		}
		printSection("", advice)
	}
	switch {
	case cause != nil || solved.Status == algorithms.Converged:
		return failed(cause)
	case solved.Status == algorithms.Diverged:
		return failed(errors.New("diverged: " + solved.Message))
	}
	return &exitError{status: exitStopped}
}

// holdsAlready reports that a resume found nothing to do, and that the files in dir are of that very answer.
func holdsAlready(dir string, record *result.Record, solved *coordinator.Result) bool {
	earlier, err := result.Read(dir)
	if err != nil || earlier.Status != algorithms.Converged || record.Status != algorithms.Converged ||
		solved.ResumedAt != earlier.Iterations || solved.Iterations != earlier.Iterations || earlier.Residual != record.Residual || len(earlier.Metrics) < len(record.Metrics) ||
		len(earlier.Intervals) < len(record.Intervals) {
		return false
	}
	x, err := earlier.ReadVector(dir)
	return err == nil && slices.Equal(x, solved.X)
}

// recordFalseStart leaves a result.json for a run that never began, unless that would replace a real one.
func recordFalseStart(out *output, record *result.Record, cause error) error {
	if out.holdsRun() {
		return nil
	}
	record.Status, record.Message = algorithms.Failed, cause.Error()
	if signalled := new(exitError); errors.As(cause, &signalled) {
		record.Status = algorithms.Interrupted
	}
	if err := record.Write(out.dir); err != nil {
		return err
	}
	return out.publish(result.RecordFile)
}

func fillRecord(r *result.Record, solved *coordinator.Result, name func(int) string) {
	r.Status, r.Message, r.Warnings = solved.Status, solved.Message, slices.Concat(r.Notes, solved.Warnings)
	r.Iterations, r.Passes, r.Rounds, r.Rejected = solved.Iterations, solved.Passes, solved.Rounds, solved.Rejected
	r.Residual, r.Relative = result.Number(solved.Residual), result.Number(solved.Relative)
	r.EstimatedError, r.Smoothing = result.Number(solved.EstimatedError), solved.Smoothing
	r.Seconds.Solve, r.Activity, r.Preconditioner = solved.Seconds, solved.Activity, solved.Preconditioner
	r.Metrics, r.Summary, r.Largest = solved.Metrics, solved.Summary, result.Largest(solved.X, name)
	r.Game, r.Intervals = cmp.Or(solved.Game, r.Game), result.Intervals(solved.X, solved.StandardErrors, name)
	if solved.NotUnique {
		r.Unique = new(bool)
	}
	if solved.ResumedAt >= 0 {
		r.ResumedAt = &solved.ResumedAt
	}
}

func writeRun(out *output, record *result.Record, solved *coordinator.Result, name func(int) string) error {
	err := record.Replace(out.dir, out.lease, func(dir string) error {
		var files errgroup.Group
		files.Go(func() error { return result.WriteSolution(dir, solved.X, solved.StandardErrors, name) })
		files.Go(func() error { return result.WriteMultipliers(dir, solved.Multipliers) })
		files.Go(func() error { return result.WriteGame(dir, record.Game) })
		files.Go(func() error { return result.WriteTrace(dir, solved.Trace) })
		files.Go(func() error {
			return report.WriteRuns(filepath.Join(dir, result.ReportFile), []report.Run{{Name: out.name, Record: record, Trace: solved.Trace}})
		})
		return files.Wait()
	})
	if err != nil {
		return err
	}
	return out.publish(append(result.Companions(), result.RecordFile)...)
}

func (s *solver) printSummary(r *result.Record) {
	var kernels []string
	for _, w := range r.Activity.Workers {
		if !slices.Contains(kernels, w.Kernel) {
			kernels = append(kernels, w.Kernel)
		}
	}
	where := count(len(r.Activity.Workers), "worker") + " over NATS"
	if s.Workers == 0 {
		where = "no broker"
	} else if s.NATS == "" {
		where += " (embedded)"
	}
	printSection("Method", fmt.Sprintf("%s on %s with %s; %s; %s kernel", r.Method, r.Problem, count(r.Dim, "unknown"), where, strings.Join(kernels, " and ")))
	printSection("Result", fmt.Sprintf("%s: %s", r.Status, r.Message),
		fmt.Sprintf("%s, %.1f passes, %.3f s (and %.3f s to load)", count(r.Iterations, "iteration"), r.Passes, r.Seconds.Solve, r.Seconds.Load))
	if note := r.Uniqueness(); note != "" {
		printSection("", note)
	}
	printSection("Answer", r.Summary...)
	printSection("Sampling", describeIntervals(r)...)
	printSection("Warning", r.Warnings[len(r.Notes):]...) // the notes were printed with the data
}

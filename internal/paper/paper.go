// Package paper runs the experiments of Yoon, Choudhury, Greenberg and Loizou through
// package algorithms, and judges the paper's claims by what it measures.
package paper

import (
	"context"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/polyak-solver/polyak/internal/atomicfile"
	"github.com/polyak-solver/polyak/internal/report"
	"github.com/polyak-solver/polyak/internal/result"
)

var experiments = []struct {
	name string
	run  func(*bench) report.Experiment
}{
	{"quadratic", quadratic}, {"affine", affine}, {"holder", holder}, {"cosh-2d", cosh2D}, {"cosh-200", cosh200},
	{"interpolated", interpolated}, {"robust-ls", robustLS},
}

// Names lists the experiments.
func Names() []string {
	var names []string
	for _, e := range experiments {
		names = append(names, e.name)
	}
	return names
}

// Check refuses a name that is no experiment.
func Check(names []string) error {
	for _, name := range names {
		if !slices.Contains(Names(), name) {
			return fmt.Errorf("experiment is %q: it must be one of %s", name, strings.Join(Names(), ", "))
		}
	}
	return nil
}

// Run runs the named experiments, or all of them.
func Run(ctx context.Context, names []string, seed uint64) ([]report.Experiment, error) {
	done := make([]report.Experiment, len(experiments))
	group, ctx := errgroup.WithContext(ctx)
	for i, e := range experiments {
		if len(names) == 0 || slices.Contains(names, e.name) {
			group.Go(func() error {
				b := newBench(ctx, seed, uint64(i))
				done[i] = e.run(b)
				done[i].Name = e.name
				return b.err
			})
		}
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	return slices.DeleteFunc(done, func(e report.Experiment) bool { return e.Name == "" }), nil
}

// Write writes index.html into dir, and each figure as SVG and CSV.
func Write(dir string, seed uint64, done []report.Experiment) error {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	for _, e := range done {
		for _, f := range e.Figures {
			if err := atomicfile.WriteBytes(filepath.Join(dir, f.Name+".svg"), f.SVG()); err != nil {
				return err
			}
			if err := writeCSV(filepath.Join(dir, f.Name+".csv"), f); err != nil {
				return err
			}
		}
	}
	return report.WritePaper(filepath.Join(dir, "index.html"), seed, done)
}

func writeCSV(path string, f report.NamedFigure) error {
	var rows [][]string
	for _, s := range f.Series {
		for i := range s.X {
			deviation := math.NaN()
			if s.Spread != nil {
				deviation = s.Spread[i]
			}
			rows = append(rows, []string{s.Name, fmt.Sprint(i), result.Cell(s.X[i]), result.Cell(s.Y[i]), result.Cell(deviation)})
		}
	}
	header := []string{"method", "point", f.XLabel, f.YLabel, "deviation"}
	return result.WriteCSV(path, header, len(rows), func(i int, cells []string) []string { return append(cells, rows[i]...) })
}

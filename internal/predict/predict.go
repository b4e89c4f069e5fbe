// Package predict scores new rows with the solution of a run.
package predict

import (
	"context"
	"encoding/csv"
	"fmt"
	"io"
	"path/filepath"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/model"
	"github.com/polyak-solver/polyak/internal/npy"
	"github.com/polyak-solver/polyak/internal/result"
	"github.com/polyak-solver/polyak/internal/schema"
	"github.com/polyak-solver/polyak/internal/score"
	"github.com/polyak-solver/polyak/internal/table"
)

// Predictor is the linear model that a run found.
type Predictor struct {
	record   *result.Record
	weights  []float64
	offset   float64
	positive schema.Class // zero for a regression
	negative string
}

// Load reads the run in dir.
func Load(dir string) (*Predictor, error) {
	record, err := result.Read(dir)
	if err != nil {
		return nil, err
	}
	if record.Encoding == nil || record.Encoding.Layout != schema.Table {
		return nil, fmt.Errorf("%s solved the problem %s, which has no rows to score", dir, record.Problem)
	}
	x, err := npy.ReadVector(filepath.Join(dir, result.VectorFile))
	if err != nil {
		return nil, err
	}
	features, extras := record.Encoding.Features, 0
	if record.Problem == "auc" {
		extras = 3
	} else if record.Settings["intercept"] == true {
		extras = 1
	}
	if len(x) != record.Dim || len(x) < features+extras {
		return nil, fmt.Errorf("%s: %s has %d entries, which do not fit %s", dir, result.VectorFile, len(x), result.RecordFile)
	}
	p := &Predictor{record: record, weights: x[:features]}
	switch extras {
	case 1:
		p.offset = x[features]
	case 3:
		p.offset = -(x[features] + x[features+1]) / 2 // midway between the class means
	}
	if _, classifies := record.Settings["positive"]; !classifies {
		return p, nil
	}
	if p.positive, err = record.Encoding.PositiveClass(); err != nil {
		return nil, fmt.Errorf("%s: %w", dir, err)
	}
	p.negative = "not " + p.positive.Name
	for _, class := range record.Encoding.Classes {
		if len(record.Encoding.Classes) == 2 && class != p.positive {
			p.negative = class.Name
		}
	}
	return p, nil
}

func (p *Predictor) classifies() bool { return p.positive.Count > 0 }

// hasProbability is false for auc, whose scores only rank.
func (p *Predictor) hasProbability() bool { return p.classifies() && p.record.Problem != "auc" }

func (p *Predictor) score(row *model.Row) float64 {
	if !row.Sparse {
		return floats.Dot(p.weights, row.Values) + p.offset
	}
	sum := 0.0
	for e, j := range row.Index {
		sum += p.weights[j] * row.Values[e]
	}
	return sum + p.offset
}

func (p *Predictor) header() []string {
	switch {
	case p.hasProbability():
		return []string{"row", "score", "probability", "prediction"}
	case p.classifies():
		return []string{"row", "score", "prediction"}
	}
	return []string{"row", "score"}
}

func (p *Predictor) appendCells(cells []string, s float64) []string {
	if cells = append(cells, result.Cell(s)); p.hasProbability() {
		probability, _ := score.Sigmoid(s)
		cells = append(cells, result.Cell(probability))
	}
	switch {
	case !p.classifies():
		return cells
	case s > 0:
		return append(cells, result.Text(p.positive.Name))
	}
	return append(cells, result.Text(p.negative))
}

// Run writes one CSV row for each row of the files, and returns the lines of a summary.
func (p *Predictor) Run(ctx context.Context, paths []string, options table.Options, out io.Writer) ([]string, error) {
	w, header, m := csv.NewWriter(out), p.header(), newMetrics(p)
	var cells []string
	notes, err := table.Apply(ctx, paths, *p.record.Encoding, options, func(sample table.Sample) error {
		if m.rows++; m.rows == 1 {
			_ = w.Write(header) // a failure is sticky, and the next write reports it
		}
		cells = append(cells[:0], fmt.Sprint(m.rows))
		if sample.Row == nil {
			m.skipped++
			return w.Write(append(cells, make([]string, len(header)-1)...))
		}
		s := p.score(sample.Row)
		m.add(s, sample.Label)
		cells = p.appendCells(cells, s)
		return w.Write(cells)
	})
	if w.Flush(); w.Error() != nil {
		return nil, &OutputError{w.Error()}
	} else if err != nil {
		return nil, err
	}
	if p.record.Status != algorithms.Converged {
		notes = append(notes, fmt.Sprintf("the run did not converge: its status is %s", p.record.Status))
	}
	lines := m.lines()
	for _, note := range notes {
		lines = append(lines, "note: "+note)
	}
	return lines, nil
}

// OutputError is a failure to write the scores, and so no fault of the input.
type OutputError struct{ Err error }

func (e *OutputError) Error() string { return "writing the scores: " + e.Err.Error() }

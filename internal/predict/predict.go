// Package predict scores new rows with the solution of a run.
package predict

import (
	"context"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"io"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/game"
	"github.com/polyak-solver/polyak/internal/result"
	"github.com/polyak-solver/polyak/internal/schema"
	"github.com/polyak-solver/polyak/internal/table"
	"github.com/polyak-solver/polyak/problems"
	"github.com/polyak-solver/polyak/shard"
)

// Predictor is the model that a run found.
type Predictor struct {
	record   *result.Record
	game     *game.Scorer // if this is set, nothing below is
	model    problems.Predictor
	x        []float64
	positive schema.Class // zero for a regression
	negative string
	choices  []string // the classes, if the model is a chooser
}

// chooser is a model that gives a probability for each class.
type chooser interface {
	Classes() []string
	PredictWithLoss(dst, x []float64, row *shard.Row, class int) float64
}

// Load reads the run in dir.
func Load(dir string) (*Predictor, error) {
	record, err := result.Read(dir)
	if err != nil {
		return nil, err
	}
	p := &Predictor{record: record}
	if record.Game != nil {
		if p.game, err = loadGame(dir, record); err != nil {
			return nil, fmt.Errorf("%s: %w", dir, err)
		}
		return p, nil
	}
	problem, err := rebuild(record)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", dir, err)
	}
	if p.model, _ = problem.(problems.Predictor); p.model == nil {
		return nil, fmt.Errorf("%s solved the problem %s, which has no rows to score", dir, record.Problem)
	}
	if p.x, err = record.ReadVector(dir); err != nil {
		return nil, err
	}
	if len(p.x) != record.Dim || len(p.x) != problem.Dim() {
		return nil, fmt.Errorf("%s: %s has %d entries, which do not fit %s", dir, result.VectorFile, len(p.x), result.RecordFile)
	}
	if several, ok := p.model.(chooser); ok {
		p.choices = several.Classes()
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

// rebuild makes a run's problem again, without its rows. It is nil if the run had no table.
func rebuild(record *result.Record) (problems.Problem, error) {
	if record.Encoding == nil || record.Encoding.Layout != schema.Table {
		return nil, nil
	}
	// The settings have the names of the spec's fields.
	spec := problems.Spec{Name: record.Problem}
	settings, err := json.Marshal(record.Settings)
	if err == nil {
		err = json.Unmarshal(settings, &spec)
	}
	if err != nil {
		return nil, err
	}
	problem, err := problems.New(spec, &shard.Dataset{Manifest: shard.Manifest{Rows: record.N, Schema: *record.Encoding}})
	if whole, ok := problem.(problems.Splitter); ok {
		problem, _ = whole.Split()
	}
	return problem, err
}

func (p *Predictor) classifies() bool { return p.positive.Count > 0 || p.choices != nil }

func (p *Predictor) hasProbability() bool {
	return p.choices != nil || slices.Contains(p.model.Predictions(), "probability")
}

func (p *Predictor) header() []string {
	header := append([]string{"row"}, p.model.Predictions()...)
	if p.classifies() {
		header = append(header, "prediction")
	}
	return header
}

func (p *Predictor) appendCells(cells []string, outputs []float64) []string {
	for _, v := range outputs {
		cells = append(cells, result.Cell(v))
	}
	switch {
	case !p.classifies():
		return cells
	case p.choices != nil:
		return append(cells, result.Text(p.choices[floats.MaxIdx(outputs)]))
	case outputs[0] > 0:
		return append(cells, result.Text(p.positive.Name))
	}
	return append(cells, result.Text(p.negative))
}

// Run writes one CSV row for each row of the files, and returns the lines of a summary.
func (p *Predictor) Run(ctx context.Context, paths []string, options table.Options, out io.Writer) ([]string, error) {
	if p.game != nil {
		return p.runGame(ctx, paths, options, out)
	}
	w, header, m := csv.NewWriter(out), p.header(), newMetrics(p)
	var cells []string
	outputs := make([]float64, len(p.model.Predictions()))
	notes, err := table.Apply(ctx, paths, *p.record.Encoding, options, func(sample table.Sample) error {
		if m.rows++; m.rows == 1 {
			_ = w.Write(header) // a failure is sticky, and the next write reports it
		}
		cells = append(cells[:0], fmt.Sprint(m.rows))
		if sample.Row == nil {
			m.skipped++
			return w.Write(append(cells, make([]string, len(header)-1)...))
		}
		p.model.Predict(outputs, p.x, sample.Row)
		m.add(outputs, sample.Row, sample.Label)
		cells = p.appendCells(cells, outputs)
		return w.Write(cells)
	})
	if w.Flush(); w.Error() != nil {
		return nil, &OutputError{w.Error()}
	} else if err != nil {
		return nil, err
	}
	return p.withNotes(m.lines(), notes), nil
}

func (p *Predictor) withNotes(lines, notes []string) []string {
	if p.record.Status != algorithms.Converged {
		notes = append(notes, fmt.Sprintf("the run did not converge: its status is %s", p.record.Status))
	}
	for _, note := range notes {
		lines = append(lines, "note: "+note)
	}
	return lines
}

// OutputError is a failure to write the scores, and so no fault of the input.
type OutputError struct{ Err error }

func (e *OutputError) Error() string { return "writing the scores: " + e.Err.Error() }

package predict

import (
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"

	"github.com/polyak-solver/polyak/internal/game"
	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/result"
	"github.com/polyak-solver/polyak/internal/schema"
	"github.com/polyak-solver/polyak/internal/table"
	"github.com/polyak-solver/polyak/problems"
	"github.com/polyak-solver/polyak/shard"
)

// loadGame compiles a run's text again, without its rows.
func loadGame(dir string, record *result.Record) (*game.Scorer, error) {
	if record.Encoding == nil {
		return nil, errors.New("the game has no table, and so no rows to score: its outputs are the metrics in " + result.RecordFile)
	}
	text := &problems.Game{File: record.Game.File, Text: record.Game.Text, Parameters: map[string]problems.Array{}}
	for name, p := range record.Game.Parameters {
		if !p.Default {
			text.Parameters[name] = problems.Array{Shape: p.Shape, Values: p.Values}
		}
	}
	spec := problems.Spec{Name: problems.GameName, Game: text}
	spec.Positive, _ = record.Settings["positive"].(string)
	problem, err := problems.New(spec, &shard.Dataset{Manifest: shard.Manifest{Rows: record.N, Schema: *record.Encoding}})
	if err != nil {
		return nil, err
	}
	x, err := record.ReadVector(dir)
	if err != nil {
		return nil, err
	}
	return problem.(interface{ Engine() *game.Game }).Engine().Scorer(x, record.Game)
}

// neededColumns are those that have a feature in use.
func neededColumns(encoding *schema.Schema, used []bool) func(string) bool {
	needed := map[string]bool{}
	for _, c := range encoding.Columns {
		width := len(c.Categories)
		if c.Role == schema.Number {
			width = 1
		}
		needed[c.Name], used = slices.Contains(used[:width], true), used[width:]
	}
	return func(column string) bool { return needed[column] }
}

// gameRows gathers rows into blocks for the interpreter, and writes their outputs.
type gameRows struct {
	*game.Scorer
	w *csv.Writer

	// The block's rows are sparse, and have only the features in use.
	start, index   []uint32
	values, labels []float64
	skip           []bool
	outputs        []float64

	rows, skipped, unlabelled int
}

func (p *Predictor) runGame(ctx context.Context, paths []string, options table.Options, out io.Writer) ([]string, error) {
	g := &gameRows{Scorer: p.game, w: csv.NewWriter(out), start: []uint32{0}}
	options.Needed = neededColumns(p.record.Encoding, g.Features)
	notes, err := table.Apply(ctx, paths, *p.record.Encoding, options, g.add)
	if err == nil {
		err = g.flush()
	}
	if g.w.Flush(); g.w.Error() != nil {
		return nil, &OutputError{g.w.Error()}
	} else if err != nil {
		return nil, err
	}
	if g.skipped > 0 {
		notes = append(notes, fmt.Sprintf("rows left empty for a missing number: %d", g.skipped))
	}
	if g.unlabelled > 0 && slices.Contains(g.UsesLabel, true) {
		notes = append(notes, fmt.Sprintf("outputs that use the label %q are empty in the rows that have no known one: %d", p.record.Encoding.LabelName, g.unlabelled))
	}
	return p.withNotes([]string{fmt.Sprintf("rows scored: %d", g.rows-g.skipped)}, notes), nil
}

func (g *gameRows) add(sample table.Sample) error {
	if row := sample.Row; row != nil {
		for e, v := range row.Values {
			j := uint32(e)
			if row.Sparse {
				j = row.Index[e]
			}
			if v != 0 && int(j) < len(g.Features) && g.Features[j] {
				g.index, g.values = append(g.index, j), append(g.values, v)
			}
		}
	}
	g.start, g.labels, g.skip = append(g.start, uint32(len(g.index))), append(g.labels, sample.LabelValue), append(g.skip, sample.Row == nil)
	const blockNumbers = 1 << 16
	if len(g.values)+len(g.labels)*len(g.Names) < blockNumbers {
		return nil
	}
	return g.flush()
}

func (g *gameRows) flush() error {
	cells := []string{"row"}
	if g.rows == 0 {
		for _, name := range g.Names {
			cells = append(cells, result.Text(name))
		}
		_ = g.w.Write(cells) // a failure is sticky, and the next write reports it
	}
	g.outputs = kernel.Resize(g.outputs, len(g.labels)*len(g.Names))
	g.Score(g.outputs, &kernel.Matrix{Rows: len(g.labels), Cols: len(g.Features), Divisor: 1, Values: kernel.Bytes(g.values), Start: g.start, Index: g.index}, g.labels)
	for i, label := range g.labels {
		if g.rows++; g.skip[i] {
			g.skipped++
		} else if math.IsNaN(label) {
			g.unlabelled++
		}
		cells = append(cells[:0], strconv.Itoa(g.rows))
		for k, v := range g.outputs[i*len(g.Names):][:len(g.Names)] {
			if g.skip[i] || g.UsesLabel[k] && math.IsNaN(label) {
				v = math.NaN()
			}
			cells = append(cells, result.Cell(v))
		}
		if err := g.w.Write(cells); err != nil {
			return err
		}
	}
	g.start, g.index, g.values, g.labels, g.skip = g.start[:1], g.index[:0], g.values[:0], g.labels[:0], g.skip[:0]
	return nil
}

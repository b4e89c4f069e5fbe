package table

import (
	"context"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/model"
	"github.com/polyak-solver/polyak/internal/schema"
	"github.com/polyak-solver/polyak/internal/table/raw"
)

// seekable encodes any range of a table's rows, from the spool or from files that allow it.
type seekable struct {
	*encoder
	ctx      context.Context
	counts   *census
	outliers *outliers
}

// canSeek reports whether the place and the length of every encoded row are known without a walk.
func (e *encoder) canSeek(counts *census) bool {
	if e.Layout != schema.Table || counts.rows != e.rows || e.format.Sparse && (e.format.Rereadable || e.schema.Removed != nil) {
		return false
	}
	if e.format.Rereadable && e.weightless > 0 {
		return false
	}
	// Only a reading in order blanks the markers.
	if e.format.Rereadable && e.format.Named && (e.markers.given != nil || len(e.markers.placeholders) > 0) {
		return false
	}
	for _, p := range e.parts {
		if seeker, ok := p.Reader.(raw.Seeker); !ok || !seeker.CanSeek() {
			return false
		}
	}
	return true
}

func (r seekable) Sparse() bool { return r.format.Sparse || r.oneHot }

func (r seekable) EntriesBefore(row int) (int64, error) {
	if r.format.Sparse {
		return r.spool.entriesBefore(row)
	}
	return r.counts.entries / int64(r.rows) * int64(row), nil
}

func (r seekable) Verify() error {
	for _, p := range r.parts {
		if err := p.Reader.(raw.Seeker).Verify(); err != nil {
			return err
		}
	}
	r.outliers.report()
	return nil
}

// cellsAreFeatures reports whether a block's values can go into shards as they are.
func (e *encoder) cellsAreFeatures() bool {
	untouched := e.format.Sparse || len(e.runs) == 1 && e.runs[0].count == e.width && e.runs[0].isPlain()
	return untouched && e.labelCell < 0 && e.schema.Means == nil
}

func (r seekable) Each(first, end int, visit func(*model.Run) error) error {
	r.outliers.sampled.Do(func() {
		// A fault in these rows is met again below, by whoever has them.
		_ = r.eachBetween(0, min(r.rows, usualRows), false, func(b *raw.Block) error {
			r.outliers.calibrate(b)
			return nil
		})
	})
	watch := outlierWatch{outliers: r.outliers}
	own := *r.encoder // with buffers of this goroutine's
	own.row, own.index, own.values = model.Row{}, nil, nil
	var run model.Run
	encodeCells, asStored := own.gatherCells, own.cellsAreFeatures()
	if asStored {
		encodeCells = own.borrowCells
	}
	return r.eachBetween(first, end, asStored, func(b *raw.Block) error {
		watch.inspect(b, asStored)
		err := context.Cause(r.ctx)
		if err == nil {
			err = own.encodeLabels(&run, b)
		}
		if err == nil {
			err = encodeCells(&run, b)
		}
		if err == nil {
			err = visit(&run)
		}
		return err
	})
}

func (r *reading) eachBetween(first, end int, packed bool, visit func(*raw.Block) error) error {
	if !r.format.Rereadable {
		return r.spool.eachBetween(first, end, packed, visit)
	}
	for _, p := range r.parts {
		if from, to := max(first, 0), min(end, p.rows); from < to {
			err := p.Reader.(raw.Seeker).ReadBetween(from, to, packed, func(b *raw.Block) error {
				b.File = p.file
				if err := r.recallWords(b); err != nil {
					return err
				}
				return visit(b)
			})
			if err != nil {
				return err
			}
		}
		first, end = first-p.rows, end-p.rows
	}
	return nil
}

func (e *encoder) encodeLabels(run *model.Run, b *raw.Block) error {
	run.Labels, run.Groups, run.Weights, run.Offsets = run.Labels[:0], run.Groups[:0], run.Weights[:0], run.Offsets[:0]
	for i := range b.Lines {
		if err := e.takeLabel(b, i); err != nil {
			return err
		}
		e.numberLabelAndGroup(b, i)
		if run.Labels = append(run.Labels, e.row.Label); e.grouping != nil {
			run.Groups = append(run.Groups, e.row.Group)
		}
		if e.weight != nil {
			run.Weights = append(run.Weights, e.weightOf(b, i))
		}
		if e.offset != nil {
			if err := e.takeOffset(b, i); err != nil {
				return err
			}
			run.Offsets = append(run.Offsets, e.row.Offset)
		}
	}
	return nil
}

func (e *encoder) borrowCells(run *model.Run, b *raw.Block) error {
	base := uint32(e.base)
	index := b.Index
	for k := range index {
		index[k] -= base
	}
	run.Ends, run.Index, run.Storage, run.Values = b.Ends, index, b.Storage, b.Packed
	return nil
}

func (e *encoder) gatherCells(run *model.Run, b *raw.Block) error {
	run.Ends, run.Index, run.Values = run.Ends[:0], run.Index[:0], run.Values[:0]
	for i := range b.Lines {
		e.gather(b, i)
		if err := e.complete(placeOf(b, i)); err != nil {
			return err
		}
		if run.Values = append(run.Values, kernel.Bytes(e.row.Values)...); e.row.Sparse {
			run.Index = append(run.Index, e.row.Index...)
			run.Ends = append(run.Ends, uint32(len(run.Index)))
		}
	}
	return nil
}

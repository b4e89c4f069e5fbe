package table

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/polyak-solver/polyak/internal/schema"
	"github.com/polyak-solver/polyak/internal/table/lex"
	"github.com/polyak-solver/polyak/internal/table/raw"
)

// weightApart is the cell of weights that lie apart from the cells, or are not there.
const weightApart = -3

// weightOf is 0 in a table without weights.
func (r *reading) weightOf(b *raw.Block, i int) float64 {
	switch {
	case r.weight == nil:
		return 0
	case r.weightCell == weightApart:
		return b.Weights[i]
	}
	return r.cellOf(b, i, r.weightCell)
}

// findWeights looks for the weights in the first file, once its label is known.
func (r *reading) findWeights(reader raw.Reader, h *raw.Head) (err error) {
	switch {
	case r.stored != nil || r.Layout != schema.Table || r.Weight == "" && h.Weight == nil:
		return nil
	case h.Weight != nil && r.Weight != "" && r.Weight != h.Weight.Name:
		return errTwoWeights(h.Weight.Name)
	case h.Weight != nil:
		r.weight = &column{Column: *h.Weight}
		return nil
	case h.Width == 0: // only the rows will tell which indices there are
		if r.weightCell, err = strconv.Atoi(strings.TrimSpace(r.Weight)); err != nil || r.weightCell < 0 || r.weightCell > raw.MaxFeatures {
			return fmt.Errorf("--weight %q is no column: they have no names, and go by their index", r.Weight)
		}
	default:
		if r.weightCell, err = r.findColumn("weight", r.Weight); err != nil {
			return err
		}
	}
	r.weight = r.columnAt(r.weightCell)
	r.weight.Dropped, r.weight.Verbatim = false, false
	if r.weightCell != r.labelCell {
		return nil
	}
	return r.moveLabelOffWeights(reader)
}

func errTwoWeights(array string) error {
	return fmt.Errorf("it has weights in the array %s, and --weight names others: leave one out", array)
}

func (r *reading) columnAt(cell int) *column {
	switch {
	case r.format.Named:
		return r.columns[cell]
	case r.format.Sparse:
		return newColumn(strconv.Itoa(cell))
	}
	return newColumn(strconv.Itoa(cell + 1))
}

// moveLabelOffWeights makes the column before the last the default label.
func (r *reading) moveLabelOffWeights(reader raw.Reader) error {
	if r.labelCell--; r.format.Named {
		if p, ok := reader.(*partitioned); ok {
			r.labelCell = p.last - 1 // the file's own, and no partition key
		}
	}
	if r.Label != "" || r.labelCell < 0 {
		return fmt.Errorf("column %q is both the label and the weights: name another with --label or --weight", r.weight.Name)
	}
	r.label = r.columnAt(r.labelCell)
	if inList := !r.format.Text && strings.HasSuffix(r.label.Name, "]"); inList || r.label.Dropped {
		return fmt.Errorf("column %q, before the weights, is dropped or part of a list: name the label with --label", r.label.Name)
	}
	return nil
}

// weighing checks the weights of each block, and hides rows of weight 0 from visit. So
// their words, classes and faults are never seen.
func (r *reading) weighing(firstReading bool, visit func(*raw.Block) error) func(*raw.Block) error {
	if r.weight == nil {
		return visit
	}
	var kept raw.Block
	return func(b *raw.Block) error {
		zeros, firstZero, err := r.checkWeights(b)
		if err != nil {
			return err
		} else if zeros == 0 {
			return visit(b)
		}
		if firstReading {
			if r.weightless == 0 {
				r.firstWeightless = firstZero
			}
			r.weightless += zeros
		}
		if zeros == len(b.Lines) {
			return nil
		}
		r.keepWeighted(&kept, b)
		return visit(&kept)
	}
}

func (r *reading) checkWeights(b *raw.Block) (zeros int, firstZero place, err error) {
	wordRow, word := -1, []byte(nil)
	for _, w := range b.Words {
		if w.Cell == r.weightCell && (wordRow < 0 || w.Row < wordRow) {
			wordRow, word = w.Row, w.Text
		}
	}
	for i := range b.Lines {
		var fault string
		switch weight := r.weightOf(b, i); {
		case i == wordRow && !lex.IsMissingWord(word):
			fault = lex.Excerpt(word)
		case i == wordRow || math.IsNaN(weight):
			fault = "missing"
		case weight < 0 || weight > math.MaxFloat64:
			fault = numberName(weight)
		case weight == 0:
			if zeros++; zeros == 1 {
				firstZero = placeOf(b, i)
			}
		}
		if fault != "" {
			return 0, place{}, r.errorAt(placeOf(b, i), "the weight %q is %s: it must be a finite number, and not negative", r.weight.Name, fault)
		}
	}
	return zeros, firstZero, nil
}

// keepWeighted copies the rows of b that weigh something.
func (r *reading) keepWeighted(kept, b *raw.Block) {
	kept.Reset()
	kept.File, kept.ZeroIndex, kept.Gaps, kept.Marks = b.File, b.ZeroIndex, b.Gaps, append(kept.Marks, b.Marks...)
	newRows := make([]int, len(b.Lines))
	for i, line := range b.Lines {
		if newRows[i] = -1; r.weightOf(b, i) == 0 {
			continue
		}
		newRows[i], kept.Lines = len(kept.Lines), append(kept.Lines, line)
		kept.Labels, kept.Groups, kept.Weights = appendIfAny(kept.Labels, b.Labels, i), appendIfAny(kept.Groups, b.Groups, i), appendIfAny(kept.Weights, b.Weights, i)
		if r.format.Sparse {
			index, values := b.SparseRow(i)
			kept.Index, kept.Values = append(kept.Index, index...), append(kept.Values, values...)
			if kept.Ends = append(kept.Ends, uint32(len(kept.Index))); len(index) > 0 {
				kept.Width = max(kept.Width, int(index[len(index)-1])+1)
			}
		} else if len(b.Values) > 0 {
			kept.Values = append(kept.Values, b.Values[i*r.width:][:r.width]...)
		}
	}
	for _, w := range b.Words {
		if w.Row = newRows[w.Row]; w.Row >= 0 {
			kept.Words = append(kept.Words, w)
		}
	}
}

func appendIfAny(dst, from []float64, i int) []float64 {
	if len(from) == 0 {
		return dst
	}
	return append(dst, from[i])
}

// concludeWeights says what the first reading found of the weights.
func (r *reading) concludeWeights() error {
	switch {
	case r.Weight != "" && r.weight == nil && r.rows > 0:
		return errors.New("--weight has no use here: only the rows of a table to be fitted have weights")
	case r.weightless > 0 && r.rows == 0:
		return fmt.Errorf("the weight %q is 0 in every row", r.weight.Name)
	case r.weightless > 0:
		at := r.firstWeightless
		r.note("left out %d of %d rows, for a weight of 0; the first is %s, %s %d", r.weightless, r.weightless+r.rows, r.files[at.file], r.format.Unit, at.line)
	}
	return nil
}

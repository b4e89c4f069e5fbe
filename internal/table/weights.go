package table

import (
	"errors"
	"fmt"
	"math"

	"github.com/polyak-solver/polyak/internal/table/lex"
	"github.com/polyak-solver/polyak/internal/table/raw"
)

// weightOf is 0 in a table without weights.
func (r *reading) weightOf(b *raw.Block, i int) float64 {
	switch {
	case r.weight == nil:
		return 0
	case r.weightCell == apart:
		return b.Weights[i]
	}
	return r.cellOf(b, i, r.weightCell)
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
		kept.Labels, kept.Groups = appendIfAny(kept.Labels, b.Labels, i), appendIfAny(kept.Groups, b.Groups, i)
		kept.Weights, kept.Offsets = appendIfAny(kept.Weights, b.Weights, i), appendIfAny(kept.Offsets, b.Offsets, i)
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

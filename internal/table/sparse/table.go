package sparse

import (
	"context"
	"math"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/schema"
	"github.com/polyak-solver/polyak/internal/table/raw"
)

const (
	blockRows    = 1 << 12
	blockEntries = 1 << 16
)

// Table reads a matrix as the rows of a table. The vectors are nil, or have an element for each row.
type Table struct {
	Matrix           *raw.Matrix
	Labels, Groups   *raw.Vector
	Weights, Offsets *raw.Vector
}

// Head gives the declared width, whatever columns are empty.
func (t Table) Head() raw.Head {
	return raw.Head{
		Layout: schema.Table, Width: t.Matrix.Columns + 1, Labels: []string{},
		Label: columnOf(t.Labels, "y"), Group: columnOf(t.Groups, "group"),
		Weight: columnOf(t.Weights, "sample_weight"), Offset: columnOf(t.Offsets, "offset"),
	}
}

func columnOf(v *raw.Vector, name string) *raw.Column {
	if v == nil {
		return nil
	}
	return &raw.Column{Name: name, Verbatim: v.Words != nil}
}

// Read numbers the features from 1.
func (t Table) Read(_ context.Context, _ raw.Plan, visit func(*raw.Block) error) error {
	var b raw.Block
	return EachRow(t.Matrix, func(row int, columns []uint32, values []float64) error {
		b.Labels = appendCell(&b, b.Labels, t.Labels, row, raw.LabelWord)
		b.Groups = appendCell(&b, b.Groups, t.Groups, row, raw.GroupWord)
		if t.Weights != nil {
			b.Weights = append(b.Weights, t.Weights.Values[row])
		}
		if t.Offsets != nil {
			b.Offsets = append(b.Offsets, t.Offsets.Values[row])
		}
		for k := range columns {
			columns[k]++
		}
		b.Index, b.Values = append(b.Index, columns...), append(b.Values, values...)
		b.Lines, b.Ends = append(b.Lines, int64(row+1)), append(b.Ends, uint32(len(b.Index)))
		if len(b.Lines) < blockRows && len(b.Values) < blockEntries && row+1 < t.Matrix.Rows {
			return nil
		}
		b.Gaps = kernel.FirstNonFinite(b.Values) >= 0
		err := visit(&b)
		b.Reset()
		return err
	})
}

// appendCell adds the label or group of the row that b is about to get.
func appendCell(b *raw.Block, cells []float64, v *raw.Vector, row, cell int) []float64 {
	word := raw.Word{Row: len(b.Lines), Cell: cell}
	switch {
	case v == nil:
		return cells
	case v.Words != nil:
		word.Text = v.Words[row]
	case !math.IsNaN(v.Values[row]):
		return append(cells, v.Values[row])
	}
	b.Words = append(b.Words, word)
	return append(cells, math.NaN())
}

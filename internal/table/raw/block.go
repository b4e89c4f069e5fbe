package raw

import "github.com/polyak-solver/polyak/internal/kernel"

// Block is a run of rows. A cell is a number, a missing value or a word.
type Block struct {
	File           int       // set by package table
	Lines          []int64   // of each row, from 1
	Labels, Groups []float64 // where they lie apart from the cells
	Weights        []float64 // likewise; a missing one is NaN
	Offsets        []float64 // as the weights
	Ends, Index    []uint32  // of sparse rows, whose indices rise
	Values         []float64

	// Packed stands in for Values where a reading asks for it.
	Packed  []byte
	Storage kernel.Storage

	// Words lists the cells that are no numbers. A missing label, group or cell of a
	// named column is an empty word. Any other missing cell is NaN.
	Words []Word

	// What only the first reading needs.
	Marks     []Marks // by named column, where numbers were written as text
	Width     int     // one more than the greatest sparse index
	ZeroIndex int     // the first line with a sparse index 0
	Gaps      bool    // a sparse value is missing
}

// Word is a cell that is no number, before its column has numbered it.
type Word struct {
	Row, Cell int // Row counts within the block
	Text      []byte
}

// The cells of words that lie outside a block's values.
const (
	LabelWord = -1
	GroupWord = -2
)

// Mark is how a number is written.
type Mark uint8

// The marks.
const (
	MarkPoint        Mark = iota // such as 0.5
	MarkComma                    // such as 0,5
	MarkGroupedPoint             // such as 1.234, where the mark might group thousands
	MarkGroupedComma
	MarkText // the file stores the number as text, though it could have stored a number
	MarkCode // such a text has a leading zero, as in 007
	MarkNone
)

// Marks holds the first line of each mark in a column, or 0.
type Marks [MarkNone]int

// Set records a mark, unless an earlier line had it.
func (m *Marks) Set(mark Mark, line int) {
	if mark != MarkNone && m[mark] == 0 {
		m[mark] = line
	}
}

// Reset empties b and keeps its memory.
func (b *Block) Reset() {
	*b = Block{
		Lines: b.Lines[:0], Labels: b.Labels[:0], Groups: b.Groups[:0], Weights: b.Weights[:0], Offsets: b.Offsets[:0], Ends: b.Ends[:0],
		Index: b.Index[:0], Values: b.Values[:0], Packed: b.Packed[:0], Words: b.Words[:0], Marks: b.Marks[:0],
	}
}

// Pack makes room in Packed for so many values, and returns it.
func (b *Block) Pack(storage kernel.Storage, count int) []byte {
	size := count * storage.Size()
	if cap(b.Packed) < size {
		b.Packed = kernel.Bytes(make([]float64, size/8+1)) // aligned for any storage
	}
	b.Storage, b.Packed = storage, b.Packed[:size]
	return b.Packed
}

// SparseRow returns the indices and values of row i.
func (b *Block) SparseRow(i int) ([]uint32, []float64) {
	from := uint32(0)
	if i > 0 {
		from = b.Ends[i-1]
	}
	return b.Index[from:b.Ends[i]], b.Values[from:b.Ends[i]]
}

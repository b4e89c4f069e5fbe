package raw

import (
	"fmt"
	"math"

	"github.com/polyak-solver/polyak/internal/schema"
)

// Matrix is a file that declares one sparse matrix. Package table decides whether that is
// a table, a game, an operator, or a vector that belongs to the file before it.
type Matrix struct {
	Rows, Columns int
	// Stored counts numbers that the file was seen to hold. The shape is only a claim.
	Stored   int
	Boolean  bool   // repeated entries are still 1
	ValuesIn string // the part of the file that a message blames for a value, if it has parts

	// EachRow visits every row in order, once. Columns count from 0 and are within the
	// shape, but may be unsorted and repeated. visit may overwrite its arguments.
	EachRow func(visit func(columns []uint32, values []float64) error) error
	// Vector, if set, reads an array that lies beside the matrix. It is nil if there is none.
	Vector func(name string) (*Vector, error)
	// Constraints, if set, reads those that lie beside an M with dim columns. They are nil if there are none.
	Constraints func(dim int) (*schema.Constraints, error)
	// Beside names the arrays that are no part of the matrix.
	Beside []string

	Notes []string
}

// Vector has one number or one word for each row of a Matrix.
type Vector struct {
	Values []float64
	Words  [][]byte // in place of Values
}

// Len is the number of elements.
func (v *Vector) Len() int { return len(v.Values) + len(v.Words) }

// CheckClaimedRows refuses many rows that so few entries do not back, since an empty row takes memory too.
func CheckClaimedRows(rows, entries int) error {
	const freeRows, rowsPerEntry = 1 << 20, 16
	if rows > max(freeRows, rowsPerEntry*entries) {
		return fmt.Errorf("it declares %d rows for only %d entries: correct its size, or leave out the empty rows", rows, entries)
	}
	return nil
}

// CheckShape refuses sides that no Matrix may have.
func CheckShape(rows, columns int64) error {
	if rows < 1 || columns < 1 || rows > math.MaxInt32 || columns > MaxFeatures {
		return fmt.Errorf("the matrix is %d × %d, and must have 1 to %d rows and 1 to %d columns", rows, columns, math.MaxInt32, MaxFeatures)
	}
	return nil
}

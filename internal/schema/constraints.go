package schema

import (
	"encoding/binary"
	"errors"
	"math"
)

// Constraints are A_eq x = b_eq and A_ub x ≤ b_ub of an affine problem. They lie in the
// manifest and in no shard, since only the coordinator needs them.
type Constraints struct {
	Equalities   int `json:"equalities"`
	Inequalities int `json:"inequalities"`
	// Packed is the rows of A_eq and then of A_ub, little-endian. Each is its bound as float64,
	// its count of nonzeros as uint32, and for each a column as uint32 and a value as float64.
	Packed []byte `json:"rows"`
}

// packedPair is the bytes of a bound with a count, or of a column with a value.
const packedPair = 12

// Add appends a row. The equalities must come first.
func (c *Constraints) Add(columns []uint32, values []float64, bound float64, equal bool) {
	if equal {
		c.Equalities++
	} else {
		c.Inequalities++
	}
	le := binary.LittleEndian
	c.Packed = le.AppendUint32(le.AppendUint64(c.Packed, math.Float64bits(bound)), uint32(len(columns)))
	for k, column := range columns {
		c.Packed = le.AppendUint64(le.AppendUint32(c.Packed, column), math.Float64bits(values[k]))
	}
}

// Each visits the rows in order. visit may keep its arguments.
func (c *Constraints) Each(visit func(columns []int, values []float64, bound float64)) error {
	corrupt := errors.New("its constraints are truncated or corrupt")
	le, rest, rows := binary.LittleEndian, c.Packed, 0
	for ; len(rest) >= packedPair; rows++ {
		bound, count := math.Float64frombits(le.Uint64(rest)), le.Uint32(rest[8:])
		if rest = rest[packedPair:]; int64(count) > int64(len(rest)/packedPair) {
			return corrupt
		}
		columns, values := make([]int, count), make([]float64, count)
		for k := range columns {
			columns[k], values[k], rest = int(le.Uint32(rest)), math.Float64frombits(le.Uint64(rest[4:])), rest[packedPair:]
		}
		visit(columns, values, bound)
	}
	if len(rest) > 0 || rows != c.Equalities+c.Inequalities {
		return corrupt
	}
	return nil
}

package program

import (
	"bufio"
	"encoding/binary"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/sums"
	"github.com/polyak-solver/polyak/shard"
)

// The kinds of request from version 2 on.
const (
	askValue = iota + 1
	askProduct
	askPrecondition
	giveDense
	giveSparse
	askJacobian // from version 3 on
	askObjective

	listed = -1 // in place of the first row of a range
)

// request is one question to the program.
type request struct {
	kind int
	x, v []float64
	rows []int

	shard        *shard.Shard // that holds the rows; nil without a table
	part, offset int          // its number, and its first row
}

func (p *Program) dueFor(kind int) due {
	switch dim := p.Dim(); {
	case kind == askObjective:
		return due{numbers: dim + 1, name: "dim + 1"}
	case kind != askJacobian:
		return due{numbers: dim, name: "dim"}
	case dim <= sums.MaxDifferentiated:
		return due{numbers: dim * dim, name: "dim × dim", sparse: true}
	}
	return due{sparse: true}
}

// writer leaves its first error to Flush.
type writer struct{ *bufio.Writer }

func (w writer) bytes(b []byte) { _, _ = w.Write(b) }

func (w writer) integers(values ...int) {
	for _, v := range values {
		w.bytes(binary.LittleEndian.AppendUint64(w.AvailableBuffer(), uint64(v)))
	}
}

func (p *Program) send(c *child, r *request) error {
	w, first := writer{c.requests}, listed
	if r.shard != nil && c.holds[r.part] != r.shard {
		c.holds[r.part] = r.shard
		if sparse := p.added.Sparse; sparse == nil && p.config.Sparse || sparse != nil && *sparse {
			w.sparseShard(r.part, r.shard)
		} else {
			w.denseShard(r.part, r.shard)
		}
	}
	if p.declared.Protocol == 1 {
		w.integers(len(r.rows))
	} else {
		if isRange(r.rows) {
			first = r.rows[0] - r.offset
		}
		w.integers(r.kind, r.part, first, len(r.rows))
	}
	w.bytes(kernel.Bytes(r.x))
	w.bytes(kernel.Bytes(r.v))
	for k := 0; first == listed && k < len(r.rows); k++ {
		w.integers(r.rows[k] - r.offset)
	}
	if w.Flush() != nil {
		return errSilent
	}
	return nil
}

func isRange(rows []int) bool {
	for k, row := range rows {
		if row != rows[0]+k {
			return false
		}
	}
	return len(rows) > 0
}

func (w writer) denseShard(part int, s *shard.Shard) {
	m := &s.Matrix
	w.integers(giveDense, part, m.Cols, m.Rows)
	w.bytes(kernel.Bytes(s.Labels))
	var buffer []float64
	whole := make([]float64, m.Cols)
	for i := range int32(m.Rows) {
		index, values := kernel.Row(m, i, &buffer)
		if m.Sparse() {
			clear(whole)
			for e, j := range index {
				whole[j] = values[e]
			}
			values = whole
		}
		w.bytes(kernel.Bytes(values))
	}
}

func (w writer) sparseShard(part int, s *shard.Shard) {
	m := &s.Matrix
	w.integers(giveSparse, part, m.Cols, m.Rows)
	w.bytes(kernel.Bytes(s.Labels))
	var buffer, kept []float64
	starts, columns := []uint32{0}, []uint32(nil)
	for i := range int32(m.Rows) {
		index, values := kernel.Row(m, i, &buffer)
		for e, value := range values {
			if m.Sparse() {
				columns, kept = append(columns, index[e]), append(kept, value)
			} else if value != 0 {
				columns, kept = append(columns, uint32(e)), append(kept, value)
			}
		}
		starts = append(starts, uint32(len(kept)))
	}
	w.bytes(kernel.Bytes(starts))
	w.bytes(kernel.Bytes(columns))
	w.bytes(kernel.Bytes(kept))
}

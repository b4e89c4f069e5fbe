package kernel

import (
	"slices"
	"unsafe"
)

const (
	// lanes is the columns of one step, and the partial sums of one row.
	lanes = 8
	// Rows are prefetched about this far ahead, which covers the latency of memory.
	aheadBytes = 16 << 10
	// Four rows this long would push those in use out of the first cache, so each is prefetched within itself.
	longBytes, leadBytes = 4 << 10, 1 << 10
)

// strip is the argument block of a routine on some dense rows. The assembly knows its layout.
//
// Columns that do not fill a step are taken with the row's last eight elements. That step uses
// tails in place of x, g and h, with zeros for the columns seen before, and so needs no masks.
type strip struct {
	tails             [3][lanes]float64
	values            unsafe.Pointer
	next, prev, ahead *int     // where rows start in values; those ahead are prefetched
	coef, out         *float64 // by row
	x, g, h           *float64 // by column
	cols, count       int      // count is of rows, which are taken in fours
	lead              int      // bytes added to what is prefetched
	unit              float64  // turns a Uint8 into its entry
	storage           Storage

	k     int        //nolint:unused // the assembly's scratch
	fetch [4]uintptr //nolint:unused // likewise
}

// stripFuncs are the routines on a strip. Below, a is row next[k], and d is its entries less x.
type stripFuncs struct {
	// fuse sets out[k] to a·x and, in the same loop, adds coef[k] times row prev[k] to g.
	// Memory then streams without a pause between the two. It ignores unit.
	fuse func(*strip)
	// dots and add are the two halves of fuse.
	dots, add func(*strip)
	// dotsPair and addPair are those for a strip of at most two rows, as a small batch has in most shards.
	dotsPair, addPair func(*strip)
	// lengths sets out[k] to Σ g·d².
	lengths func(*strip)
	// moments adds coef[k]·d to g and coef[k]·d² to h.
	moments func(*strip)
	// pack writes coef[k]·d to row k of the panels at out, but the tail's step to the panel at h.
	pack func(*strip)
}

// walk leads a strip through some rows of a dense matrix.
type walk struct {
	strip
	starts     []int // of the rows, with margin copies of the first before them and of the last after
	margin     int
	aheadCount int
}

// begin readies a walk whose strips have at most size rows. There is at least one row.
func (w *walk) begin(m *Matrix, rows []int32, size int, x, g, h []float64) {
	stride := m.Cols * m.Storage.Size()
	w.values, w.cols, w.storage = unsafe.Pointer(&m.Values[:m.Rows*stride][0]), m.Cols, m.Storage
	w.unit = 1 / m.Divisor
	w.margin, w.aheadCount, w.lead = size, min(aheadBytes/stride, maxLinked), 0
	if stride > longBytes {
		w.aheadCount, w.lead = 0, leadBytes
	}
	w.starts = Resize(w.starts, len(rows)+3*size+w.aheadCount)
	starts, limit := w.starts[size:][:len(rows)], uint(m.Rows)
	for k, row := range rows {
		if uint(row) >= limit {
			panic("kernel: a row lies outside its matrix")
		}
		starts[k] = int(row) * stride
	}
	fill(w.starts[:size], starts[0])
	fill(w.starts[size+len(rows):], starts[len(rows)-1])
	w.x, w.g, w.h = w.attach(0, x), w.attach(1, g), w.attach(2, h)
}

func fill(dst []int, v int) {
	for k := range dst {
		dst[k] = v
	}
}

func (w *walk) attach(i int, vector []float64) *float64 {
	if vector == nil {
		return nil
	}
	w.tails[i] = [lanes]float64{}
	copy(w.tails[i][lanes-w.cols%lanes:], vector[w.cols&^(lanes-1):w.cols])
	return &vector[0]
}

// aim points the strip at count rows from the given place, and returns the routines to run on it.
func (w *walk) aim(from, count int) *stripFuncs {
	at := w.margin + from
	w.prev, w.next, w.ahead, w.count = &w.starts[from], &w.starts[at], &w.starts[at+w.aheadCount], count
	// The tail of a row narrower than a step begins in the rows before it, which the first ones lack.
	if w.cols < lanes && slices.Min(w.starts[from:at+count]) < lanes*w.storage.Size() {
		return &goPath.strips
	}
	return &active.strips
}

// end returns the tails of g and h, either of which may be nil, and lets go of the matrix.
func (w *walk) end(g, h []float64) {
	for i, vector := range [...][]float64{g, h} {
		if vector != nil {
			copy(vector[w.cols&^(lanes-1):w.cols], w.tails[1+i][lanes-w.cols%lanes:])
		}
	}
	w.values = nil
}

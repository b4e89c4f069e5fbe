package parquet

import (
	"cmp"
	"io"
	"slices"
)

// A reading's columns share windowBudget bytes for what they read ahead.
const (
	windowBudget = 32 << 20
	leastWindow  = 16 << 10
	mostWindow   = 4 << 20
	mergedGap    = 4 << 10 // costs less to read than to skip
)

// window is the unread bytes of one column chunk. Its reads are large, as a file may be remote.
type window struct {
	file      io.ReaderAt
	next, end int64 // in the file, beyond ahead
	step      int
	ahead     []byte
	buffer    []byte
}

func (w *window) remaining() int64 { return int64(len(w.ahead)) + w.end - w.next }

// need brings ahead to at least n bytes. What it held before may move.
func (w *window) need(n int) error {
	if int64(n) > w.remaining() {
		return corrupt("a page claims %d bytes, and its column has %d left", n, w.remaining())
	} else if n <= len(w.ahead) {
		return nil
	}
	// The surplus brings the next page's header along.
	w.buffer = room(w.buffer, int(min(int64(max(n+headerBytes, w.step)), w.remaining())))
	fresh := w.buffer[copy(w.buffer, w.ahead):]
	err := readAt(w.file, fresh, w.next)
	w.ahead, w.next = w.buffer, w.next+int64(len(fresh))
	return err
}

// readTogether fills the windows of short neighbouring chunks with one read, into buffer.
func readTogether(windows []*window, buffer []byte) ([]byte, error) {
	short := slices.DeleteFunc(windows, func(w *window) bool { return w.remaining() > int64(w.step) })
	slices.SortFunc(short, func(a, b *window) int { return cmp.Compare(a.next, b.next) })
	size := 0
	for _, w := range short {
		size += int(w.remaining()) + mergedGap
	}
	buffer = room(buffer, size)
	for free := buffer; len(short) > 0; {
		n, start, end := 1, short[0].next, short[0].end
		for ; n < len(short) && short[n].next <= end+mergedGap; n++ {
			end = max(end, short[n].end)
		}
		if err := readAt(short[0].file, free[:end-start], start); err != nil {
			return nil, err
		}
		for _, w := range short[:n] {
			w.ahead, w.next = free[w.next-start:w.end-start], w.end
		}
		short, free = short[n:], free[end-start:]
	}
	return buffer, nil
}

package sums

import (
	"fmt"
	"runtime"
	"slices"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/problems"
)

// A sparse Jacobian's pattern changes with x and with the shard, so its sum carries its own:
// the count of entries, and then row × dim + column and the value of each, in ascending order.
// Each kind from Entries on has twice the room of the one before. A sum that does not fit
// has only a count, which is above its room, and is asked for again as a roomier kind.
const (
	leastRoom = 1 << 10
	rooms     = 16

	maxSparseDim = 1 << 26 // keeps a place exact as a float64
)

func (k Kind) isList() bool { return k >= Entries && k < Entries+rooms }

func roomOf(sum []float64) int { return len(sum) / 2 }

// Add adds one sum of a kind to another.
func Add(kind Kind, dst, src []float64) {
	if kind.isList() {
		merge(dst, src)
	} else {
		kernel.Binary(kernel.Add, dst, dst, src)
	}
}

// AddZero is Add with the sum of no rows.
func AddZero(kind Kind, dst []float64) {
	if !kind.isList() {
		kernel.Binary(kernel.Add, dst, dst, []float64{0})
	}
}

// merge works from the end, and so in place.
func merge(dst, src []float64) {
	a, b := int(dst[0]), int(src[0])
	if max(a, b) > roomOf(dst) {
		dst[0] = float64(max(a, b))
		return
	}
	count := a + b
	for i, j := 1, 1; i < 2*a && j < 2*b; {
		switch {
		case dst[i] < src[j]:
			i += 2
		case dst[i] > src[j]:
			j += 2
		default:
			i, j, count = i+2, j+2, count-1
		}
	}
	if dst[0] = float64(count); count > roomOf(dst) {
		return
	}
	for i, j, k := 2*a-1, 2*b-1, 2*count-1; j > 0; k -= 2 {
		switch {
		case i > 0 && dst[i] > src[j]:
			dst[k], dst[k+1], i = dst[i], dst[i+1], i-2
		case i > 0 && dst[i] == src[j]:
			dst[k], dst[k+1], i, j = dst[i], dst[i+1]+src[j+1], i-2, j-2
		default:
			dst[k], dst[k+1], j = src[j], src[j+1], j-2
		}
	}
}

// listEntries offers a SparseDifferentiator's sum in every room. Its Add needs a sum of zeros, as a shard's is.
func (m *Model) listEntries(p problems.SparseDifferentiator) error {
	dim := m.Dim()
	if dim > maxSparseDim {
		return fmt.Errorf("the problem has %d unknowns: with a sparse Jacobian it may have %d", dim, maxSparseDim)
	}
	// A sync.Pool would lose these to the collections that a factorisation causes.
	spare := make(chan []algorithms.Entry, runtime.GOMAXPROCS(0))
	add := func(sum, x []float64, rows []int) (err error) {
		var entries []algorithms.Entry
		select {
		case entries = <-spare:
		default:
		}
		if entries, err = p.AppendJacobian(entries[:0], x, rows); err != nil || len(entries) == 0 {
			return err
		}
		if err := (&algorithms.Jacobian{Sparse: entries}).Check(dim); err != nil {
			return err
		}
		pack(sum, Canonical(entries, dim), dim)
		select {
		case spare <- entries:
		default:
		}
		return nil
	}
	m.Sums = append(m.Sums, make([]problems.Sum, int(Entries)-len(m.Sums))...)
	for k := range rooms {
		m.Sums = append(m.Sums, problems.Sum{Input: dim, Length: 1 + 2*leastRoom<<k, Add: add})
	}
	return nil
}

func pack(sum []float64, entries []algorithms.Entry, dim int) {
	if sum[0] = float64(len(entries)); len(entries) > roomOf(sum) {
		return
	}
	for k, e := range entries {
		sum[1+2*k] = float64(e.Row*dim + e.Column)
		sum[2+2*k] += e.Value
	}
}

// Roomier returns the first kind that may hold a sum of the given kind. That is the same kind if the sum is whole.
func Roomier(kind Kind, sum []float64) (Kind, error) {
	for ; kind.isList(); kind++ {
		if int(sum[0]) <= leastRoom<<(kind-Entries) {
			return kind, nil
		}
	}
	return 0, fmt.Errorf("the sparse Jacobian has over %d entries, which is the limit: give products with it instead", leastRoom<<(rooms-1))
}

// Unpack returns the entries of a whole sum, times scale, with capacity for extra more. They are never nil.
func Unpack(sum []float64, dim int, scale float64, extra int) []algorithms.Entry {
	entries, row := make([]algorithms.Entry, int(sum[0]), int(sum[0])+extra), 0
	for k := range entries {
		place := int(sum[1+2*k])
		if place >= (row+1)*dim {
			row = place / dim
		}
		entries[k] = algorithms.Entry{Row: row, Column: place - row*dim, Value: scale * sum[2+2*k]}
	}
	return entries
}

// Canonical sorts entries by row and column, and adds up those in one place in the order that they had. It works in place.
func Canonical(entries []algorithms.Entry, dim int) []algorithms.Entry {
	byPlace := func(a, b algorithms.Entry) int { return (a.Row-b.Row)*dim + a.Column - b.Column }
	switch {
	case slices.IsSortedFunc(entries, byPlace):
	case len(entries) < dim/16:
		slices.SortStableFunc(entries, byPlace)
	default:
		byColumn := make([]algorithms.Entry, len(entries))
		countingSort(byColumn, entries, dim, func(e algorithms.Entry) int { return e.Column })
		countingSort(entries, byColumn, dim, func(e algorithms.Entry) int { return e.Row })
	}
	kept := entries[:0]
	for _, e := range entries {
		if last := len(kept) - 1; last >= 0 && byPlace(kept[last], e) == 0 {
			kept[last].Value += e.Value
		} else {
			kept = append(kept, e)
		}
	}
	return kept
}

func countingSort(dst, src []algorithms.Entry, keys int, key func(algorithms.Entry) int) {
	next := make([]int, keys+1)
	for _, e := range src {
		next[key(e)+1]++
	}
	for k := range keys {
		next[k+1] += next[k]
	}
	for _, e := range src {
		k := key(e)
		dst[next[k]] = e
		next[k]++
	}
}

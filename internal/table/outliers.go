package table

import (
	"maps"
	"math"
	"slices"
	"strconv"
	"sync"

	"gonum.org/v1/gonum/blas/blas32"
	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/schema"
	"github.com/polyak-solver/polyak/internal/table/raw"
)

const (
	outlierFactor = 1e6
	outlierNotes  = 5

	// A column's usual size is the median of its nonzeros in the first rows.
	usualRows, usualCells, leastUsual = 256, 1 << 15, 4

	sieveCells = 1024
)

// outliers finds the cells that alone are far larger than their columns, as a code for a
// missing value is. It rides on the walks that fill the shards, which may overlap and repeat.
type outliers struct {
	encoder *encoder
	sampled sync.Once
	limits  map[int]float64 // by cell; nil until it is calibrated

	mu       sync.Mutex
	found    map[int]outlier
	reported bool
}

type outlier struct {
	at      place
	value   float64
	several bool
}

// calibrate takes the usual sizes from the first block that has enough rows.
func (o *outliers) calibrate(b *raw.Block) {
	e := o.encoder
	if o.limits != nil || len(b.Lines) < leastUsual || e.Layout != schema.Table {
		return
	}
	sizes, cells := map[int][]float64{}, 0
	take := func(cell int, v float64) {
		if cells++; v != 0 && kernel.Finite(v) {
			sizes[cell] = append(sizes[cell], math.Abs(v))
		}
	}
	for i := 0; i < min(len(b.Lines), usualRows) && cells < usualCells; i++ {
		if e.format.Sparse {
			index, values := b.SparseRow(i)
			for k, cell := range index {
				if _, removed := slices.BinarySearch(e.schema.Removed, int(cell)); !removed && int(cell) != e.weightCell && int(cell) != e.offsetCell {
					take(int(cell), values[k])
				}
			}
			continue
		}
		for _, t := range e.runs {
			for cell := t.cell; cell < t.cell+min(t.count, usualCells); cell++ {
				take(cell, b.Values[i*e.width+cell])
			}
		}
		if e.labelCell >= 0 {
			take(e.labelCell, e.labelOf(b, i))
		}
	}
	o.limits, o.found = map[int]float64{}, map[int]outlier{}
	for cell, column := range sizes {
		if slices.Sort(column); len(column) >= leastUsual {
			o.limits[cell] = outlierFactor * column[len(column)/2]
		}
	}
}

// record reports whether the column has several such cells, and so no lone one.
func (o *outliers) record(cell int, at place, value float64) (several bool) {
	o.mu.Lock()
	defer o.mu.Unlock()
	earlier, known := o.found[cell]
	several = known && (earlier.several || earlier.at != at)
	o.found[cell] = outlier{at, value, several}
	return several
}

func (o *outliers) report() {
	e := o.encoder
	if o.reported || e.lateNotes == nil {
		return
	}
	o.reported = true
	maps.DeleteFunc(o.found, func(_ int, found outlier) bool { return found.several })
	for _, cell := range slices.Sorted(maps.Keys(o.found))[:min(len(o.found), outlierNotes)] {
		found := o.found[cell]
		note := e.errorAt(found.at, "%s in column %q is over a million times its usual size, %s: if it stands for a missing value, mark it as one",
			numberName(found.value), e.columnAt(cell).Name, strconv.FormatFloat(o.limits[cell]/outlierFactor, 'g', 2, 64))
		*e.lateNotes = append(*e.lateNotes, note.Error())
	}
}

// outlierWatch is one goroutine's view of the limits.
type outlierWatch struct {
	*outliers
	watched map[int]float64
	least   float64

	// The sieve is the inverse limits of some dense rows. Its product with ordinary rows is
	// nearly 0, so one vectorised pass clears them.
	sieve   []float64
	sieve32 []float32
}

func (w *outlierWatch) prepare() {
	w.watched, w.least = maps.Clone(w.limits), slices.Min(slices.Collect(maps.Values(w.limits)))
	if width := w.encoder.width; !w.encoder.format.Sparse {
		size := width * max(sieveCells/width, 1)
		w.sieve, w.sieve32 = make([]float64, size), make([]float32, size)
		for cell, limit := range w.limits {
			w.setSieve(cell, 1/limit)
		}
	}
}

func (w *outlierWatch) setSieve(cell int, inverse float64) {
	for k := cell; k < len(w.sieve); k += w.encoder.width {
		w.sieve[k], w.sieve32[k] = inverse, float32(inverse)
	}
}

func (w *outlierWatch) inspect(b *raw.Block, packed bool) {
	if len(w.limits) == 0 || packed && b.Storage == kernel.Uint8 {
		return
	} else if w.watched == nil {
		w.prepare()
	}
	values := b.Values
	if packed && b.Storage == kernel.Float32 {
		sift(w, b, kernel.View[float32](b.Packed), w.sieve32, dot32)
		return
	} else if packed {
		values = kernel.View[float64](b.Packed)
	}
	sift(w, b, values, w.sieve, floats.Dot)
}

func dot32(x, y []float32) float32 { return blas32.Implementation().Sdot(len(x), x, 1, y, 1) }

func sift[T float64 | float32](w *outlierWatch, b *raw.Block, values, sieve []T, dot func(x, y []T) T) {
	if w.encoder.format.Sparse {
		least := w.least
		for k, v := range values {
			if math.Abs(float64(v)) >= least {
				row, _ := slices.BinarySearch(b.Ends, uint32(k+1))
				w.judge(int(b.Index[k]), placeOf(b, row), float64(v))
			}
		}
		return
	}
	width := w.encoder.width
	for first := 0; first < len(values); first += len(sieve) {
		part := values[first:min(first+len(sieve), len(values))]
		if math.Abs(float64(dot(part, sieve[:len(part)]))) < 0.5 {
			continue
		}
		for k, v := range part {
			if math.Abs(float64(v*sieve[k])) > 0.5 {
				w.judge(k%width, placeOf(b, (first+k)/width), float64(v))
			}
		}
	}
}

func (w *outlierWatch) judge(cell int, at place, value float64) {
	if limit, watched := w.watched[cell]; watched && math.Abs(value) >= limit && kernel.Finite(value) && w.record(cell, at, value) {
		delete(w.watched, cell)
		w.setSieve(cell, 0)
	}
}

package kernel

import "unsafe"

// gramEntries is how many entries of sparse rows are sorted by column at a time.
const gramEntries = 1 << 17

// sparseGram adds up a Gram matrix one of its own rows at a time. Taking the table's rows in turn
// would scatter each one's products over a matrix far larger than the caches.
type sparseGram struct {
	slots  []uint32 // the kept entries of some rows, row after row
	values []float64
	ends   []int32 // of each row's entries
	bounds []int32 // of each slot's visits
	visits []visit
	line   []float64
}

// visit adds left times the entries from..to to one row of the Gram matrix.
type visit struct {
	from, to int32
	left     float64
}

func (s *Sweeper) gramSparse(m *Matrix, rows []int32, weights []float64, columns *Columns, packed []float64) {
	g := &s.sparseGram
	for len(rows) > 0 {
		g.slots, g.values, g.ends = g.slots[:0], g.values[:0], g.ends[:0]
		for len(g.ends) < len(rows) && len(g.slots) < gramEntries {
			index, values := s.centredRow(m, rows[len(g.ends)], columns)
			g.keep(index, values, columns)
		}
		g.sort(weights, columns.Len())
		g.addTo(packed)
		rows, weights = rows[len(g.ends):], weights[len(g.ends):]
	}
}

// keep appends a row's entries in the given columns.
func (g *sparseGram) keep(index []uint32, values []float64, columns *Columns) {
	n := len(g.slots)
	g.slots, g.values = append(g.slots, index...), append(g.values, values...)
	if columns.head != nil {
		slots, kept := g.slots, g.values
		for e, j := range index {
			// Every entry is written, as a branch around that would be mispredicted.
			place := columns.slots[j]
			slots[n], kept[n] = uint32(place-1), values[e]
			n += int(uint32(-place) >> 31)
		}
		g.slots, g.values = slots[:n], kept[:n]
	}
	g.ends = append(g.ends, int32(len(g.slots)))
}

// sort makes a visit of each entry, in order of slot, and leaves in bounds where each slot's end.
func (g *sparseGram) sort(weights []float64, cols int) {
	g.bounds, g.visits = Resize(g.bounds, cols), Resize(g.visits, len(g.slots))
	bounds, visits := g.bounds, g.visits
	clear(bounds)
	for _, slot := range g.slots {
		bounds[slot]++
	}
	var total, from int32
	for slot, count := range bounds {
		bounds[slot], total = total, total+count
	}
	for k, end := range g.ends {
		for e := from; e < end; e++ {
			slot := g.slots[e]
			visits[bounds[slot]] = visit{from, e + 1, weights[k] * g.values[e]}
			bounds[slot]++
		}
		from = end
	}
}

func (g *sparseGram) addTo(packed []float64) {
	// A row with many visits is summed in line, as its pieces in packed share a few cache sets.
	const columnsPerVisit = 32
	g.line = Resize(g.line, panelCount(len(g.bounds))*side)
	var from int32
	for i, end := range g.bounds {
		visits, out := g.visits[from:end], packed[gramRow(i):]
		if from = end; len(visits)*columnsPerVisit <= i {
			for _, v := range visits {
				values := g.values[v.from:v.to]
				for e, j := range g.slots[v.from:v.to] {
					out[gramColumn(int(j))] += v.left * values[e]
				}
			}
			continue
		}
		line := g.line[:panelCount(i+1)*side]
		clear(line)
		g.sum(visits, unsafe.Pointer(&line[0]))
		for j := 0; j < len(line); j += side {
			piece := (*[side]float64)(out[j*side:])
			for c, v := range (*[side]float64)(line[j:]) {
				piece[c] += v
			}
		}
	}
}

func (g *sparseGram) sum(visits []visit, line unsafe.Pointer) {
	slots, values := g.slots, g.values
	for _, v := range visits {
		values := values[v.from:v.to]
		for e, j := range slots[v.from:v.to] {
			*at[float64](line, j) += v.left * values[e]
		}
	}
}

package sparse

import "slices"

// lists is many lists in one slice.
type lists struct {
	start []int
	items []int32
}

func (l lists) len() int32 { return int32(len(l.start) - 1) }

func (l lists) at(i int32) []int32 { return l.items[l.start[i]:l.start[i+1]] }

// newLists makes room for lists of the given lengths, and returns where each begins.
func newLists(lengths []int32) (l lists, next []int) {
	l.start = make([]int, len(lengths)+1)
	for i, n := range lengths {
		l.start[i+1] = l.start[i] + int(n)
	}
	l.items = make([]int32, l.start[len(lengths)])
	return l, slices.Clone(l.start)
}

// adjacency lists the neighbours of each unknown in A + Aᵀ, once each.
func adjacency(dim int, entries []Entry) lists {
	lengths := make([]int32, dim)
	for _, e := range entries {
		if e.Row != e.Column {
			lengths[e.Row]++
			lengths[e.Column]++
		}
	}
	graph, next := newLists(lengths)
	for _, e := range entries {
		if e.Row != e.Column {
			graph.items[next[e.Row]], graph.items[next[e.Column]] = int32(e.Column), int32(e.Row)
			next[e.Row]++
			next[e.Column]++
		}
	}
	seen, kept := none(dim), graph.items[:0]
	for i := range int32(dim) {
		neighbours := graph.at(i)
		graph.start[i] = len(kept)
		for _, j := range neighbours {
			if seen[j] != i {
				seen[j], kept = i, append(kept, j)
			}
		}
	}
	graph.start[dim], graph.items = len(kept), kept
	return graph
}

// renumber lists, for each step of an order, the earlier and the later steps that are its neighbours.
func renumber(graph lists, order []int32) (earlier, later lists) {
	step := inverse(order)
	after := make([]int32, len(order))
	earlier.start, earlier.items = make([]int, len(order)+1), make([]int32, 0, len(graph.items)/2)
	for k, unknown := range order {
		for _, j := range graph.at(unknown) {
			if i := step[j]; int(i) < k {
				earlier.items = append(earlier.items, i)
				after[i]++
			}
		}
		earlier.start[k+1] = len(earlier.items)
	}
	later, next := newLists(after)
	for k := range earlier.len() {
		for _, i := range earlier.at(k) {
			later.items[next[i]] = k
			next[i]++
		}
	}
	return earlier, later
}

func inverse(order []int32) []int32 {
	step := make([]int32, len(order))
	for k, unknown := range order {
		step[unknown] = int32(k)
	}
	return step
}

// none returns n times −1.
func none(n int) []int32 { return slices.Repeat([]int32{-1}, n) }

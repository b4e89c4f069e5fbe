package sparse

import "github.com/polyak-solver/polyak/internal/kernel"

// tree is an elimination tree, with an order in which every step comes before its parent.
type tree struct {
	order  []int32 // the unknown that is eliminated at each step
	parent []int32 // −1 for a root
	below  []int32 // the entries of each column of L under its diagonal
}

// newTree follows the rows of L, which are paths in the tree. It reports whether they stay within the limit.
func newTree(graph lists, order []int32, limit cost) (tree, bool) {
	t := tree{order: order, parent: none(len(order)), below: make([]int32, len(order))}
	step, seen := inverse(order), make([]int32, len(order))
	fill, work := 0, 0
	for k := range int32(len(order)) {
		seen[k] = k
		for _, j := range graph.at(order[k]) {
			for i := step[j]; i < k && seen[i] != k; i = t.parent[i] {
				if t.parent[i] < 0 {
					t.parent[i] = k
				}
				seen[i], fill, work = k, fill+1, work+2*int(t.below[i])+1
				t.below[i]++
			}
		}
		if (cost{float64(fill), float64(work)}).exceeds(limit) {
			return t, false
		}
	}
	return t, true
}

// postorder makes each subtree consecutive, with the child that has the longest column just before its parent.
func (t tree) postorder() tree {
	n := len(t.order)
	size, heir := make([]int32, n), none(n)
	for k, p := range t.parent {
		if size[k]++; p >= 0 {
			if size[p] += size[k]; heir[p] < 0 || t.below[k] >= t.below[heir[p]] {
				heir[p] = int32(k)
			}
		}
	}
	post := tree{order: make([]int32, n), parent: none(n), below: make([]int32, n)}
	// Each subtree is filled from its end. free is the last step in it that no child has yet.
	moved, free, freeForRoots := make([]int32, n), make([]int32, n), int32(n-1)
	for k := int32(n - 1); k >= 0; k-- {
		switch p := t.parent[k]; {
		case p < 0:
			moved[k], freeForRoots = freeForRoots, freeForRoots-size[k]
		case heir[p] == k:
			moved[k], post.parent[moved[p]-1] = moved[p]-1, moved[p]
		default:
			moved[k], post.parent[free[p]], free[p] = free[p], moved[p], free[p]-size[k]
		}
		if heir[k] >= 0 {
			free[k] = moved[k] - 1 - size[heir[k]]
		}
		post.order[moved[k]], post.below[moved[k]] = t.order[k], t.below[k]
	}
	return post
}

// supernode is consecutive columns of L that are stored as one dense panel, by columns.
// Its rows are its own steps, then those below.
type supernode struct {
	first, width, height int32
	rows, panel          int // where its rows and its values begin
}

// update says that the rows from..to of an earlier supernode are columns of a later one.
type update struct{ source, from, to int32 }

// structure is the pattern of L, which is also that of Uᵀ.
type structure struct {
	supernodes  []supernode
	rows        []int32
	updates     []update
	firstUpdate []int // of each supernode
	size        int   // of all panels
	tallest     int32
}

func (s *structure) rowsOf(n *supernode) []int32 { return s.rows[n.rows:][:n.height] }

// joins reports whether a supernode had better take in the parent of its last column, and store zeros
// in the rows that this brings, than scatter an update of its own.
func joins(width, below, belowParent int32) bool {
	// In units of one scattered entry. A zero is read by every solve, and multiplied along its column.
	const overhead, read, productsPerUnit = 32, 16, 16
	zeros := int(width) * int(belowParent+1-below)
	return width < kernel.MaxDepth && zeros*(read+int(belowParent)/productsPerUnit) <= int(below)*int(below)/2+overhead
}

// newStructure needs a tree in postorder, and the earlier neighbours of each of its steps.
func newStructure(t tree, earlier lists) *structure {
	s, owner := &structure{}, make([]int32, len(t.order))
	var parents []int32 // of each supernode's last column
	rows := 0
	for first, k := int32(0), int32(0); k < earlier.len(); k++ {
		owner[k] = int32(len(s.supernodes))
		if width := k + 1 - first; t.parent[k] != k+1 || !joins(width, t.below[k], t.below[k+1]) {
			height := width + t.below[k]
			s.supernodes, parents = append(s.supernodes, supernode{first, width, height, rows, s.size}), append(parents, t.parent[k])
			first, rows, s.size, s.tallest = k+1, rows+int(height), s.size+int(width)*int(height), max(s.tallest, height)
		}
	}
	s.rows, s.firstUpdate = make([]int32, rows), make([]int, len(s.supernodes)+1)
	// Row k goes to each supernode on the paths from its earlier neighbours, so that all rows come in order.
	seen, filled, latest := none(len(parents)), make([]int32, len(parents)), make([]int, len(parents))
	for k := range earlier.len() {
		target := owner[k]
		own := &s.supernodes[target]
		s.rows[own.rows+int(filled[target])], seen[target] = k, k
		filled[target]++
		for _, i := range earlier.at(k) {
			for n := owner[i]; seen[n] != k; n = owner[parents[n]] {
				if seen[n] < own.first {
					latest[n], s.updates = len(s.updates), append(s.updates, update{source: n, from: filled[n]})
				}
				s.rows[s.supernodes[n].rows+int(filled[n])], seen[n] = k, k
				filled[n]++
				s.updates[latest[n]].to = filled[n]
			}
		}
		s.firstUpdate[target+1] = len(s.updates)
	}
	return s
}

package sparse

import (
	"math"
	"slices"
)

// cost is the entries below the diagonal of L, and the products that L and U take.
type cost struct{ fill, work float64 }

// add counts a column with so many entries below the diagonal.
func (c *cost) add(below int32) {
	c.fill += float64(below)
	c.work += float64(below) * float64(below)
}

func (c cost) exceeds(limit cost) bool { return c.fill > limit.fill || c.work > limit.work }

// chooseOrder returns an order of elimination, or nil if it finds none within the limit.
//
// Multipliers, which have no diagonal entry, often have the least degrees, and yet to begin with them
// ties together blocks that were apart. So an order that leaves them to the end competes with a free one.
func chooseOrder(graph lists, entries []Entry, limit cost) (best []int32) {
	multiplier := slices.Repeat([]bool{true}, int(graph.len()))
	for _, e := range entries {
		if e.Row == e.Column {
			multiplier[e.Row] = false
		}
	}
	if slices.Contains(multiplier, true) && slices.Contains(multiplier, false) {
		if order, spent := minimumDegree(graph, multiplier, limit); order != nil {
			best, limit.work = order, spent.work
		}
	}
	if order, _ := minimumDegree(graph, make([]bool, graph.len()), limit); order != nil {
		return order
	}
	return best
}

// node is a supervariable: unknowns with the same neighbours. Once eliminated it is an element: the clique that it leaves behind.
type node struct {
	start            int   // of its list in the pool
	length, elements int32 // a variable lists its elements, then its neighbours; an element lists its variables
	weight           int32 // the unknowns of a variable; 0 for any other node
	degree           int32 // a bound for a variable; the weight of an element's list, or 0 once it is absorbed
	mark, outside    int32 // the last pivot that met it, and how much of an element is not in that one's clique
}

// ordering is a quotient graph.
type ordering struct {
	nodes   []node
	pool    []int32
	waiting []bool // not yet in the queue
	queue   degreeQueue
	twins   twins

	order []int32
	left  int32 // the unknowns still to be ordered, but for hubs
	spent cost
}

// minimumDegree orders the unknowns so that elimination fills in little, by the approximate degrees of Amestoy,
// Davis and Duff. Those marked last wait for the others. It returns nil once the cost is set to pass the limit.
func minimumDegree(graph lists, last []bool, limit cost) ([]int32, cost) {
	o, hubs := newOrdering(graph, last)
	for o.left > 0 {
		if o.queue.size == 0 {
			o.admitWaiting()
		}
		pivot := o.queue.pop()
		o.eliminate(pivot)
		// Each variable in the queue has about as many neighbours as the pivot, or more, and L will hold them all.
		ahead := float64(o.queue.size) * float64(o.nodes[pivot].degree) / 2
		if (cost{o.spent.fill + ahead, o.spent.work}).exceeds(limit) {
			return nil, o.spent
		}
	}
	return append(o.order, hubs...), o.spent
}

// newOrdering leaves out the hubs: an unknown that meets most others would be updated at every step, so it simply comes last.
func newOrdering(graph lists, last []bool) (o *ordering, hubs []int32) {
	n := graph.len()
	o = &ordering{
		nodes: make([]node, n), pool: append(make([]int32, 0, 2*len(graph.items)), graph.items...), waiting: slices.Clone(last),
		queue: newDegreeQueue(int(n)), twins: newTwins(int(n)), order: make([]int32, 0, n),
	}
	variables, most := make([]int32, 0, n), max(10*math.Sqrt(float64(n)), 16)
	for i := range n {
		neighbours := graph.at(i)
		if float64(len(neighbours)) > most {
			hubs = append(hubs, i)
			continue
		}
		o.nodes[i] = node{start: graph.start[i], length: int32(len(neighbours)), weight: 1, mark: -1}
		variables, o.twins.hash[i] = append(variables, i), scramble(i)
		for _, j := range neighbours {
			o.twins.hash[i] += scramble(j)
		}
	}
	o.left = int32(len(variables))
	o.mergeTwins(variables)
	for _, i := range variables {
		if v := &o.nodes[i]; v.weight > 0 {
			for _, j := range o.list(i) {
				v.degree += o.nodes[j].weight
			}
			o.enqueue(i)
		}
	}
	return o, hubs
}

func (o *ordering) list(i int32) []int32 { return o.pool[o.nodes[i].start:][:o.nodes[i].length] }

func (o *ordering) enqueue(i int32) {
	if !o.waiting[i] {
		o.queue.insert(i, o.nodes[i].degree)
	}
}

func (o *ordering) admitWaiting() {
	clear(o.waiting)
	for i, v := range o.nodes {
		if v.weight > 0 {
			o.enqueue(int32(i))
		}
	}
}

// emit puts a variable's unknowns in the order.
func (o *ordering) emit(i int32) {
	o.order = o.twins.appendRing(o.order, i)
	o.left -= o.nodes[i].weight
	o.nodes[i].weight, o.nodes[i].degree = 0, 0
}

func (o *ordering) eliminate(pivot int32) {
	before := o.left
	o.emit(pivot)
	clique := o.gather(pivot)
	o.measureElements(pivot, clique)
	for _, i := range clique {
		if o.update(i, pivot); o.nodes[i].length == 1 {
			o.emit(i) // it meets only this clique, so it fills in nothing
		}
	}
	o.mergeTwins(clique)
	clique = slices.DeleteFunc(clique, func(i int32) bool { return o.nodes[i].weight == 0 })
	element := &o.nodes[pivot]
	element.start, element.length = len(o.pool), int32(len(clique))
	o.pool = o.pool[:len(o.pool)+len(clique)]
	for _, i := range clique {
		element.degree += o.nodes[i].weight
	}
	for _, i := range clique {
		v := &o.nodes[i]
		v.degree = min(v.degree+element.degree, o.left) - v.weight
		o.enqueue(i)
	}
	for k := range before - o.left {
		o.spent.add(element.degree + k)
	}
}

// gather takes the pivot's clique out of the queue, and absorbs its elements. The clique lies just past the end of the pool.
func (o *ordering) gather(pivot int32) []int32 {
	o.pool = slices.Grow(o.pool, int(o.left))
	clique := o.pool[len(o.pool):]
	add := func(variables []int32) {
		for _, i := range variables {
			if v := &o.nodes[i]; v.weight > 0 && v.mark != pivot {
				if v.mark, clique = pivot, append(clique, i); !o.waiting[i] {
					o.queue.remove(i, v.degree)
				}
			}
		}
	}
	list, elements := o.list(pivot), o.nodes[pivot].elements
	for _, e := range list[:elements] {
		if o.nodes[e].degree > 0 {
			add(o.list(e))
			o.nodes[e].degree = 0
		}
	}
	add(list[elements:])
	return clique
}

// measureElements finds how much of each element that overlaps the clique lies outside it.
func (o *ordering) measureElements(pivot int32, clique []int32) {
	for _, i := range clique {
		v := &o.nodes[i]
		for _, e := range o.pool[v.start:][:v.elements] {
			element := &o.nodes[e]
			if element.mark != pivot {
				element.mark, element.outside = pivot, element.degree
			}
			element.outside -= v.weight
		}
	}
}

// update puts the pivot in a variable's list in place of what its clique covers, and bounds the degree outside that clique.
func (o *ordering) update(i, pivot int32) {
	v, list := &o.nodes[i], o.list(i)
	kept, degree, hash := int32(0), 0, uint32(0)
	for _, e := range list[:v.elements] {
		if element := &o.nodes[e]; element.outside > 0 {
			list[kept], kept, degree, hash = e, kept+1, degree+int(element.outside), hash+scramble(e)
		} else {
			element.degree = 0
		}
	}
	elements := kept
	for _, j := range list[v.elements:] {
		if other := &o.nodes[j]; other.weight > 0 && other.mark != pivot {
			list[kept], kept, degree, hash = j, kept+1, degree+int(other.weight), hash+scramble(j)
		}
	}
	// There is room: the list has lost the pivot, or an element of the pivot's.
	list[kept] = list[elements]
	list[elements] = pivot
	v.length, v.elements, v.degree, o.twins.hash[i] = kept+1, elements+1, int32(min(int(v.degree), degree)), hash
}

// degreeQueue holds a list of variables for each degree.
type degreeQueue struct {
	first, next, previous []int32
	least, size           int32
}

func newDegreeQueue(n int) degreeQueue {
	return degreeQueue{first: none(n + 1), next: make([]int32, n), previous: make([]int32, n)}
}

func (q *degreeQueue) insert(i, degree int32) {
	q.previous[i], q.next[i] = -1, q.first[degree]
	if q.first[degree] = i; q.next[i] >= 0 {
		q.previous[q.next[i]] = i
	}
	q.least, q.size = min(q.least, degree), q.size+1
}

func (q *degreeQueue) remove(i, degree int32) {
	if q.previous[i] >= 0 {
		q.next[q.previous[i]] = q.next[i]
	} else {
		q.first[degree] = q.next[i]
	}
	if q.size--; q.next[i] >= 0 {
		q.previous[q.next[i]] = q.previous[i]
	}
}

func (q *degreeQueue) pop() int32 {
	for q.first[q.least] < 0 {
		q.least++
	}
	i := q.first[q.least]
	q.remove(i, q.least)
	return i
}

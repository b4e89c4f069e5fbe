package sparse

import (
	"math"
	"slices"
)

// ordering is a quotient graph. An eliminated unknown becomes an element: the clique that it leaves behind.
type ordering struct {
	neighbours, elements [][]int32 // of each unknown that is left
	members              [][]int32 // of each element; nil once another has absorbed it
	gone                 []bool

	degree, first, next, previous []int32 // a list of unknowns for each degree
	mark, outside                 []int32 // by pivot: who is in its clique, and how much of each element is not
}

// minimumDegree orders the unknowns of a symmetric pattern so that elimination fills in little, by
// the approximate degrees of Amestoy, Davis and Duff. It returns nil once the fill passes the limit.
func minimumDegree(pattern [][]int32, limit int) (order []int32) {
	n := len(pattern)
	o := &ordering{
		neighbours: make([][]int32, n), elements: make([][]int32, n), members: make([][]int32, n), gone: make([]bool, n),
		degree: make([]int32, n), first: slices.Repeat([]int32{-1}, n+1), next: make([]int32, n), previous: make([]int32, n),
		mark: slices.Repeat([]int32{-1}, n), outside: make([]int32, n),
	}
	// An unknown that meets most others would be updated at every step, so it simply comes last.
	var hubs []int32
	for i, row := range pattern {
		if o.gone[i] = float64(len(row)) > max(10*math.Sqrt(float64(n)), 16); o.gone[i] {
			hubs = append(hubs, int32(i))
		}
	}
	for i, row := range pattern {
		if !o.gone[i] {
			o.neighbours[i] = slices.DeleteFunc(slices.Clone(row), func(j int32) bool { return o.gone[j] })
			o.insert(int32(i), len(o.neighbours[i]))
		}
	}
	for least := int32(0); len(order)+len(hubs) < n; {
		for o.first[least] < 0 {
			least++
		}
		pivot := o.first[least]
		order = append(order, pivot)
		clique := o.eliminate(pivot)
		if limit -= len(clique); limit < 0 {
			return nil
		}
		for _, i := range clique {
			o.remove(i)
			o.insert(i, min(o.update(i, pivot), n-len(order)))
			least = min(least, o.degree[i])
		}
	}
	return append(order, hubs...)
}

// eliminate returns the pivot's clique, and measures the elements that overlap it.
func (o *ordering) eliminate(pivot int32) (clique []int32) {
	o.remove(pivot)
	o.gone[pivot] = true
	gather := func(unknowns []int32) {
		for _, i := range unknowns {
			if !o.gone[i] && o.mark[i] != pivot {
				o.mark[i], clique = pivot, append(clique, i)
			}
		}
	}
	gather(o.neighbours[pivot])
	for _, e := range o.elements[pivot] {
		gather(o.members[e])
		o.members[e] = nil
	}
	o.members[pivot], o.neighbours[pivot], o.elements[pivot] = clique, nil, nil
	for _, i := range clique {
		for _, e := range o.elements[i] {
			if o.mark[e] != pivot {
				o.mark[e], o.outside[e] = pivot, int32(len(o.members[e]))
			}
			o.outside[e]--
		}
	}
	return clique
}

// update takes out of an unknown's lists what the pivot's clique now covers, and bounds its degree.
func (o *ordering) update(i, pivot int32) (degree int) {
	o.neighbours[i] = slices.DeleteFunc(o.neighbours[i], func(j int32) bool { return o.gone[j] || o.mark[j] == pivot })
	o.elements[i] = slices.DeleteFunc(o.elements[i], func(e int32) bool {
		if o.outside[e] <= 0 {
			o.members[e] = nil
		}
		return o.members[e] == nil
	})
	for _, e := range o.elements[i] {
		degree += int(o.outside[e])
	}
	o.elements[i] = append(o.elements[i], pivot)
	return degree + len(o.neighbours[i]) + len(o.members[pivot]) - 1
}

func (o *ordering) insert(i int32, degree int) {
	o.degree[i], o.previous[i], o.next[i] = int32(degree), -1, o.first[degree]
	if o.first[degree] = i; o.next[i] >= 0 {
		o.previous[o.next[i]] = i
	}
}

func (o *ordering) remove(i int32) {
	if o.previous[i] >= 0 {
		o.next[o.previous[i]] = o.next[i]
	} else {
		o.first[o.degree[i]] = o.next[i]
	}
	if o.next[i] >= 0 {
		o.previous[o.next[i]] = o.previous[i]
	}
}

// Package reduce sums shards along one fixed binary tree, which is why a result has
// the same bits however the shards are shared among workers and threads.
package reduce

import "math/bits"

// Span is the shards Lo ≤ i < Hi. The root of the tree is the span of all shards.
type Span struct{ Lo, Hi int }

func (s Span) size() int { return s.Hi - s.Lo }

func (s Span) covers(other Span) bool { return s.Lo <= other.Lo && other.Hi <= s.Hi }

// Children splits a node after the largest power of two that leaves something over.
func (s Span) Children() (left, right Span) {
	mid := s.Lo + 1<<(bits.Len(uint(s.size()-1))-1)
	return Span{s.Lo, mid}, Span{mid, s.Hi}
}

// Has reports whether node is s, or lies under it in the tree.
func (s Span) Has(node Span) bool {
	for s != node && s.size() > 1 {
		left, right := s.Children()
		if s = left; node.Lo >= right.Lo {
			s = right
		}
	}
	return s == node
}

// Cover appends the fewest nodes under root that make up run, in order.
func Cover(nodes []Span, root, run Span) []Span {
	switch {
	case run.Hi <= root.Lo || root.Hi <= run.Lo:
		return nodes
	case run.Lo <= root.Lo && root.Hi <= run.Hi:
		return append(nodes, root)
	}
	left, right := root.Children()
	return Cover(Cover(nodes, left, run), right, run)
}

// Part is the sum over one node.
type Part struct {
	Span
	Sum []float64
}

// Combine adds up the leading parts, which tile node in order, into the first one's
// Sum. They may leave gaps, which add nothing. It returns the parts after them.
func Combine(node Span, parts []Part, job *Job) []Part {
	if parts[0].Span == node {
		return parts[1:]
	}
	left, right := node.Children()
	if parts[0].Lo >= right.Lo {
		return Combine(right, parts, job)
	}
	second := Combine(left, parts, job)
	if len(second) == 0 || !right.covers(second[0].Span) {
		return second
	}
	rest := Combine(right, second, job)
	job.add(parts[0].Sum, second[0].Sum)
	return rest
}

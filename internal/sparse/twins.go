package sparse

import "math/bits"

// twins finds the variables that have the same list, and keeps the unknowns of each variable.
type twins struct {
	hash         []uint32 // of each variable's list
	bucket, next []int32  // a hash table, empty between uses
	ring         []int32  // the next unknown of the same variable
	seen         []int
	stamp        int
}

func newTwins(n int) twins {
	t := twins{hash: make([]uint32, n), bucket: none(2 << bits.Len(uint(n))), next: make([]int32, n), ring: make([]int32, n), seen: make([]int, n)}
	for i := range t.ring {
		t.ring[i] = int32(i)
	}
	return t
}

// scramble is a node's term in a hash.
func scramble(i int32) uint32 {
	h := uint64(i+1) * 0x9e3779b97f4a7c15
	return uint32(h>>32) ^ uint32(h)
}

func (t *twins) appendRing(order []int32, i int32) []int32 {
	for j := t.ring[i]; j != i; j = t.ring[j] {
		order = append(order, j)
	}
	return append(order, i)
}

// mergeTwins makes one variable of those that cannot be told apart.
func (o *ordering) mergeTwins(variables []int32) {
	t := &o.twins
	bucket := t.bucket[:2<<bits.Len(uint(len(variables)))]
	mask := uint32(len(bucket) - 1)
	for _, i := range variables {
		if o.nodes[i].weight == 0 {
			continue
		}
		first := &bucket[t.hash[i]&mask]
		j := *first
		for j >= 0 && (t.hash[i] != t.hash[j] || !o.alike(i, j)) {
			j = t.next[j]
		}
		if j < 0 {
			t.next[i], *first = *first, i
			continue
		}
		o.nodes[j].weight += o.nodes[i].weight
		o.nodes[i].weight, t.ring[i], t.ring[j] = 0, t.ring[j], t.ring[i]
	}
	for k := range bucket {
		bucket[k] = -1
	}
}

// alike reports whether two variables have the same list, but for each other.
func (o *ordering) alike(i, j int32) bool {
	if o.nodes[i].length != o.nodes[j].length || o.waiting[i] != o.waiting[j] {
		return false
	}
	t := &o.twins
	t.stamp++
	t.seen[i] = t.stamp
	for _, k := range o.list(i) {
		t.seen[k] = t.stamp
	}
	for _, k := range o.list(j) {
		if t.seen[k] != t.stamp {
			return false
		}
	}
	return true
}

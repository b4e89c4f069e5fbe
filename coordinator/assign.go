package coordinator

import (
	"cmp"
	"slices"
)

// assign returns an owner for each shard, every one of which has a live holder. Loads
// follow the workers' threads, and a worker's shards lie side by side where they can,
// so that it sends few subtrees.
func assign(members []*member, shards int) []*member {
	holders := make([][]*member, shards)
	order := make([]int, shards)
	for i := range shards {
		order[i] = i
		for _, m := range members {
			if m.holds(i) {
				holders[i] = append(holders[i], m)
			}
		}
	}
	// Shards with the least choice go first, each to the holder that would finish first.
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(len(holders[a]), len(holders[b])) })
	owners, load := make([]*member, shards), map[*member]int{}
	for _, i := range order {
		owners[i] = slices.MinFunc(holders[i], func(a, b *member) int {
			return cmp.Compare((load[a]+1)*b.Threads, (load[b]+1)*a.Threads)
		})
		load[owners[i]]++
	}
	// Swaps keep the loads, and bring each worker's shards together.
	for i := 1; i < shards; i++ {
		previous, current := owners[i-1], owners[i]
		if previous == current || !previous.holds(i) {
			continue
		}
		for j := shards - 1; j > i; j-- {
			if owners[j] == previous && current.holds(j) {
				owners[i], owners[j] = previous, current
				break
			}
		}
	}
	return owners
}

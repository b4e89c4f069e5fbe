package cluster

import (
	"cmp"
	"math/bits"
	"slices"

	"github.com/polyak-solver/polyak/internal/model"
)

// assign returns, by shard, the candidate that is to sum it, or nil where it is not wanted or none
// can see it. Loads follow the costs. A shard stays at home if it can, and the others go in blocks
// of a power of two, largest first, so that each block is one subtree. One that is set aside gets only what no other can see.
func assign(candidates []*member, shards int, wanted []bool, home []*member, cost func(*member) float64) []*member {
	owners, loads, costs := make([]*member, shards), make([]int, len(candidates)), make([]float64, len(candidates))
	for k, m := range candidates {
		costs[k] = cost(m)
	}
	for _, g := range groupShards(candidates, shards, wanted) {
		quotas := map[*member]int{}
		for range g.shards {
			first := slices.MinFunc(g.holders, func(a, b int) int {
				return cmp.Compare(float64(loads[a]+1)*costs[a], float64(loads[b]+1)*costs[b])
			})
			loads[first]++
			quotas[candidates[first]]++
		}
		for _, shard := range g.shards {
			if home != nil && quotas[home[shard]] > 0 {
				owners[shard] = home[shard]
				quotas[home[shard]]--
			}
		}
		// The workers of one broker become neighbours, so that they add up without crossing to another.
		slices.SortStableFunc(g.holders, func(a, b int) int { return cmp.Compare(candidates[a].broker, candidates[b].broker) })
		free := slices.DeleteFunc(g.shards, func(shard int) bool { return owners[shard] != nil })
		for block := 1 << bits.Len(uint(len(free))); block > 0; block /= 2 {
			for _, k := range g.holders {
				if m := candidates[k]; quotas[m]&block != 0 {
					for _, shard := range free[:block] {
						owners[shard] = m
					}
					free = free[block:]
				}
			}
		}
	}
	return owners
}

// group is shards that the same candidates can see, and that can so be exchanged for each other.
type group struct{ shards, holders []int }

// groupShards puts the groups with the least choice first.
func groupShards(candidates []*member, shards int, wanted []bool) (groups []*group) {
	keys := make([]uint64, shards)
	for k, m := range candidates {
		key := model.Mix(uint64(k))
		for shard, seen := range m.sees {
			if seen != unseen {
				keys[shard] += key
			}
		}
	}
	byKey := map[uint64]*group{}
	for shard, key := range keys {
		if key == 0 || wanted != nil && !wanted[shard] {
			continue
		}
		if byKey[key] == nil {
			byKey[key] = &group{holders: holdersOf(candidates, shard)}
			groups = append(groups, byKey[key])
		}
		byKey[key].shards = append(byKey[key].shards, shard)
	}
	slices.SortStableFunc(groups, func(a, b *group) int { return cmp.Compare(len(a.holders), len(b.holders)) })
	return groups
}

func holdersOf(candidates []*member, shard int) (holders []int) {
	for _, lastResort := range []bool{false, true} {
		for k, m := range candidates {
			if m.sees[shard] != unseen && m.aside == lastResort {
				holders = append(holders, k)
			}
		}
		if holders != nil {
			break
		}
	}
	return holders
}

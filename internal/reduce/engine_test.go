package reduce

import (
	"math"
	"slices"
	"testing"

	"github.com/polyak-solver/polyak/internal/sums"
	"github.com/polyak-solver/polyak/problems"
	"github.com/polyak-solver/polyak/shard"
)

// The reference adds every shard along the tree, the empty ones too, and draws its rows anew each time.
func TestABatchHasTheBitsOfTheWholeTree(t *testing.T) {
	const shards, size = 11, 50
	add := func(sum, _ []float64, rows []int) error { //nolint:unparam // a Sum's Add has this form
		for _, row := range rows {
			sum[0] += math.Ldexp(1/float64(row+3), row%40)
		}
		sum[1] = math.Copysign(0, -1)
		return nil
	}
	m := &sums.Model{ShardRows: slices.Repeat([]int{size}, shards), Sums: []problems.Sum{{Length: 2, Add: add}}}
	job := &Job{Counts: make([]uint32, shards), Nodes: []Span{{Hi: shards}}}
	var whole func(Span) [2]float64
	whole = func(node Span) (sum [2]float64) {
		if node.size() > 1 {
			left, right := node.Children()
			a, b := whole(left), whole(right)
			return [2]float64{a[0] + b[0], a[1] + b[1]}
		}
		picks := make([]int32, job.Counts[node.Lo])
		new(shard.Sampler).Rows(picks, size, node.Lo, job.Seed, job.Draw)
		for _, row := range picks {
			_ = add(sum[:], nil, []int{node.Lo*size + int(row)})
		}
		return sum
	}
	for _, engine := range []*Engine{NewEngine(m, 1), NewEngine(m, 3)} {
		for k := range 400 {
			job.Seed, job.Draw = uint64(k/2%2), uint64(k/4)
			new(shard.Sampler).Counts(job.Counts, m.ShardRows, 1+k/3, job.Seed, job.Draw)
			got, want := make([]float64, 2), whole(job.Nodes[0])
			if err := engine.Sum(t.Context(), got, job); err != nil || got[0] != want[0] || math.Signbit(got[1]) != math.Signbit(want[1]) {
				t.Fatalf("counts %v: got %v and %v, want %v", job.Counts, got, err, want)
			}
		}
	}
}

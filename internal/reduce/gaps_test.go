package reduce

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/polyak-solver/polyak/internal/sums"
	"github.com/polyak-solver/polyak/problems"
)

func TestThreadsShareABatchFromFewShardsWithTheSameBits(t *testing.T) {
	const shards = 45
	sumOf := func(shard int) []float64 {
		return []float64{math.Ldexp(math.Sin(float64(shard)), shard%20), math.Copysign(0, -1)}
	}
	add := func(sum, _ []float64, rows []int) error {
		copy(sum, sumOf(rows[0]))
		return nil
	}
	m := &sums.Model{ShardRows: slices.Repeat([]int{1}, shards), Sums: []problems.Sum{{Length: 2, Add: add}}}
	rng := rand.New(rand.NewPCG(1, 2))
	var plainly func(job *Job, node Span) []float64
	plainly = func(job *Job, node Span) []float64 {
		if node.size() > 1 {
			left, right := node.Children()
			a, b := plainly(job, left), plainly(job, right)
			return []float64{a[0] + b[0], a[1] + b[1]}
		}
		if job.Counts[node.Lo] > 0 {
			return sumOf(node.Lo)
		}
		return make([]float64, 2)
	}
	for range 500 {
		job := &Job{Counts: make([]uint32, shards), Nodes: Cover(nil, Span{Hi: shards}, Span{rng.IntN(8), shards - rng.IntN(8)})}
		for range rng.IntN(2 * shards) {
			job.Counts[rng.IntN(shards)] = 1
		}
		var want []float64
		for _, node := range job.Nodes {
			want = append(want, plainly(job, node)...)
		}
		got := slices.Repeat([]float64{7}, len(want))
		err := NewEngine(m, 1+rng.IntN(4)).Sum(t.Context(), got, job)
		if err != nil || !slices.EqualFunc(got, want, func(a, b float64) bool { return math.Float64bits(a) == math.Float64bits(b) }) {
			t.Fatalf("%+v gives %v, and not %v: %v", job, got, want, err)
		}
	}
}

package shard

import (
	"math"
	"math/rand/v2"

	"github.com/polyak-solver/polyak/internal/model"
)

// Sampler draws mini-batches uniformly with replacement, in two stages: the
// coordinator splits a batch among the shards, and any worker expands a shard's count
// into rows. Both depend on their arguments alone. The zero value is ready.
type Sampler struct {
	source rand.PCG
	rng    *rand.Rand
	peaks  *[1 << peakBits]peak
}

const peakBits = 10

// peak is the probability of a binomial's mode. Small batches meet the same few again and again.
type peak struct{ n, p, value float64 }

func (s *Sampler) seed(seed, draw, part uint64) {
	if s.rng == nil {
		s.rng = rand.New(&s.source)
	}
	model.Seed(&s.source, seed, draw, part)
}

// Counts sets counts to a multinomial draw of size rows over shards of the given sizes.
func (s *Sampler) Counts(counts []uint32, shardRows []int, size int, seed, draw uint64) {
	s.seed(seed, draw, 0)
	left := 0
	for _, rows := range shardRows {
		left += rows
	}
	for i, rows := range shardRows {
		count := s.binomial(size, float64(rows)/float64(left))
		counts[i], size, left = uint32(count), size-count, left-rows
	}
}

// Rows fills rows with draws from a shard of shardRows rows.
func (s *Sampler) Rows(rows []int32, shardRows, shard int, seed, draw uint64) {
	s.seed(seed, draw, uint64(shard)+1)
	for k := range rows {
		rows[k] = s.rng.Int32N(int32(shardRows))
	}
}

// binomial inverts the distribution outwards from its mode, in O(√n) steps.
// gonum's sampler allocates on every call, and this runs in every round.
func (s *Sampler) binomial(trials int, p float64) int {
	if p >= 1 || trials == 0 {
		return trials
	}
	n, odds := float64(trials), p/(1-p)
	mode := math.Floor((n + 1) * p)
	peak := s.peakOf(n, p, mode)
	u := s.rng.Float64() - peak
	for lo, hi, below, above := mode, mode, peak, peak; u >= 0 && below+above > 1e-30; lo, hi = lo-1, hi+1 {
		above *= max(n-hi, 0) / (hi + 1) * odds
		if u -= above; u < 0 {
			return int(hi) + 1
		}
		below *= max(lo, 0) / (n - lo + 1) / odds
		if u -= below; u < 0 {
			return int(lo) - 1
		}
	}
	return int(mode)
}

func (s *Sampler) peakOf(n, p, mode float64) float64 {
	if s.peaks == nil {
		s.peaks = new([1 << peakBits]peak)
	}
	known := &s.peaks[(model.Mix(math.Float64bits(p))+uint64(n))%(1<<peakBits)]
	if known.n != n || known.p != p {
		*known = peak{n, p, math.Exp(logFactorial(n) - logFactorial(mode) - logFactorial(n-mode) + mode*math.Log(p) + (n-mode)*math.Log1p(-p))}
	}
	return known.value
}

func logFactorial(k float64) float64 {
	v, _ := math.Lgamma(k + 1)
	return v
}

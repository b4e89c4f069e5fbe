package problems

import (
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/model"
	"github.com/polyak-solver/polyak/shard"
)

const (
	// With fewer rows for each unknown, a uniform batch has too few of those that bend F.
	plentyOfRows = 64
	// A sample is too small if it gets a column's spread wrong by this factor.
	skewed = 2
	// No row's chance is below this share of the average, which bounds what one row can weigh.
	leastChance = 0.25
)

// draw picks the rows of a Jacobian by curvature times squared length. Each row's coin depends
// on the key and its number alone, so that any worker picks the same ones.
type draw struct {
	share           float64 // of the rows to pick; 0 keeps them all
	key             uint64
	centre, factors []float64 // by which lengths are measured
}

// drawLen is the length of a draw in a sum's input. A table that is too wide for one block makes none.
func (p *linear) drawLen() int {
	if p.blockCols() < p.cols {
		return 0
	}
	return 2 + 2*p.cols
}

func (p *linear) readDraw(input []float64) draw {
	if len(input) == 0 {
		return draw{}
	}
	return draw{input[0], uint64(input[1]), input[2:][:p.cols], input[2+p.cols:]}
}

// drawFor returns the input of a draw as large as the batch.
func (s *surveyed) drawFor(batch algorithms.Batch) []float64 {
	const exactBits = 52 // of a float64
	key := model.Mix(model.Mix(batch.Seed)+batch.Draw) >> (64 - exactBits)
	return slices.Concat([]float64{float64(batch.Size) / float64(s.Len()), float64(key)}, s.start.mean, s.factors)
}

// findLeastBatch finds the smallest uniform batch that has several rows of each rare kind. A sample that
// gets every column's spread about right has had one, or was lucky by a factor of two at most.
func (s *surveyed) findLeastBatch(x []float64, total Total) error {
	const several, leastSample, firstShare, growth = 16, 64, 4096, 4
	s.leastBatch = s.Len()
	size := max(s.Len()/firstShare, leastSample)
	for _, g := range s.encoding.Groups {
		size = max(size, s.Len()/g.Count)
	}
	for ; several*size < s.Len()/2 && s.drawLen() > 0; size *= growth {
		sample, err := s.measureSpread(x, s.centre, algorithms.Batch{Size: size}, total)
		if err != nil || floats.EqualFunc(sample.second, s.start.second, func(a, b float64) bool {
			return max(a, b)+s.L2 <= skewed*(min(a, b)+s.L2)
		}) {
			s.leastBatch = several * size
			return err
		}
	}
	return nil
}

// planDraws decides whether a uniform batch will do for the Jacobian. If not, it has the rows measured.
func (s *surveyed) planDraws(x []float64, total Total) error {
	if err := s.findLeastBatch(x, total); err != nil {
		return err
	}
	rows := s.jacobianRows()
	if rows == s.Len() || s.drawLen() == 0 || rows >= max(plentyOfRows*s.cols, s.leastBatch) {
		return nil
	}
	s.factors = make([]float64, s.cols)
	for j, second := range s.start.second {
		if second+s.L2 > 0 {
			s.factors[j] = s.start.totals[0] / (second + s.L2)
		}
	}
	_, err := total(sumLengths, s.drawFor(algorithms.Batch{}), algorithms.Batch{})
	return err
}

// shardLengths spares each draw a pass.
type shardLengths struct {
	sync.Mutex
	of              *shard.Shard
	measure, values []float64
}

// lengths returns the squared length of each of the rows. The result must not be changed.
func (s *linearSummer) lengths(d draw) []float64 {
	kept, measure := new(shardLengths), slices.Concat(d.centre, d.factors)
	if whole := len(s.rows) == s.shard.Matrix.Rows && slices.IsSorted(s.rows) && len(slices.Compact(slices.Clone(s.rows))) == len(s.rows); whole {
		i, _, _ := s.data.Locate(s.block.first)
		kept = &s.rowLengths[i]
	}
	kept.Lock()
	defer kept.Unlock()
	if kept.of != s.shard || !slices.Equal(kept.measure, measure) {
		values := make([]float64, len(s.rows))
		s.sweeper.Lengths(&s.shard.Matrix, s.rows, d.centre, d.factors, values)
		kept.of, kept.measure, kept.values = s.shard, measure, values
	}
	return kept.values
}

// addLengths takes a draw. It is asked for so that the workers have the lengths at hand.
func (p *linear) addLengths(sum, input []float64, rows []int) error {
	return p.eachShard(make([]float64, p.Dim()), rows, func(s *linearSummer) {
		sum[0] += floats.Sum(s.lengths(p.readDraw(input)))
	})
}

// pick returns the positions of the rows that a draw keeps, and how many rows each stands for.
func (s *linearSummer) pick(d draw) (positions []int, weights []float64) {
	if d.share == 0 {
		return upTo(len(s.rows)), slices.Repeat([]float64{1}, len(s.rows))
	}
	s.weights = kernel.Resize(s.weights, len(s.rows))
	for k, length := range s.lengths(d) {
		s.weights[k] = s.slopeAt(k).ss * (length + 1)
	}
	mean := floats.Sum(s.weights) / float64(len(s.rows))
	for k, weight := range s.weights {
		chance := leastChance * d.share
		if weight > leastChance*mean {
			chance = min(d.share*weight/mean, 1)
		}
		if coin := model.Mix(d.key + uint64(s.block.first) + uint64(s.rows[k])); float64(coin>>11)*0x1p-53 < chance {
			positions, weights = append(positions, k), append(weights, 1/chance)
		}
	}
	return positions, weights
}

package interp

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/game/graph"
	"github.com/polyak-solver/polyak/internal/kernel"
)

// floorOption stands for the floor, and for the entries that a sparse row lacks. Its slope is 0.
const floorOption = -1

// contender is an option that lies within reach of its row's best.
type contender struct {
	option       int32
	score, slope float64 // the first is less the best
	share        float64
}

// contest holds the contenders of each row of a block. All the parts of a graph.MeanChoice share one.
type contest struct {
	begun, ready bool    // for this run, and for this block
	sumOfZ       float64 // shows a z that is not finite, which no row might pick
	width        float64
	scales       []float64 // of each row's width
	contenders   []contender
	ends         []int // of each row's
	best         []float64
	totals       []float64 // of the exponentials; 1 for a row with a sole winner

	row, scores, exps []float64
	unsorted          []contender
	rowOf             []int32

	crowd, crowdWeights, packed []float64 // the rows that wait for the Gram kernel
	crowdSign                   float64
	sweeper                     kernel.Sweeper
}

func (c *contest) of(r int) []contender {
	if r == 0 {
		return c.contenders[:c.ends[0]]
	}
	return c.contenders[c.ends[r-1]:c.ends[r]]
}

func (c *contest) widthOf(r int) float64 { return c.width * c.scales[r] }

func entryOf(lane []float64, r int) float64 { return lane[min(r, len(lane)-1)] }

func (b *block) contestOf(in *instruction) *contest {
	c := &b.contests[in.channel]
	if c.ready {
		return c
	}
	rows := len(b.index)
	c.ready, c.width, c.contenders = true, b.whole(in.args[graph.ChoiceWidth])[0], c.contenders[:0]
	c.ends, c.best, c.totals = kernel.Resize(c.ends, rows), kernel.Resize(c.best, rows), kernel.Resize(c.totals, rows)
	c.scales = kernel.Resize(c.scales, rows)
	if !c.begun {
		c.begun, c.sumOfZ = true, kernel.LaneSum(b.whole(in.args[graph.ChoiceZ]))
	}
	if assign(c.best, b.lane(in.args[graph.ChoiceFloor], 0)); in.Index != nil {
		c.readRows(b, in)
	} else {
		c.readLanes(b, in)
	}
	c.share()
	return c
}

// slopesOf is kernel.Row, cut to the columns of a choice.
func (b *block) slopesOf(in *instruction, row int32, buf *[]float64) ([]uint32, []float64) {
	columns, slopes := kernel.Row(b.Matrix, row, buf)
	first, from, to := in.Index[0], 0, len(columns)
	if !b.Matrix.Sparse() {
		return nil, slopes[first:][:len(in.Index)]
	}
	for from < to && int(columns[from]) < first {
		from++
	}
	for from < to && int(columns[to-1]) >= first+len(in.Index) {
		to--
	}
	return columns[from:to], slopes[from:to]
}

// chooseInRows computes a graph.RowChoice. It keeps no contest, whose floor has neither a place nor a sign.
func (b *block) chooseInRows(in *instruction) {
	z := b.whole(in.args[graph.ChoiceZ])
	for r, i := range b.index {
		columns, slopes := b.slopesOf(in, i, &b.scratch)
		best, place, gap := math.Inf(-1), 0, 0 // the last is the first entry that the row lacks
		nans, plusZeros := b.whole(in.args[graph.RowChoiceNaNs])[0], b.whole(in.args[graph.RowChoicePlusZeros])[0]
		for k, slope := range slopes {
			if columns != nil {
				k = int(columns[k]) - in.Index[0]
			}
			score := slope * z[k]
			if score > best {
				place = k
			}
			if best = max(best, score); k == gap {
				gap++
			}
			if !kernel.Finite(z[k]) {
				nans--
			} else if !math.Signbit(z[k]) {
				plusZeros--
			}
		}
		if gap < len(z) {
			if best < 0 || best == 0 && gap < place {
				place = gap
			}
			if best = max(best, math.Copysign(0, plusZeros-1)); nans > 0 { // −0, unless the row lacks a +0
				best = math.NaN()
			}
		}
		if b.lane(in.dst, 0)[r], b.lane(in.dst, 1)[r] = best, float64(place); math.IsNaN(best) {
			b.lane(in.dst, 1)[r] = math.Inf(1) // no entry equals a NaN
		}
	}
}

// readRows takes the slopes straight from the table, so that a sparse row costs what its nonzeros cost.
func (c *contest) readRows(b *block, in *instruction) {
	z, first := b.whole(in.args[graph.ChoiceZ]), in.Index[0]
	for r, i := range b.index {
		columns, slopes := b.slopesOf(in, i, &c.row)
		floor, own := c.best[r], z
		if b.Matrix.Sparse() {
			c.exps = c.exps[:0]
			for _, column := range columns {
				c.exps = append(c.exps, z[int(column)-first])
			}
			if own = c.exps; len(own) < len(z) {
				floor = max(floor, 0)
			}
		}
		best, scale := kernel.LargestProduct(slopes, own)
		best, c.scales[r] = max(best, floor), scale
		least := best - graph.Reach*c.width*scale
		if floor >= least {
			c.contenders = append(c.contenders, contender{option: floorOption, score: floor - best})
		}
		for k, slope := range slopes {
			if score := float64(slope * own[k]); score >= least {
				if columns != nil {
					k = int(columns[k]) - first
				}
				c.contenders = append(c.contenders, contender{option: int32(k), score: score - best, slope: slope})
			}
		}
		if c.best[r], c.ends[r] = best, len(c.contenders); !kernel.Finite(c.sumOfZ) {
			c.best[r] = math.NaN()
		}
	}
}

func (c *contest) readLanes(b *block, in *instruction) {
	z, rows := b.whole(in.args[graph.ChoiceZ]), len(b.index)
	base, slope := in.args[graph.ChoiceBase], in.args[graph.ChoiceSlope]
	c.scores = kernel.Resize(c.scores, (len(z)+2)*rows)
	least := c.scores[(len(z)+1)*rows:]
	copy(c.scores, c.best)
	for k := range z {
		scores := c.scores[(k+1)*rows:][:rows]
		if slopes := b.lane(slope, k); len(slopes) == 1 {
			kernel.Binary(kernel.Add, scores, b.lane(base, k), []float64{slopes[0] * z[k]})
		} else {
			assign(scores, b.lane(base, k))
			kernel.MulAdd(scores, slopes, z[k:k+1])
		}
		kernel.Binary(kernel.Max, c.best, c.best, scores)
	}
	assign(c.scales, one)
	for k := 0; k < slope.len && slope.byRow; k++ {
		if kernel.Unary(kernel.Abs, least, b.lane(slope, k)); k == 0 {
			clear(c.scales)
		}
		kernel.Binary(kernel.Max, c.scales, c.scales, least)
	}
	copy(least, c.best)
	kernel.MulAdd(least, c.scales, []float64{-graph.Reach * c.width})
	c.unsorted, c.rowOf = c.unsorted[:0], c.rowOf[:0]
	clear(c.ends)
	for k := floorOption; k < len(z); k++ {
		slopes := zero
		if k != floorOption {
			slopes = b.lane(slope, k)
		}
		for r, score := range c.scores[(k+1)*rows:][:len(least)] {
			if score >= least[r] {
				c.unsorted, c.rowOf = append(c.unsorted, contender{option: int32(k), score: score - c.best[r], slope: entryOf(slopes, r)}), append(c.rowOf, int32(r))
				c.ends[r]++
			}
		}
	}
	// This is a counting sort by row, which moves each row's start on to its end.
	for r, start := 0, 0; r < rows; r++ {
		c.ends[r], start = start, start+c.ends[r]
	}
	c.contenders = kernel.Resize(c.contenders, len(c.unsorted))
	for e, r := range c.rowOf {
		c.contenders[c.ends[r]] = c.unsorted[e]
		c.ends[r]++
	}
}

// share splits each row among its contenders by their softmax. A sole winner takes no exponential.
func (c *contest) share() {
	c.exps = c.exps[:0]
	for r := range c.ends {
		for _, rival := range c.of(r) {
			if rival.score < 0 {
				c.exps = append(c.exps, rival.score/c.widthOf(r))
			}
		}
	}
	kernel.Unary(kernel.Exp, c.exps, c.exps)
	exps := c.exps
	for r := range c.ends {
		contenders, total := c.of(r), 0.0
		for k := range contenders {
			if contenders[k].share = 1; contenders[k].score < 0 {
				contenders[k].share, exps = exps[0], exps[1:]
			}
			total += contenders[k].share
		}
		for k := 0; k < len(contenders) && total > 1; k++ {
			contenders[k].share /= total
		}
		c.totals[r] = total
	}
}

func (b *block) addToChoice(in *instruction) {
	c, sums := b.contestOf(in), b.values[in.dst.place]
	b.scratch = kernel.Resize(b.scratch, len(b.index))
	for r, weight := range b.weighted(b.scratch, b.lane(in.args[graph.ChoiceWeight], 0)) {
		contenders := c.of(r)
		switch {
		case !kernel.Finite(c.best[r]):
			sums[0] = math.NaN()
		case in.Part == graph.ChoiceValue && c.totals[r] == 1:
			sums[0] += weight * c.best[r]
		case in.Part == graph.ChoiceValue:
			sums[0] += weight * (c.best[r] + c.widthOf(r)*math.Log(c.totals[r]))
		case in.Part == graph.ChoiceGradient:
			for _, rival := range contenders {
				if rival.option != floorOption {
					sums[rival.option] += weight * rival.share * rival.slope
				}
			}
		case len(contenders) == 1 || c.widthOf(r) == 0:
		case in.Part == graph.ChoiceChange:
			c.addChange(sums, r, weight, b.whole(in.args[graph.ChoiceDZ]), b.whole(in.args[graph.ChoiceDWidth])[0])
		default:
			c.addCurvature(sums, contenders, weight/c.widthOf(r), in.Options())
		}
	}
	c.subtractCrowd(sums, in.Options())
}

func (c *contest) addChange(sums []float64, r int, weight float64, dz []float64, dWidth float64) {
	contenders, growth := c.of(r), dWidth/c.width
	change := func(rival contender) float64 {
		return rival.slope*dz[max(rival.option, 0)] - rival.score*growth
	}
	// The changes are taken less the winner's, so that the small shares keep their digits.
	var winner, mean, meanScore float64
	for _, rival := range contenders {
		if rival.score == 0 {
			winner = change(rival)
		}
	}
	for _, rival := range contenders {
		mean, meanScore = mean+rival.share*(change(rival)-winner), meanScore+rival.share*rival.score
	}
	for _, rival := range contenders {
		if rival.option != floorOption {
			sums[rival.option] += weight / c.widthOf(r) * rival.share * rival.slope * (change(rival) - winner - mean)
		}
	}
	if dWidth != 0 {
		sums[len(dz)] += weight * growth * (c.widthOf(r)*math.Log(c.totals[r]) - meanScore)
	}
}

// addCurvature adds weight·(diag(p·v²) − (pv)(pv)ᵀ) to a matrix, or to its diagonal if that is all that fits.
func (c *contest) addCurvature(sums []float64, contenders []contender, weight float64, options int) {
	// With more contenders than this share, a dense row in the Gram kernel is faster than their pairs.
	const crowdedShare = 8
	whole := len(sums) > options
	crowded := whole && len(contenders) > max(options/crowdedShare, 4)
	if crowded && len(c.crowdWeights) == 0 {
		c.crowdSign = math.Copysign(1, weight)
	}
	if crowded = crowded && weight*c.crowdSign > 0; crowded { // the kernel takes the roots of the weights
		c.crowd, c.crowdWeights = append(c.crowd, make([]float64, options)...), append(c.crowdWeights, weight*c.crowdSign)
	}
	for _, rival := range contenders {
		k, pull := int(rival.option), rival.share*rival.slope
		switch {
		case k == floorOption:
		case !whole:
			sums[k] += weight * pull * rival.slope * (1 - rival.share)
		case crowded && rival.share < 0.5:
			sums[k*options+k] += weight * pull * rival.slope
			c.crowd[len(c.crowd)-options+k] = pull
		default: // which keeps the digits of a winner's 1 − p
			row := sums[k*options:][:options]
			for _, other := range contenders {
				if l := int(other.option); l == k {
					row[k] += weight * pull * rival.slope * (1 - rival.share)
				} else if l != floorOption {
					entry := weight * pull * other.share * other.slope
					if row[l] -= entry; crowded && other.share < 0.5 {
						sums[l*options+k] -= entry
					}
				}
			}
		}
	}
}

// subtractCrowd completes addCurvature for a block.
func (c *contest) subtractCrowd(sums []float64, options int) {
	rows := len(c.crowdWeights)
	if rows == 0 {
		return
	}
	c.rowOf = kernel.Resize(c.rowOf, rows)
	for r := range c.rowOf {
		c.rowOf[r] = int32(r)
	}
	c.packed, c.scores, c.row = kernel.Resize(c.packed, kernel.GramLen(options)), kernel.Resize(c.scores, len(sums)), kernel.Resize(c.row, options)
	clear(c.packed)
	clear(c.row)
	crowd := kernel.Matrix{Rows: rows, Cols: options, Divisor: 1, Values: kernel.Bytes(c.crowd)}
	c.sweeper.Gram(&crowd, c.rowOf, c.crowdWeights, kernel.NewColumns(c.row, nil), c.packed)
	kernel.UnpackGram(c.scores, options, c.packed, options, c.crowdSign)
	floats.Sub(sums, c.scores)
	c.crowd, c.crowdWeights = c.crowd[:0], c.crowdWeights[:0]
}

// Contested reports whether row r of the visited block has more than one contender in any choice.
func (r *Run) Contested(row int) bool {
	for k := range r.block.contests {
		if len(r.block.contests[k].of(row)) > 1 {
			return true
		}
	}
	return false
}

// Split reports whether the lesser options of a choice get a share of that row which is worth telling.
func (r *Run) Split(row int) bool {
	for k := range r.block.contests {
		if c := &r.block.contests[k]; c.widthOf(row) > 0 && c.totals[row] > 1+math.Exp(-graph.SplitWithin) {
			return true
		}
	}
	return false
}

// Tie is an entry of a choice's Hessian, between a row's best option and another.
type Tie struct {
	Winner, Rival int32
	Share, Entry  float64 // the first is the rival's
}

// AppendTies adds those of the visited block, for a program that has one choice.
func (r *Run) AppendTies(ties []Tie) []Tie {
	b, c := &r.block, &r.block.contests[0]
	in := r.perRow[slices.IndexFunc(r.perRow, func(in instruction) bool { return in.Op == graph.MeanChoice })]
	for row, weight := range b.weighted(b.scratch, b.lane(in.args[graph.ChoiceWeight], 0)) {
		contenders := c.of(row)
		best := slices.IndexFunc(contenders, func(one contender) bool { return one.score == 0 })
		for k, rival := range contenders {
			if winner := contenders[max(best, 0)]; k != best && min(winner.option, rival.option) != floorOption && c.widthOf(row) > 0 {
				ties = append(ties, Tie{winner.option, rival.option, rival.share, -weight / c.widthOf(row) * winner.share * winner.slope * rival.share * rival.slope})
			}
		}
	}
	return ties
}

package problems

import (
	"sync"

	"github.com/polyak-solver/polyak/internal/design"
	"github.com/polyak-solver/polyak/shard"
)

// loss is the rows' part of a linear problem. x is the weights w followed by some
// extras e, and a row sees w only through its margin s = a·w, plus its offset if it has one.
type loss interface {
	// values turns the margins of a block into the multiples of a that the rows add to F_w. It
	// adds their part of F_e to sum, and leaves in the block's memos what slope needs to know of s.
	// It weighs each row itself.
	values(b *block, s, e, sum []float64) (objective float64)
	// slope sets the derivatives of one row, whatever its weight. It may leave alone those that are always zero.
	slope(r row, memo float64, e []float64, d *derivatives)
	// bias is what turns a margin into a prediction, which is positive for the positive class.
	bias(e []float64) float64
}

// row is a row's label, which is ±1 in classification, and its place in the data and among the groups.
type row struct {
	label        float64
	index, group int
}

// block is a few rows of one shard.
type block struct {
	labels, memos []float64
	rows          []int32
	first         int     // the place in the data of the shard's first row
	groups        []int32 // of the whole shard, or nil
	wantLoss      bool
	weights       []float64 // of the whole shard, or nil
	perWeight     float64   // makes their mean 1
	scratch       []float64
}

// weight is that of the k-th of the rows.
func (b *block) weight(k int) float64 {
	if b.weights == nil {
		return 1
	}
	return b.weights[b.rows[k]] * b.perWeight
}

// derivatives is the Jacobian of one row with respect to s and the extras that it
// touches, of which there are at most two.
type derivatives struct {
	touched int
	slot    [2]int
	ss      float64       // ∂coefficient/∂s
	se, es  [2]float64    // ∂coefficient/∂e and ∂F_e/∂s
	ee      [2][2]float64 // ∂F_e/∂e

	room [3]float64 // spares a loss an allocation
}

func (d *derivatives) scale(weight float64) {
	d.ss *= weight
	for a := range d.touched {
		d.se[a], d.es[a], d.ee[a][0], d.ee[a][1] = weight*d.se[a], weight*d.es[a], weight*d.ee[a][0], weight*d.ee[a][1]
	}
}

// linear is what the problems on a table of features share. It leaves out the ridge.
type linear struct {
	base
	loss
	cols, extras int
	ownExtras    bool // each extra belongs to one row, so none enters the Jacobian's block
	minimises    bool // values returns an objective
	counts       bool // no label may be negative
	inLabelUnits bool // a prediction is in the label's units, and not a pure number
	// onResiduals says that the loss sees only the prediction less the label. An offset is then
	// taken off the label, where a large one costs the margin no digits.
	onResiduals bool

	// shift lists the extras that together absorb a constant added to a feature, if they move by shiftSign times it.
	shift     []int
	shiftSign float64

	mean     func(prediction float64) float64 // nil if a prediction is all there is
	meanName string

	workingCols int // in a copy made by onBlock

	memoWidth  int // for each row
	memos      *memoStore
	rowLengths design.Lengths
	summers    *sync.Pool
}

func newLinear(b base, l loss, extras int, extraName func(k int) string) *linear {
	p := &linear{base: b, loss: l, cols: b.encoding.Features, extras: extras, memoWidth: 1}
	p.memos = &memoStore{byShard: make([]shardMemos, len(b.data.Shards))}
	p.rowLengths = design.NewLengths(b.data)
	p.summers = &sync.Pool{New: func() any { return new(linearSummer) }}
	featureName := b.encoding.FeatureNames()
	p.traits.Names = func(j int) string {
		if j < p.cols {
			return featureName(j)
		}
		return extraName(j - p.cols)
	}
	return p
}

// withIntercept makes the first extra an intercept, if the spec has one.
func (p *linear) withIntercept() *linear {
	if p.Intercept {
		p.shift, p.shiftSign = []int{0}, -1
	}
	return p
}

func (p *linear) Dim() int { return p.cols + p.extras }

func (p *linear) classifies() bool { return p.positive.Count > 0 }

// The kinds of a linear problem's own sums.
const (
	sumMoments = iota
	sumGram
	sumScores
	sumLengths
	sumBlocks // the first of any
)

func (p *linear) Sums() []Sum {
	return append([]Sum{
		sumMoments: {Input: p.Dim() + p.cols, Length: p.momentsLen(), Add: p.addMoments, WithValue: p.valueLen() > 0},
		sumGram:    p.sumOfGram(),
		sumScores:  {Input: p.Dim(), Length: p.scoreLen(), Add: p.addScores},
		sumLengths: {Input: design.DrawLen(p.cols), Length: 1, Add: p.addLengths},
	}, p.blockSums()...)
}

func (p *linear) Predictions() []string {
	if p.mean == nil {
		return []string{"score"}
	}
	return []string{"score", p.meanName}
}

func (p *linear) Predict(dst, x []float64, row *shard.Row) {
	if dst[0] = row.Dot(x) + row.Offset + p.bias(x[p.cols:]); p.mean != nil {
		dst[1] = p.mean(dst[0])
	}
}

// problem returns the whole problem, with its ridge.
func (p *linear) problem() Problem {
	if p.Intercept && p.encoding.HasOffsets() && !p.onResiduals {
		// From an intercept of 0, large offsets would leave the loss flat, and the first step would be wild.
		p.traits.Start = make([]float64, p.Dim())
		for _, s := range p.data.Shards {
			p.traits.Start[p.cols] -= s.MeanOffset * (float64(s.Rows) / float64(p.Len()))
		}
	}
	p.traits.Rank, p.traits.Smooth = p.Len()+p.extras, true
	if p.traits.Solvable = p.L2 > 0 || p.Lasso > 0 || p.traits.Affine; p.traits.Set == nil {
		p.traits.Set = p.penalise(p.cols, p.extras, nil)
	}
	if p.minimises {
		return newRidged(minimised{p}, &p.base, p.cols, p.Dim())
	}
	return newRidged(p, &p.base, p.cols, p.Dim())
}

// minimised is a linear problem that has an objective.
type minimised struct{ *linear }

func (p minimised) AddObjective(sum, x []float64, rows []int) (float64, error) {
	return p.addValues(sum, x, rows, true)
}

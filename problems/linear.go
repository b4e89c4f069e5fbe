package problems

import (
	"fmt"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/model"
)

// loss is one row's part of a linear problem. x is the weights w followed by some
// extras e, and the row sees w only through its margin s = a·w.
type loss interface {
	// value returns the multiple of a that the row adds to F_w, and adds its part of
	// F_e to sum. memo is what slope needs to know of s.
	value(r row, s float64, e, sum []float64) (coefficient, memo float64)
	// slope sets the derivatives of value. It may leave alone those that are always zero.
	slope(r row, memo float64, e []float64, d *derivatives)
	// offset is what turns a margin into a prediction, which is positive for the positive class.
	offset(e []float64) float64
}

// row is a row's label, and its place in the data and among the groups.
type row struct {
	label        float64
	index, group int
}

// derivatives is the Jacobian of one row with respect to s and the extras that it
// touches, of which there are at most two.
type derivatives struct {
	touched int
	slot    [2]int
	ss      float64       // ∂coefficient/∂s
	se, es  [2]float64    // ∂coefficient/∂e and ∂F_e/∂s
	ee      [2][2]float64 // ∂F_e/∂e
}

// linear is what the problems on a table of features share.
type linear struct {
	base
	loss
	cols, extras int
	shiftSign    float64 // +1 if the shift extras add to s, −1 if they are taken from it
	memos        []memos // by shard
}

// memos spares a Jacobian product the margins that F has just computed at the same point.
type memos struct {
	sync.Mutex
	point  uint64
	values []float64
}

// newLinear makes a problem whose Jacobian block holds the weights and blockExtras extras.
func newLinear(b base, l loss, extras, blockExtras int, extraName func(k int) string) *linear {
	p := &linear{base: b, loss: l, cols: b.encoding.Features, extras: extras, shiftSign: 1, memos: make([]memos, len(b.firstRows))}
	featureName := b.encoding.FeatureNames()
	p.info.Names = func(j int) string {
		if j < p.cols {
			return featureName(j)
		}
		return extraName(j - p.cols)
	}
	p.info.Exact, p.info.HasDiagonal, p.info.Features = true, true, p.cols
	if block := p.cols + blockExtras; block <= maxBlock {
		p.info.Block, p.info.JacobianRows = block, p.jacobianRows(block)
	}
	return p
}

// jacobianRows is the batch whose Jacobian costs about as much as a few passes. The
// work of a row grows with the square of its entries, so short rows are all taken, and
// so is a small table.
func (p *linear) jacobianRows(block int) int {
	const rowsPerUnknown, negligibleWork = 8, 1 << 29
	var bytes int64
	for _, s := range p.data.Shards {
		bytes += s.Bytes
	}
	entries := max(min(int(bytes/int64(p.Len())/4), p.cols), 1)
	return min(p.Len(), max(rowsPerUnknown*block, p.Len()*32/entries, negligibleWork/(entries*entries)))
}

func (p *linear) Dim() int { return p.cols + p.extras }

func (p *linear) SumLen(kind model.Kind) int {
	switch kind {
	case model.Jacobian:
		if p.info.Block == 0 {
			return 0
		}
		extras := p.info.Block - p.cols
		return kernel.GramLen(p.cols) + extras*(2*p.cols+extras)
	case model.Diagonal:
		return 2 * p.Dim()
	case model.Score:
		return p.scoreLen()
	}
	return p.Dim()
}

// borders splits a Jacobian sum into the packed corner J_ww, the columns J_we, the rows J_ew, and J_ee.
func (p *linear) borders(sum []float64) (gram, we, ew, ee []float64) {
	g, border := kernel.GramLen(p.cols), (p.info.Block-p.cols)*p.cols
	return sum[:g], sum[g:][:border], sum[g+border:][:border], sum[g+2*border:]
}

func (p *linear) Finish(kind model.Kind, dst, sum, x, v []float64, count int) {
	mean := 1 / float64(count)
	if kind == model.Jacobian {
		p.finishJacobian(dst, sum, mean)
		return
	}
	floats.ScaleTo(dst, mean, sum)
	switch kind {
	case model.Value:
		floats.AddScaled(dst[:p.cols], p.L2, x[:p.cols])
	case model.Product:
		floats.AddScaled(dst[:p.cols], p.L2, v[:p.cols])
	case model.Diagonal:
		floats.AddConst(p.L2, dst[:p.cols])
		floats.Scale(p.shiftSign, dst[p.Dim():][:p.cols])
	}
}

func (p *linear) finishJacobian(dst, sum []float64, mean float64) {
	block, extras := p.info.Block, p.info.Block-p.cols
	gram, we, ew, ee := p.borders(sum)
	kernel.UnpackGram(dst, block, gram, p.cols, mean)
	for j := range p.cols {
		dst[j*block+j] += p.L2
	}
	for k := range extras {
		for j := range p.cols {
			dst[j*block+p.cols+k] = mean * we[k*p.cols+j]
		}
		row := dst[(p.cols+k)*block:][:block]
		floats.ScaleTo(row[:p.cols], mean, ew[k*p.cols:][:p.cols])
		floats.ScaleTo(row[p.cols:], mean, ee[k*extras:][:extras])
	}
}

// withIntercept makes the first extra an intercept, if the spec has one.
func (p *linear) withIntercept() *linear {
	if p.Intercept {
		p.info.Shift = []int{p.cols}
	}
	return p
}

// intercept is the optional first extra of a loss.
type intercept struct{ count int }

func newIntercept(spec Spec) intercept {
	if spec.Intercept {
		return intercept{1}
	}
	return intercept{}
}

func (c intercept) offset(e []float64) float64 {
	if c.count == 0 {
		return 0
	}
	return e[0]
}

// add gives the intercept its part of F, as a feature that is always 1.
func (c intercept) add(sum []float64, coefficient float64) {
	if c.count == 1 {
		sum[0] += coefficient
	}
}

func (c intercept) curvature(d *derivatives, h float64) {
	d.touched, d.ss, d.se[0], d.es[0], d.ee[0][0] = c.count, h, h, h, h
}

func interceptName(int) string { return "intercept" }

// sign is +1 for the positive class and −1 for any other.
func sign(label, positive float64) float64 {
	if label == positive {
		return 1
	}
	return -1
}

func (b *base) needNumericLabel() error {
	if b.encoding.TextLabel {
		return fmt.Errorf("label %q holds text, and %s needs numbers: name another with --label, or use logistic", b.encoding.LabelName, b.Name)
	}
	return nil
}

package interp

import (
	"math"

	"github.com/polyak-solver/polyak/internal/game/graph"
	"github.com/polyak-solver/polyak/internal/kernel"
)

// block is a few rows on their way through the instructions. Each entry of a value is a lane, with one number for
// each row. A value's lanes follow each other, so that one call serves them all where the shapes agree.
type block struct {
	Rows
	values [][]float64 // the run's
	arena  []float64

	index        []int32
	dots         [][]float64 // by channel
	coefficients []float64   // for each channel in turn, which wait until every dot has been read
	handed       []int       // the channels that have some
	weights      []float64   // nil without any
	scratch      []float64
	levels       graph.LevelSearch
	contests     []contest
}

var (
	zero    = []float64{0}
	one     = []float64{1}
	nothing = []float64{math.Inf(-1)}
)

func (b *block) load(index []int32, dots [][]float64) {
	b.index, b.dots, b.handed = index, dots, b.handed[:0]
	for k := range b.contests {
		b.contests[k].ready = false
	}
	b.coefficients = kernel.Resize(b.coefficients, len(dots)*len(index))
	if b.Weights == nil {
		b.weights = nil
		return
	}
	b.weights = kernel.Resize(b.weights, len(index))
	for k, i := range index {
		b.weights[k] = b.Weights[i] * b.PerWeight
	}
}

func (b *block) handOverCoefficients() {
	for _, c := range b.handed {
		copy(b.dots[c], b.coefficients[c*len(b.index):][:len(b.index)])
	}
}

// lane is entry k of a value, or its only one. It has length 1 if the value does not vary by row.
func (b *block) lane(o operand, k int) []float64 {
	if o.len == 1 {
		k = 0
	}
	if !o.byRow {
		return b.values[o.place][k : k+1]
	}
	return b.arena[(o.place+k)*len(b.index):][:len(b.index)]
}

// whole is all of a value's lanes, or its one number.
func (b *block) whole(o operand) []float64 {
	if !o.byRow {
		return b.values[o.place]
	}
	return b.arena[o.place*len(b.index):][:o.len*len(b.index)]
}

// assign copies a lane, which may be one number for all rows.
func assign(dst, src []float64) {
	if len(src) == len(dst) {
		copy(dst, src)
	} else {
		kernel.Select(dst, one, src, src)
	}
}

func (b *block) execute(in *instruction) {
	switch in.Op {
	case graph.Entrywise, graph.Where:
		b.entrywise(in)
	case graph.Columns:
		b.Matrix.GatherColumns(b.whole(in.dst), len(b.index), b.index, in.Index)
	case graph.Label:
		labels := b.whole(in.dst)
		for k, i := range b.index {
			labels[k] = b.Labels[i]
		}
	case graph.Dot:
		kernel.Binary(kernel.Add, b.whole(in.dst), b.dots[in.channel], b.whole(in.args[1]))
	case graph.Mean, graph.MeanOuter, graph.MeanColumns:
		b.addToMean(in)
	case graph.MeanChoice:
		b.addToChoice(in)
	case graph.RowChoice:
		b.chooseInRows(in)
	default:
		b.acrossEntries(in)
	}
}

func (b *block) entrywise(in *instruction) {
	atOnce := true
	for _, arg := range in.args {
		atOnce = atOnce && (arg.byRow && arg.len == in.Len || !arg.byRow && arg.len == 1)
	}
	for k := range in.Len {
		var dst []float64
		var args [3][]float64
		for a, arg := range in.args {
			if dst, args[a] = b.whole(in.dst), b.whole(arg); !atOnce {
				dst, args[a] = b.lane(in.dst, k), b.lane(arg, k)
			}
		}
		switch len(in.args) {
		case 1:
			kernel.Unary(in.Kernel, dst, args[0])
		case 2:
			kernel.Binary(in.Kernel, dst, args[0], args[1])
		default:
			kernel.Select(dst, args[0], args[1], args[2])
		}
		if atOnce {
			return
		}
	}
}

func (b *block) acrossEntries(in *instruction) {
	a := in.args[0]
	switch in.Op {
	case graph.Fixed, graph.Held:
		copy(b.whole(in.dst), b.whole(a))
	case graph.Gather:
		for k, i := range in.Index {
			copy(b.lane(in.dst, k), b.lane(a, i))
		}
	case graph.Scatter, graph.Largest:
		op, start := kernel.Add, zero
		if in.Op == graph.Largest {
			op, start = kernel.Max, nothing
		}
		assign(b.whole(in.dst), start)
		for k, i := range in.Index {
			dst := b.lane(in.dst, i)
			kernel.Binary(op, dst, dst, b.lane(a, k))
		}
	case graph.Concat:
		next := 0
		for _, part := range in.args {
			for k := range part.len {
				assign(b.lane(in.dst, next+k), b.lane(part, k))
			}
			next += part.len
		}
	case graph.CumSum:
		sum := zero
		for k := range in.Len {
			if in.Reversed {
				k = in.Len - 1 - k
			}
			kernel.Binary(kernel.Add, b.lane(in.dst, k), sum, b.lane(a, k))
			sum = b.lane(in.dst, k)
		}
	case graph.Level:
		b.levels.Find(b.whole(in.dst), in.Node, func(arg, k int) []float64 { return b.lane(in.args[arg], k) })
	case graph.Apply:
		v := in.args[1]
		clear(b.whole(in.dst))
		for e, entry := range b.whole(a) {
			dst, factor, lane := b.lane(in.dst, e/v.len), b.whole(a)[e:e+1], b.lane(v, e%v.len)
			if in.Chained && !kernel.Finite(entry) {
				b.scratch = kernel.Resize(b.scratch, len(dst))
				kernel.Binary(kernel.Chain, b.scratch, lane, factor)
				kernel.Binary(kernel.Add, dst, dst, b.scratch)
			} else if entry != 0 {
				kernel.MulAdd(dst, factor, lane)
			}
		}
	}
}

// weighted sets dst to a lane times the rows' weights.
func (b *block) weighted(dst, lane []float64) []float64 {
	if b.weights == nil {
		assign(dst, lane)
	} else {
		kernel.Binary(kernel.Mul, dst, lane, b.weights)
	}
	return dst
}

// chainDot leaves out the rows whose adjoint is 0, where the unused side of a Where may have a NaN.
func chainDot(adjoints, values []float64) (sum float64) {
	if dot := kernel.Dot(adjoints, values); !math.IsNaN(dot) {
		return dot
	}
	for r, adjoint := range adjoints {
		if adjoint != 0 {
			sum += adjoint * values[r]
		}
	}
	return sum
}

func (b *block) addToMean(in *instruction) {
	sums, a := b.values[in.dst.place], in.args[0]
	switch in.Op {
	case graph.MeanColumns:
		sums[in.Len-1] += kernel.Sum(b.weighted(b.coefficients[in.channel*len(b.index):][:len(b.index)], b.lane(a, 0)))
		b.handed = append(b.handed, in.channel)
	case graph.MeanOuter:
		other := in.args[1]
		b.scratch = kernel.Resize(b.scratch, len(b.index))
		for i := range a.len {
			left := b.weighted(b.scratch, b.lane(a, i))
			for k := range other.len {
				sums[i*other.len+k] += chainDot(left, b.lane(other, k))
			}
		}
	default:
		for k := range sums {
			if b.weights == nil {
				sums[k] += kernel.Sum(b.lane(a, k))
			} else {
				sums[k] += kernel.Dot(b.lane(a, k), b.weights)
			}
		}
	}
}

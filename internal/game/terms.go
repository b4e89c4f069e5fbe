package game

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/game/graph"
	"github.com/polyak-solver/polyak/internal/game/interp"
	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/sparse"
)

// Estimates counts the constants that are means over the rows. They come first.
func (c *compiled) Estimates() int { return c.means.length }

// Thresholds is that of sums.Estimator.
func (c *compiled) Thresholds() []bool {
	compared := slices.DeleteFunc(graph.Needs(append(slices.Clone(c.Means), c.exact.f), nil), func(n *graph.Node) bool {
		return n.Unknown || !n.ByRow || n.Op != graph.Entrywise || n.Kernel < kernel.Less
	})
	// A mean uses only those before it, so one walk backwards finds all that a threshold is made from.
	decides, end := make([]bool, c.means.length), c.means.length
	mark := func(roots ...*graph.Node) {
		for _, n := range graph.Needs(roots, nil) {
			for k := 0; isEstimate(n) && k < n.Len; k++ {
				decides[n.Index[k]] = true
			}
		}
	}
	mark(compared...)
	for _, mean := range slices.Backward(c.Means) {
		if end -= mean.Len; slices.Contains(decides[end:][:mean.Len], true) {
			mark(mean)
		}
	}
	return decides
}

// HasEstimatedBounds is that of sums.Estimator.
func (c *compiled) HasEstimatedBounds() bool {
	var bounds []*graph.Node
	for _, v := range c.Variables {
		bounds = append(bounds, v.Lower, v.Upper, v.Total, v.Radius)
	}
	bounds = slices.DeleteFunc(bounds, func(n *graph.Node) bool { return n == nil })
	return slices.ContainsFunc(graph.Needs(bounds, nil), isEstimate)
}

func isEstimate(n *graph.Node) bool { return n.Op == graph.Input && n.Slot == graph.Constants }

// RowTerms is that of sums.Estimator.
func (g *Game) RowTerms(x []float64) func(terms []float64, rows []int, stride int) error {
	parts := []*splitter{g.newSplitter(x, g.exact.f)}
	for _, means := range g.means.stages {
		parts = append(parts, g.newSplitter(x, means...))
	}
	return func(terms []float64, rows []int, stride int) error {
		return g.compiled.eachShard(rows, func(part interp.Rows, _, _ int) {
			from := 0
			for _, s := range parts {
				s.setTerms(terms[from:], stride, part)
				from += len(s.constant)
			}
			terms = terms[min(len(part.Index)*stride, len(terms)):]
		})
	}
}

// splitter gives each row its own value of some roots: what they would be in a table of only that row.
// The roots are affine in their means, so that is a constant plus a matrix times the row's terms of those.
type splitter struct {
	constant []float64
	slopes   []sparse.Entry // by the roots' entries, and the means'
	means    []*graph.Node
	args     *interp.Program // those of the means
	inputs   interp.Inputs

	terms, features, stored []float64 // of one row
}

func (g *Game) newSplitter(x []float64, roots ...*graph.Node) *splitter {
	const step = 0x1p80 // so long that the constant costs a slope no digits
	after := interp.CompileAfterRows(roots...)
	s := &splitter{means: after.Means(), inputs: g.inputs(x, nil), features: make([]float64, g.data.Features())}
	run := after.Begin(s.inputs)
	defer run.Release()
	evaluate := func() (values []float64) {
		run.Finish(1)
		for _, root := range roots {
			values = append(values, run.Value(root)...)
		}
		return values
	}
	s.constant = evaluate()
	var args []*graph.Node
	for _, mean := range s.means {
		for k := range mean.Len {
			run.Value(mean)[k] = step
			for i, v := range evaluate() {
				if v != s.constant[i] {
					s.slopes = append(s.slopes, sparse.Entry{Row: i, Column: len(s.terms), Value: (v - s.constant[i]) / step})
				}
			}
			run.Value(mean)[k], s.terms = 0, append(s.terms, 0)
		}
		args = append(args, mean.Args...)
	}
	s.args = interp.Compile(args...)
	return s
}

// setTerms writes each row's values, times its weight, stride apart.
func (s *splitter) setTerms(dst []float64, stride int, rows interp.Rows) {
	run := s.args.Begin(s.inputs)
	defer run.Release()
	run.Sweep(rows, func(index []int32) {
		for r, row := range index {
			terms, values := s.terms, dst[:len(s.constant)]
			for _, mean := range s.means {
				s.readTerms(terms[:mean.Len], mean, run, r, rows, row)
				terms = terms[mean.Len:]
			}
			copy(values, s.constant)
			for _, slope := range s.slopes {
				values[slope.Row] += slope.Value * s.terms[slope.Column]
			}
			if dst = dst[min(stride, len(dst)):]; rows.Weights != nil {
				floats.Scale(rows.Weights[row]*rows.PerWeight, values)
			}
		}
	})
}

// readTerms sets what a row adds to a mean, before its weight. r is its place in the run's block.
func (s *splitter) readTerms(terms []float64, mean *graph.Node, run *interp.Run, r int, rows interp.Rows, row int32) {
	arg := func(which, k int) float64 {
		lane := run.Lane(mean.Args[which], k)
		return lane[min(r, len(lane)-1)]
	}
	switch mean.Op {
	case graph.Mean:
		for k := range terms {
			terms[k] = arg(0, k)
		}
	case graph.MeanOuter:
		for k, width := 0, mean.Args[1].Len; k < len(terms); k++ {
			terms[k] = arg(0, k/width) * arg(1, k%width)
		}
	case graph.MeanColumns:
		coefficient := arg(0, 0)
		columns, features := kernel.Row(rows.Matrix, row, &s.stored)
		if rows.Matrix.Sparse() {
			for k, column := range columns {
				s.features[column] = features[k]
			}
			features = s.features
		}
		for k, column := range mean.Index {
			terms[k] = coefficient * features[column]
		}
		terms[len(mean.Index)] = coefficient
		for _, column := range columns {
			s.features[column] = 0
		}
	default: // a best option has no terms but in its own sweep
		own := interp.Compile(mean).Begin(s.inputs)
		defer own.Release()
		rows.Index, rows.Weights = []int32{row}, nil
		own.Sweep(rows, nil)
		copy(terms, own.Value(mean))
	}
}

package graph

import (
	"math"
	"slices"

	"github.com/polyak-solver/polyak/internal/kernel"
)

// Reach is how many widths a smoothed kink extends to either side. Beyond that its tail is below rounding.
const Reach = 37

// A row counts as split within this many widths of a kink, where the lesser side gets 1% of it.
const SplitWithin = 4.6

// Smoother replaces kinks by smooth functions that tend to them with their widths, which are the input Widths.
// A maximum becomes width·logsumexp(·/width). What stands in Fixed only bends F, and stays as it is.
type Smoother struct {
	*Graph
	Kinks []Kink // in the order of their widths
	Len   int    // of the widths

	widths   map[*Node]*Node
	made     map[smoothed]*Node
	infinite map[*Node]bool // see mayBeInfinite
}

// Kink says how wide a smoothed kink should be.
type Kink struct {
	Argument *Node // unsmoothed. Entry k of the width goes by the sizes of its entries that Into sends to k
	Into     []int
	Width    *Node

	Within func(widths float64) *Node // not 0 where an entry lies that near the kink; may be nil
	Choice *Node                      // the smoothed MeanChoice, if it is one
}

type smoothed struct {
	*Node
	relaxed bool
}

// NewSmoother has no kinks yet.
func (g *Graph) NewSmoother() *Smoother {
	return &Smoother{Graph: g, widths: map[*Node]*Node{}, made: map[smoothed]*Node{}, infinite: map[*Node]bool{}}
}

// Smooth rounds a maximum off from above. If relaxed, it does so from below, so that a convex constraint loses no point.
func (s *Smoother) Smooth(n *Node, relaxed bool) *Node {
	if !n.Unknown || len(n.Args) == 0 || n.Op == Fixed || n.Op == Held {
		return n
	}
	if known := s.made[smoothed{n, relaxed}]; known != nil {
		return known
	}
	whole, isWhole := s.composites[n]
	if !isWhole {
		whole.args = n.Args
	}
	args := make([]*Node, len(whole.args))
	for k, arg := range whole.args {
		args[k] = s.Smooth(arg, relaxed)
	}
	s.Line = n.Line
	var result *Node
	switch {
	case isWhole && whole.into != nil:
		width := s.widthOf(n, whole.args[0], whole.into, n.Len)
		// This is √(‖v‖² + w²) − w, without its cancellation.
		squares := s.sumInto(s.Mul(args[0], args[0]), whole.into, n.Len)
		result = s.Div(squares, s.Add(s.Unary(kernel.Sqrt, s.Add(squares, s.Mul(width, width))), width))
	case isWhole:
		result = s.projection(args, whole.atMost, s.widthOf(n, whole.args[0], make([]int, whole.args[0].Len), 1))
	default:
		result = s.single(n, args, relaxed)
	}
	s.made[smoothed{n, relaxed}] = result
	return result
}

func (s *Smoother) widthOf(n, argument *Node, into []int, length int) *Node {
	if s.widths[n] == nil {
		s.widths[n] = s.Input(Widths, s.Len, s.Len+length)
		s.Kinks, s.Len = append(s.Kinks, Kink{Argument: argument, Into: into, Width: s.widths[n]}), s.Len+length
	}
	return s.widths[n]
}

func (s *Smoother) kinkOf(width *Node) *Kink {
	return &s.Kinks[slices.IndexFunc(s.Kinks, func(k Kink) bool { return k.Width == width })]
}

// single takes a node with its arguments smoothed.
func (s *Smoother) single(n *Node, args []*Node, relaxed bool) *Node {
	var result, excess *Node // by which that exceeds a tie
	a, b := args[0], args[len(args)-1]
	switch {
	case n.Does(kernel.Abs):
		width := s.widthOf(n, n.Args[0], Range(0, n.Len), n.Len)
		s.kinkOf(width).Within = s.within(a, width)
		result, excess = s.Sub(s.Mul(s.Constant(2), s.ramp(a, width)), a), s.Mul(s.Constant(2*math.Ln2), width)
	case n.Does(kernel.Max), n.Does(kernel.Min):
		width := s.widthOf(n, s.Sub(s.finite(n.Args[0]), s.finite(n.Args[1])), Range(0, n.Len), n.Len)
		// A ramp from 0 is exact on one side. One from a bound that is far away would lose every digit.
		if b.Is(0) || !a.Unknown && !a.Is(0) {
			a, b = b, a
		}
		mayBeFar, towards := s.mayBeInfinite(a), s.Add
		a, b, excess = s.finite(a), s.finite(b), s.Mul(s.Constant(math.Ln2), width)
		lead := s.Sub(b, a)
		if n.Kernel == kernel.Min {
			lead, towards, excess = s.Sub(a, b), s.Sub, s.Neg(excess)
		}
		if s.kinkOf(width).Within = s.within(lead, width); mayBeFar { // so start from the winner
			wins := s.Binary(kernel.Less, s.Zeros(1), lead)
			a, lead = s.Where(wins, b, a), s.Where(wins, s.Neg(lead), lead)
		}
		result = towards(a, s.ramp(lead, width))
	case n.Op == Largest:
		width := s.widthOf(n, s.Sub(s.broadcast(n, n.Index), n.Args[0]), n.Index, n.Len)
		// The gaps are taken first, as the entries over a small width would lose their digits.
		a = s.finite(a)
		top := s.Held(s.Largest(a, n.Index, n.Len))
		total := s.Scatter(s.Unary(kernel.Exp, s.Div(s.Sub(a, s.broadcast(top, n.Index)), s.broadcast(width, n.Index))), n.Index, n.Len)
		s.kinkOf(width).Within = func(widths float64) *Node { return s.Binary(kernel.Less, s.Constant(1+math.Exp(-widths)), total) }
		result, excess = s.Add(top, s.Mul(width, s.Unary(kernel.Log, total))), s.Mul(s.Constant(math.Log(float64(a.Len/n.Len))), width)
	case n.Op == MeanChoice:
		options := s.optionsOf(n)
		into := make([]int, options.Len)
		args[ChoiceWidth] = s.widthOf(n, s.Sub(s.Largest(options, into, 1), options), into, 1)
		result = s.withArguments(n, args)
		s.kinkOf(args[ChoiceWidth]).Choice = result
	default:
		result = s.withArguments(n, args)
	}
	if relaxed && excess != nil {
		return s.Sub(result, excess)
	}
	return result
}

func (s *Smoother) within(d, width *Node) func(float64) *Node {
	return func(widths float64) *Node {
		return s.Binary(kernel.Less, s.Unary(kernel.Abs, d), s.Mul(s.Constant(widths), width))
	}
}

// nearlyInfinite stands for an absent bound, and can still be divided by a width.
const nearlyInfinite = 1e100

func (s *Smoother) finite(a *Node) *Node {
	if !s.mayBeInfinite(a) {
		return a
	}
	least, most := s.Constant(-nearlyInfinite), s.Constant(nearlyInfinite)
	if !a.Unknown {
		return s.Binary(kernel.Min, s.Binary(kernel.Max, a, least), most)
	}
	return s.Where(s.Binary(kernel.Less, a, least), least, s.Where(s.Binary(kernel.Less, most, a), most, a))
}

// mayBeInfinite reports a value that is made from inf, or from the logarithm of data, which is how a text closes an option.
func (s *Smoother) mayBeInfinite(n *Node) bool {
	may, known := s.infinite[n]
	if !known {
		may = kernel.FirstNonFinite(n.Value) >= 0 || n.Does(kernel.Log) && !n.Unknown ||
			n.Op != Held && !n.IsMean() && slices.ContainsFunc(n.Args, s.mayBeInfinite)
		s.infinite[n] = may
	}
	return may
}

// ramp is max(d, 0), smoothed. Beyond the Reach it is exact, so that a row there adds nothing to J or to the drift.
func (g *Graph) ramp(d, width *Node) *Node {
	u := g.Div(d, width)
	return g.beyondReach(u, d, g.Mul(width, g.Unary(kernel.Softplus, u)))
}

// rampSlope is the derivative of ramp.
func (g *Graph) rampSlope(d, width *Node) *Node {
	u := g.Div(d, width)
	return g.beyondReach(u, g.Constant(1), g.Unary(kernel.Sigmoid, u))
}

// beyondReach is above where u exceeds the Reach, 0 where −u does, and else within.
func (g *Graph) beyondReach(u, above, within *Node) *Node {
	return g.Where(g.Binary(kernel.Less, g.Constant(Reach), u), above, g.Where(g.Binary(kernel.Less, u, g.Constant(-Reach)), g.Zeros(1), within))
}

// projection takes the arguments of Project, and clips smoothly.
func (s *Smoother) projection(args []*Node, atMost bool, width *Node) *Node {
	// A level at which every entry lies on a bound is arbitrary, and must not be moved by rounding.
	const leastSlope = 1e-6
	v, lower, upper, total := args[0], s.finite(args[1]), s.finite(args[2]), args[3]
	if atMost {
		total = s.Binary(kernel.Min, total, s.Sum(s.Spread(args[2], v.Len)))
	}
	clipped := func(level *Node) (entries, slopes *Node) {
		y := s.Sub(v, level)
		below, above := s.Sub(lower, y), s.Sub(y, upper)
		return s.Sub(s.Add(y, s.ramp(below, width)), s.ramp(above, width)),
			s.Sub(s.Sub(s.Constant(1), s.rampSlope(below, width)), s.rampSlope(above, width))
	}
	// Two of Newton's steps from the level itself change nothing, but have its first two derivatives.
	level := s.Held(s.intern(Node{Op: Level, Args: []*Node{v, args[1], args[2], total, width}, Len: 1}))
	for range 2 {
		entries, slopes := clipped(level)
		level = s.Add(level, s.Div(s.Sub(s.Sum(entries), total), s.Add(s.Sum(slopes), s.Constant(leastSlope))))
	}
	if atMost {
		level = s.ramp(level, width)
	}
	entries, _ := clipped(level)
	return entries
}

// Drift is the change of a smoothed node as the widths of some kinks grow in proportion.
func (g *Graph) Drift(root *Node, kinks []Kink) *Node {
	grows := map[int]float64{}
	for _, k := range kinks {
		for _, entry := range k.Width.Index {
			grows[entry] = 1
		}
	}
	return g.tangents([]*Node{root}, func(n *Node) bool { return n.Smoothed }, func(n *Node) (*Node, bool) {
		if n.Op != Input {
			return nil, false
		}
		rates := make([]float64, n.Len) // by entry, since Gather makes inputs of its own
		for k, entry := range n.Index {
			rates[k] = grows[entry]
		}
		if !slices.Contains(rates, 1) {
			return nil, true
		}
		return g.Mul(g.Constant(rates...), n), true
	})[0]
}

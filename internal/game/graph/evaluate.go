package graph

import (
	"math"

	"github.com/polyak-solver/polyak/internal/kernel"
)

// Evaluate computes a node that does not vary by row, and is no mean, from the values of its arguments.
// It uses dst if that is long enough.
func (n *Node) Evaluate(value func(arg *Node) []float64, dst []float64) []float64 {
	dst = kernel.Resize(dst, n.Len)
	a := value(n.Args[0])
	switch n.Op {
	case Entrywise:
		if len(n.Args) == 1 {
			kernel.Unary(n.Kernel, dst, a)
		} else {
			kernel.Binary(n.Kernel, dst, a, value(n.Args[1]))
		}
	case Where:
		kernel.Select(dst, a, value(n.Args[1]), value(n.Args[2]))
	case Fixed, Held:
		copy(dst, a)
	case Gather:
		for k, i := range n.Index {
			dst[k] = a[i]
		}
	case Scatter:
		clear(dst)
		for k, i := range n.Index {
			dst[i] += a[k]
		}
	case Largest:
		for i := range dst {
			dst[i] = math.Inf(-1)
		}
		for k, i := range n.Index {
			dst[i] = max(dst[i], a[k])
		}
	case Concat:
		dst = dst[:0]
		for _, arg := range n.Args {
			dst = append(dst, value(arg)...)
		}
	case CumSum:
		sum := 0.0
		for k := range a {
			if n.Reversed {
				k = len(a) - 1 - k
			}
			sum += a[k]
			dst[k] = sum
		}
	case Level:
		new(LevelSearch).Find(dst, n, func(arg, k int) []float64 {
			v := value(n.Args[arg])
			return v[k%len(v):][:1]
		})
	case Product:
		multiply(dst, a, value(n.Args[1]), n.Rows)
		if n.Chained {
			dropZeroTerms(dst, a, value(n.Args[1]), n.Rows)
		}
	}
	return dst
}

// Entries is the length of a Level's vector.
func (n *Node) Entries() int { return max(n.Args[0].Len, n.Args[1].Len, n.Args[2].Len) }

func multiply(dst, a, b []float64, rows int) {
	inner, columns := len(a)/rows, len(dst)/rows
	clear(dst)
	for i := range rows {
		if columns == 1 {
			dst[i] = kernel.Dot(a[i*inner:][:inner], b)
			continue
		}
		for k := range inner {
			kernel.MulAdd(dst[i*columns:][:columns], a[i*inner+k:][:1], b[k*columns:][:columns])
		}
	}
}

// dropZeroTerms computes each NaN of a product again, without the terms that have a factor 0.
func dropZeroTerms(dst, a, b []float64, rows int) {
	inner, columns := len(a)/rows, len(dst)/rows
	for e := range dst {
		if !math.IsNaN(dst[e]) {
			continue
		}
		dst[e] = 0
		for k, left := range a[e/columns*inner:][:inner] {
			if right := b[k*columns+e%columns]; left != 0 && right != 0 {
				dst[e] += left * right
			}
		}
	}
}

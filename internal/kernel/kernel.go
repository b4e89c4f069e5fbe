// Package kernel holds the numerical inner loops: the fused dot-and-accumulate
// over rows, the logistic loss, entrywise operations, the Gram matrix of a batch,
// an LU factorisation, and the dense products of a sparse one.
//
// Each assembly routine has a pure-Go twin that adds in the same order with the
// same fused multiply-adds, so every path gives the same bits, but for those inside a NaN.
package kernel

import (
	"fmt"
	"math"
	"os"
	"slices"
	"strings"
	"unsafe"

	"gonum.org/v1/gonum/floats"
)

// path is one implementation of every routine.
type path struct {
	name     string
	width    int // of a vector, in entries
	strips   stripFuncs
	logistic []logisticStage // widest first
	tile     tileFunc
	pairs    pairFuncs

	addColumns addColumnsFunc
}

var goPath = path{name: "go", width: 1, strips: goStrips, logistic: []logisticStage{{1, logisticGo}}, tile: tileGo, pairs: pairFuncs{packPairsGo, tilePairsGo}, addColumns: addColumnsGo}

// paths lists what this CPU can run, fastest first.
var paths = append(cpuPaths(), goPath)

var active, errOverride = choose(os.Getenv("POLYAK_KERNEL"))

func choose(name string) (path, error) {
	var names []string
	for _, p := range paths {
		if name == "" || name == p.name {
			return p, nil
		}
		names = append(names, p.name)
	}
	return paths[0], fmt.Errorf("POLYAK_KERNEL=%s: this CPU runs %s", name, strings.Join(names, ", "))
}

// Name names the path in use: avx512, avx2 or go.
func Name() string { return active.name }

// CheckOverride reports a POLYAK_KERNEL that this CPU cannot honour.
func CheckOverride() error { return errOverride }

// Epsilon is the gap between 1 and the next float64.
const Epsilon = 0x1p-52

// Norm is the Euclidean norm, safe from overflow and underflow of the squares.
func Norm(x []float64) float64 {
	if s := floats.Dot(x, x); s > 1e-280 && s < 1e280 || math.IsNaN(s) {
		return math.Sqrt(s)
	}
	return floats.Norm(x, 2)
}

// Sum adds in four chains. Unlike floats.Sum, its order does not depend on where the values lie.
func Sum(values []float64) float64 {
	var a, b, c, d float64
	for ; len(values) >= 4; values = values[4:] {
		a, b, c, d = a+values[0], b+values[1], c+values[2], d+values[3]
	}
	for _, v := range values {
		a += v
	}
	return (a + b) + (c + d)
}

// Finite reports whether v is neither NaN nor infinite.
func Finite(v float64) bool { return v-v == 0 }

// FirstNonFinite returns the position of the first NaN or infinity, or −1.
func FirstNonFinite(values []float64) int {
	if Finite(floats.Sum(values)) {
		return -1
	}
	return slices.IndexFunc(values, func(v float64) bool { return !Finite(v) })
}

// Number is an element type that shards and messages hold.
type Number interface {
	float64 | float32 | uint8 | uint32 | int32 | int64
}

// Bytes views values as their bytes, which are little-endian on every supported CPU.
func Bytes[T Number](values []T) []byte {
	var zero T
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(values))), len(values)*int(unsafe.Sizeof(zero)))
}

// View is the inverse of Bytes. The bytes must be aligned for T.
func View[T Number](b []byte) []T {
	var zero T
	if len(b) == 0 {
		return nil
	}
	return unsafe.Slice((*T)(unsafe.Pointer(&b[0])), len(b)/int(unsafe.Sizeof(zero)))
}

const hugePage = 2 << 20

// allocate is make, with huge pages for a long slice: faulting in small ones can take longer than the sums that fill them.
func allocate[T any](n int) []T {
	s := make([]T, n)
	if n > 0 && uintptr(n)*unsafe.Sizeof(s[0]) >= hugePage {
		preferHugePages(unsafe.Pointer(&s[0]), uintptr(n)*unsafe.Sizeof(s[0]))
	}
	return s
}

// Vector returns n zeros. It is for vectors that may be long.
func Vector(n int) []float64 { return allocate[float64](n) }

// Join returns a new Vector that holds the parts, one after the other.
func Join(parts ...[]float64) []float64 {
	n := 0
	for _, part := range parts {
		n += len(part)
	}
	joined := Vector(n)[:0]
	for _, part := range parts {
		joined = append(joined, part...)
	}
	return joined
}

// Resize returns a slice of length n, reusing s if it can. The content is undefined.
func Resize[T any](s []T, n int) []T {
	if cap(s) < n {
		return allocate[T](n)
	}
	return s[:n]
}

package kernel

import "math"

// reach masks an index, so that an argument of length 1 stands for every entry.
func reach(a []float64) int {
	if len(a) == 1 {
		return 0
	}
	return -1
}

func entry(a []float64, k int) float64 { return a[k&reach(a)] }

func truth(b bool) float64 {
	var i int
	if b {
		i = 1
	}
	return zeroOrOne[i]
}

// The operations that have no loop of their own below.
var (
	unaryGo = [...]func(float64) float64{
		Abs: math.Abs, Sqrt: math.Sqrt, Exp: exp, Log: log, Tanh: tanh, Sigmoid: sigmoid, Softplus: softplus,
	}
	binaryGo = [...]func(a, b float64) float64{
		Pow:       pow,
		Max:       func(a, b float64) float64 { return max(a, b) },
		Min:       func(a, b float64) float64 { return min(a, b) },
		Less:      func(a, b float64) float64 { return truth(a < b) },
		LessEqual: func(a, b float64) float64 { return truth(a <= b) },
		Equal:     func(a, b float64) float64 { return truth(a == b) },
		NotEqual:  func(a, b float64) float64 { return truth(a != b) },
	}
)

func entrywiseGo(op Op, dst, a, b, c []float64) {
	i, j := reach(a), reach(b)
	switch op {
	case Neg:
		for k := range dst {
			dst[k] = -a[k&i]
		}
	case Abs, Sqrt, Exp, Log, Tanh, Sigmoid, Softplus:
		for k := range dst {
			dst[k] = unaryGo[op](a[k&i])
		}
	case Add:
		for k := range dst {
			dst[k] = a[k&i] + b[k&j]
		}
	case Sub:
		for k := range dst {
			dst[k] = a[k&i] - b[k&j]
		}
	case Mul:
		for k := range dst {
			dst[k] = a[k&i] * b[k&j]
		}
	case Div:
		for k := range dst {
			dst[k] = a[k&i] / b[k&j]
		}
	case Chain:
		for k := range dst {
			dst[k] = either(a[k&i], a[k&i]*b[k&j], 0)
		}
	case opSelect:
		for k := range dst {
			dst[k] = either(entry(c, k), a[k&i], b[k&j])
		}
	case opMulAdd:
		for k := range dst {
			dst[k] = math.FMA(a[k&i], b[k&j], c[k])
		}
	default:
		for k := range dst {
			dst[k] = binaryGo[op](a[k&i], b[k&j])
		}
	}
}

func either(condition, a, b float64) float64 {
	if condition != 0 {
		return a
	}
	return b
}

// laneDotGo keeps sixteen sums, folds them to four for the last fours, and to one for the rest.
func laneDotGo(a, b []float64) float64 {
	var l [16]float64
	k, j := 0, reach(b)
	for ; k < len(a)&^15; k++ {
		l[k&15] = math.FMA(a[k], b[k&j], l[k&15])
	}
	for i := range 4 {
		l[i] = (l[i] + l[i+4]) + (l[i+8] + l[i+12])
	}
	for ; k < len(a)&^3; k++ {
		l[k&3] = math.FMA(a[k], b[k&j], l[k&3])
	}
	sum := (l[0] + l[2]) + (l[1] + l[3])
	for ; k < len(a); k++ {
		sum = math.FMA(a[k], b[k&j], sum)
	}
	return sum
}

package kernel

// Op is an entrywise operation.
type Op uint8

// The operations of one argument, and then those of two.
const (
	Neg Op = iota + 1
	Abs
	Sqrt
	Exp
	Log
	Tanh
	Sigmoid
	Softplus

	Add
	Sub
	Mul
	Div
	Chain // a·b, but 0 where a is 0, whatever b is
	Pow
	Max // NaN if either is, as is Min
	Min
	Less // 1 or 0, as are the next three
	LessEqual
	Equal
	NotEqual
)

// Package model is the contract between a problem, the workers that sum it and
// the methods that ask for more than F.
package model

// Kind names a sum over components. The values are part of the wire format.
type Kind uint8

// Each kind takes x, or x and a second vector v of the same length.
const (
	Value    Kind = iota // F(x)
	Pair                 // F(x), then F(v), on one batch
	Product              // J(x)v
	Jacobian             // the leading Block × Block corner of J(x), by rows
	Diagonal             // the diagonal of J(x), then the sum of its Shift columns
	Score                // sums for the problem's metrics
	Kinds                // the number of kinds
)

// Vectors is how many vectors of the problem's dimension a kind takes.
func (k Kind) Vectors() int {
	if k == Pair || k == Product {
		return 2
	}
	return 1
}

// Structure is what a problem knows of itself beyond F. The zero value knows nothing.
type Structure struct {
	Start []float64 // the default start before projection; nil is the origin

	Exact       bool // Product and Jacobian are available
	HasDiagonal bool
	Constant    bool // J does not depend on x

	Block        int // the leading unknowns that Jacobian covers; 0 if that would be too large
	JacobianRows int // the batch worth spending on one Jacobian

	// Shift lists unconstrained unknowns, such as an intercept, that together absorb
	// a constant added to a feature. The first Features unknowns are the weights.
	Shift    []int
	Features int

	// Polish asks for one Newton step beyond the tolerance, where the residual at the
	// start is so large that a relative one says little of the digits of x.
	Polish bool

	// Gap, if set, is a further measure that must fall below the tolerance.
	Gap func(x, fx []float64) float64
}

// Set is a feasible set; see algorithms.Set.
type Set interface {
	Dim() int
	Project(x []float64)
}

// Info describes a problem to a coordinator and to its workers.
type Info struct {
	Name        string
	Spec        []byte // the parameters from which a worker builds the same problem
	Fingerprint string // identifies the data
	ShardRows   []int
	Set         Set                // nil without constraints
	Names       func(j int) string // of the unknowns
	Structure
}

// Model is a problem in the form that the cluster sums.
type Model interface {
	Dim() int
	Len() int
	Info() *Info
	// SumLen is the length of a partial sum, or 0 if the model lacks that kind.
	SumLen(kind Kind) int
	// NewSummer makes the state of one worker thread.
	NewSummer() Summer
	// Finish turns the sum over count components into their mean in dst, and adds
	// the terms that need no data.
	Finish(kind Kind, dst, sum, x, v []float64, count int)
	// Metrics says how good x is. sumAll fetches a sum over all components at x.
	Metrics(x []float64, sumAll func(Kind) ([]float64, error)) (Metrics, error)
}

// Task is one shard's part of a sum.
type Task struct {
	Kind  Kind
	X, V  []float64
	Shard int
	Rows  []int32 // within the shard; they may repeat
	// Point is nonzero if Rows is the whole shard in order. It changes whenever X
	// does, so that a model can keep what it computed at X.
	Point uint64
}

// Summer adds a shard's components to a partial sum. A shard is summed by one
// Summer at a time.
type Summer interface {
	Add(sum []float64, task *Task) error
}

// ShardError is a fault in one machine's copy of a shard, which another's may not have.
type ShardError struct {
	Shard int
	Err   error
}

func (e *ShardError) Error() string { return e.Err.Error() }
func (e *ShardError) Unwrap() error { return e.Err }

// Metrics is what users look for in an answer, as it appears in result.json.
type Metrics struct {
	Values   map[string]any
	Lines    []string // the same, for the summary
	Warnings []string
}

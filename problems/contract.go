package problems

import (
	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/shard"
)

// Problem is F = (1/n) Σ F_i, for coordinator.Solve and worker.Serve.
//
// It may also implement any interface of this package, and algorithms.Describer, Scaler,
// Preconditioner and Proximal. The built-in problems have no other means. Every Add method
// keeps the rules of Add. Check tests what a problem offers.
//
// A Problem may also have a method Fingerprint() string that identifies its data.
// Workers and checkpoints with another fingerprint are then refused.
type Problem interface {
	// Dim is the length of x.
	Dim() int
	// Len is n.
	Len() int
	// Add adds F_i(x) to sum for each i in rows, which may repeat. It is called from
	// several goroutines at once. It must give the same bits for the same arguments,
	// and must neither keep them nor change x.
	Add(sum, x []float64, rows []int) error
}

// Stored is a Problem with one component for each row of a data set. Work is then shared
// out by its shards, and a worker gets only those that it can see.
type Stored interface {
	Dataset() *shard.Dataset
}

// Multiplier gives products with the Jacobian J of F.
type Multiplier interface {
	// AddProduct adds J_i(x)v.
	AddProduct(sum, x, v []float64, rows []int) error
}

// Differentiator gives the whole Jacobian. It is used up to 4,096 unknowns.
type Differentiator interface {
	// AddJacobian adds J_i(x), whose entry ∂F_j/∂x_k is sum[j*Dim()+k].
	AddJacobian(sum, x []float64, rows []int) error
}

// SparseDifferentiator gives the whole Jacobian by its nonzeros, for any number of unknowns.
type SparseDifferentiator interface {
	// AppendJacobian appends the entries of each J_i(x), in any order. Those in the same place add up.
	// The places may change with x, but a factorisation costs less if they do not. It keeps the other rules of Add.
	AppendJacobian(entries []algorithms.Entry, x []float64, rows []int) ([]algorithms.Entry, error)
}

// Minimizer says that F is the gradient of an objective, and so that J is symmetric.
type Minimizer interface {
	// AddObjective is Add that also returns the sum of the rows' objectives.
	AddObjective(sum, x []float64, rows []int) (float64, error)
}

// Predictor scores rows like those of the problem's data.
type Predictor interface {
	// Predictions names the outputs. The first is a score, which a classifier makes
	// positive for the positive class. The last is what estimates the label. A Predictor that also
	// has a method Classes() []string gives the probability of each of those instead.
	Predictions() []string
	Predict(dst, x []float64, row *shard.Row)
}

// Splitter sets apart a ridge, so that it is added once and not with every shard.
type Splitter interface {
	// Split returns the problem whose components are F_i(x) − ridge∘x. It is rest that has the other interfaces.
	Split() (rest Problem, ridge []float64)
}

// Summer has the workers add up more than F, for the interfaces that take a Total.
type Summer interface {
	// Sums returns the same list each time, of at most 16.
	Sums() []Sum
}

// Sum is a vector that is added up over rows, from an input that is the same for all.
type Sum struct {
	Input, Length int
	Add           func(sum, input []float64, rows []int) error

	// WithValue says that the input begins with x, and the sum with F(x) and then the objective,
	// or any number if there is none. A method that asks for those next then needs no pass.
	WithValue bool
	// Picks says that Add reads only some of its rows, and adds their number to the sum's last entry. Only those count as work.
	Picks bool
}

// Total fetches Sums()[kind] over a batch, from wherever the rows are. The result is valid until the next call.
type Total func(kind int, input []float64, batch algorithms.Batch) ([]float64, error)

// Surveyor looks at the data once, before a method asks for derivatives or units.
type Surveyor interface {
	// Survey returns the same problem, with whatever more it can now offer the coordinator.
	Survey(total Total) (Problem, error)
}

// Linearizer gives the mean Jacobian of a batch, or only a block and the diagonal, in coordinates of its choice.
// It is algorithms.Linearizer for a Problem.
type Linearizer interface {
	Linearize(x []float64, batch algorithms.Batch, evaluated bool, total Total) (*algorithms.Jacobian, error)
}

// Certifier is algorithms.Certifier for a Problem. f is F(x).
type Certifier interface {
	Certificate(x, f []float64, total Total) (float64, error)
}

// Reporter says how good an answer is.
type Reporter interface {
	Report(x []float64, total Total) (Report, error)
}

// Report is what users look for in an answer.
type Report struct {
	Metrics  map[string]any // for result.json
	Summary  []string       // the same in words
	Warnings []string
	Game     *GameRecord // nil unless the problem is a Game
}

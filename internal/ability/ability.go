// Package ability says which optional interfaces hold for a problem or an operator.
// A user's type says that by its methods. An adapter cannot, since it learns only at run time what it stands for.
package ability

// Set has a field for each optional interface, under that interface's name.
type Set struct {
	Multiplier, Linearizer, Minimizer, Certifier bool
	Preconditioner, Scaler, Proximal             bool

	Stored, Differentiator, SparseDifferentiator bool // of a problem alone

	Smoothing bool // of an operator alone: smoothing.Operator
}

// Adapter stands for something else, such as a program, a game's text or a cluster.
// It has the methods of all that it may be able to do, and only those in Abilities may be called.
type Adapter interface {
	Abilities() Set
}

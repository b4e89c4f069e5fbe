// Package model holds the few types that data, problems and the cluster share.
package model

// Identity is how a problem of polyak's own is known to workers and checkpoints.
type Identity struct {
	Name        string
	Spec        []byte // the parameters from which a worker builds the same problem
	Fingerprint string // of the data; "" leaves it to the problem's Fingerprint method
}

// ShardError is a fault in one machine's copy of a shard, which another's may not have.
type ShardError struct {
	Shard int
	Err   error
}

func (e *ShardError) Error() string { return e.Err.Error() }
func (e *ShardError) Unwrap() error { return e.Err }

// KinkedSuffix ends the name in the Spec of a built-in problem whose sums take a smoothing.
// A worker that lacks those sums then knows no such problem, and says so.
const KinkedSuffix = " with kinks (from a newer polyak)"

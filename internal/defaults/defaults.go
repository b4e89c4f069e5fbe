// Package defaults holds the default of each setting that more than one place needs:
// the library takes it for a zero, and a flag shows it in --help.
package defaults

import "time"

// Those of algorithms.Settings.
const (
	Method = "auto"
	Tol    = 1e-6
)

// Those of a coordinator and its workers.
const (
	Job             = "default"
	Workers         = 1
	WorkerTimeout   = time.Minute
	CheckpointEvery = 30 * time.Second
	ProgramCopies   = 1 // the threads of a worker that runs a user's program
)

package termination

import (
	"fmt"

	"github.com/polyak-solver/polyak/internal/auto/jacobian"
	"github.com/polyak-solver/polyak/internal/kernel"
)

// An estimate, or a certificate, that stalls below this is put down to rounding whatever the tolerance.
const roundingLevel, nearlyCertified = 1e-10, 1e-4

// Stop is the error by which the method gives up.
type Stop struct {
	Kind  Kind
	Cause string
}

// Kind sorts the reasons to give up.
type Kind int

// The kinds.
const (
	Stalled Kind = iota
	NoSolution
	NotFinite
)

func (s *Stop) Error() string { return s.Cause }

// CheckTrial returns a Stop if F is not finite at the last of the trials that failed.
func CheckTrial(f []float64) error {
	if k := kernel.FirstNonFinite(f); k >= 0 {
		return &Stop{NotFinite, fmt.Sprintf("F is not finite (entry %d is %g) at every point tried near x; check the operator", k, f[k])}
	}
	return nil
}

// Explain says why a run stalled at a point with that estimated error.
func Explain(m *jacobian.Model, estimate float64) *Stop {
	const noProgress = "the steps have stopped making progress"
	switch {
	case m.Certificate != nil && estimate <= nearlyCertified:
		return &Stop{Stalled, fmt.Sprintf("rounding error allows no better than a certified error of %.1e; try a larger tolerance", estimate)}
	case estimate <= max(m.XTol, roundingLevel):
		return &Stop{Stalled, fmt.Sprintf("rounding error allows no smaller residual, but the answer is right to an estimated error of %.1e; try a larger tolerance", estimate)}
	case m.Solvable:
		return &Stop{Stalled, noProgress + ": the problem is too ill-conditioned for float64, or all but nonsmooth; look for outliers and for nearly equal columns, or regularise or smooth more"}
	}
	return &Stop{Stalled, noProgress + ". F may have no root, or be too ill-conditioned for float64; try regularisation, bounds or another start"}
}

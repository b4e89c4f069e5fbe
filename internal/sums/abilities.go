package sums

import (
	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/ability"
	"github.com/polyak-solver/polyak/problems"
)

// AbilitiesOf lists the optional interfaces by which p may be used.
func AbilitiesOf(p problems.Problem) (can ability.Set) {
	if adapter, ok := p.(ability.Adapter); ok {
		return adapter.Abilities()
	}
	_, can.Stored = p.(problems.Stored)
	_, can.Multiplier = p.(problems.Multiplier)
	_, can.Differentiator = p.(problems.Differentiator)
	_, can.SparseDifferentiator = p.(problems.SparseDifferentiator)
	_, can.Linearizer = p.(problems.Linearizer)
	_, can.Minimizer = p.(problems.Minimizer)
	_, can.Certifier = p.(problems.Certifier)
	_, can.Preconditioner = p.(algorithms.Preconditioner)
	_, can.Scaler = p.(algorithms.Scaler)
	_, can.Proximal = p.(algorithms.Proximal)
	return can
}

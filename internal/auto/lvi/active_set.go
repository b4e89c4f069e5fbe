package lvi

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/sets"
	"github.com/polyak-solver/polyak/internal/vec"
)

const (
	// Newton's method finds a face within a few steps, or not at all. It gets more, with a line
	// search, under a penalty or where there is no interior path to turn to.
	fewFaces, manyFaces = 5, 40
	halvings            = 12
	// A step that leaves at most this share of the residual is closing in, and is not counted among the few.
	fastFall = 0.5

	// A step that leaves its face by less than this share of its length has found it.
	faceTolerance = 1e-6
	// A step counts as no longer than this multiple of the residual, or one along a flat direction would excuse anything.
	longStep = 1e3
)

// findFace is a semismooth Newton method on Robinson's normal map, from z. On a box it is the primal-dual active-set method.
func (sub *subproblem) findFace(z []float64, lineSearch bool) (*Step, error) {
	limit := fewFaces
	if lineSearch {
		limit = manyFaces
	}
	at := sub.Region.Prox(sub.metric, z)
	residual, err := sub.normalMap(at)
	for k := 0; k < limit && err == nil; k++ {
		sys, err := sub.nextSystem(sub.metric, sub.shift, at.Tangent)
		if err != nil {
			return nil, err
		}
		delta, left, err := sys.Solve(residual, sub.goal)
		if delta == nil {
			return sub.failed(), err
		}
		change := vec.Mul(delta, sub.metric)
		next := sub.Region.Prox(sub.metric, vec.Along(at.Z, 1, change))
		if missed, moved := next.Departure(vec.Along(at.Y, 1, sys.Step(delta)), sub.X, sub.metric); missed <= faceTolerance*min(moved, longStep*sub.initial) {
			return sub.stepTo(next, sys, left), nil
		}
		before := sub.merit(at, residual)
		for halving := 0; ; halving++ {
			if residual, err = sub.normalMap(next); err != nil {
				return nil, err
			}
			after := sub.merit(next, residual)
			if !lineSearch && after < fastFall*before {
				limit = min(limit+1, manyFaces)
			}
			if after < before || !lineSearch && after < 10*before {
				break
			}
			if !lineSearch || halving == halvings {
				return sub.failed(), nil
			}
			floats.Scale(0.5, change)
			next = sub.Region.Prox(sub.metric, vec.Along(at.Z, 1, change))
		}
		at = next
	}
	return sub.failed(), err
}

func (sub *subproblem) normalMap(at *sets.Projection) ([]float64, error) {
	value, err := sub.value(at.Y)
	floats.Add(value, at.Normal)
	return value, err
}

// hasObjective reports a subproblem that is the minimum of a quadratic and a known penalty.
func (sub *subproblem) hasObjective() bool {
	return sub.Symmetric && sub.Region.Penalized() && !math.IsNaN(sub.Region.Penalty(sub.X))
}

// merit is what a line search lowers: the subproblem's objective if it has one, and else its residual.
func (sub *subproblem) merit(at *sets.Projection, residual []float64) float64 {
	if !sub.hasObjective() {
		return vec.NormMul(residual, sub.metric)
	}
	slopes := vec.Sub(vec.Along(residual, 1, sub.constant), at.Normal) // at both ends of the step
	return floats.Dot(vec.Sub(at.Y, sub.X), slopes)/2 + sub.Region.Penalty(at.Y) - sub.Region.Penalty(sub.X)
}

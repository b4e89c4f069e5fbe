package game

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/game/graph"
)

// suspects picks the few owners that are worth passes of their own: those whose F falls most as all move at once.
func (r *review) suspects(owned [][]int, change func(v []float64) ([]float64, error)) ([]int, error) {
	const probes, few = 4, 4
	owners := slices.DeleteFunc(graph.Range(0, len(owned)), func(owner int) bool { return len(owned[owner]) == 0 })
	if len(owners) <= few {
		return owners, nil
	}
	random, moved := rand.New(rand.NewPCG(1, 1)), slices.Concat(owned...)
	rise, v := make([]float64, len(owned)), make([]float64, r.Dim())
	for range probes {
		// As many go up as down, so that a total through which the players meet stays as it is.
		for k, a := range random.Perm(len(moved)) {
			v[moved[a]] = float64(1 - k%2*2)
		}
		image, err := change(v)
		if err != nil {
			return nil, err
		}
		for owner, unknowns := range owned {
			for _, j := range unknowns {
				rise[owner] += v[j] * image[j]
			}
		}
	}
	slices.SortStableFunc(owners, func(a, b int) int { return cmp.Compare(rise[a], rise[b]) })
	return owners[:few], nil
}

func (r *review) sizeOf(j int) float64 { return max(math.Abs(r.x[j]), cmp.Or(r.units[j], 1)) }

func (r *review) unsmoothedAt(x []float64) ([]float64, error) {
	defer r.Smooth(r.tau)
	r.Smooth(0)
	all, err := r.mean(r.total, sumEvaluation, x, algorithms.Batch{})
	if err != nil {
		return nil, err
	}
	return all[:len(x)], nil
}

// ownerHeldByATie finds a player that only a tie's mean slope keeps on a bound, or else gives −1.
func (r *review) ownerHeldByATie(owned [][]int) (int, error) {
	if r.set == nil || !r.HasKinks() || r.onlyRidges {
		return -1, nil
	}
	// This relative step leaves a tie, and is too short to reach another kink. Across it the slope of a convex loss cannot fall.
	const nudge = 1e-9
	var here []float64 // the unsmoothed F
	levels := map[*group]float64{}
	for k := range r.groups {
		levels[&r.groups[k]] = r.levelOf(&r.groups[k])
	}
	slope := func(f []float64, j int) float64 { return r.inward(j) * (f[j] - levels[r.groupOf(j)]) }
	// inside moves some unknowns off their bounds, and gives the slope of that move, and F there.
	inside := func(unknowns []int, step float64) (rise float64, f []float64, err error) {
		x := slices.Clone(r.x)
		for _, j := range unknowns {
			x[j] += step * r.inward(j) * r.sizeOf(j)
		}
		if f, err = r.unsmoothedAt(x); err != nil {
			return 0, nil, err
		}
		// Only the change counts, as the smoothed F alone shares out the rows that x splits.
		floats.Sub(f, here)
		floats.Add(f, r.f)
		for _, j := range unknowns {
			rise += slope(f, j) * r.sizeOf(j)
		}
		return rise, f, nil
	}
	isLoose := func(j int) bool { return r.inward(j) == 0 || r.lower[j] == r.upper[j] || slope(r.f, j) < 0 }
	held := slices.DeleteFunc(slices.Concat(owned...), isLoose)
	if len(held) == 0 {
		return -1, nil
	}
	here, err := r.unsmoothedAt(r.x)
	if err != nil {
		return -1, err
	}
	_, f, err := inside(held, nudge)
	if err != nil {
		return -1, err
	}
	for owner, unknowns := range owned {
		falling := slices.DeleteFunc(slices.Clone(unknowns), func(j int) bool { return isLoose(j) || !(slope(f, j) < 0) })
		if len(falling) == 0 {
			continue
		}
		far, _, err := inside(falling, nudge)
		near, _, nearErr := inside(falling, nudge/64)
		if err = cmp.Or(err, nearErr); err != nil || far < 0 && near < 0.9*far {
			return owner, err
		}
		break // each further one would cost two passes
	}
	return -1, nil
}

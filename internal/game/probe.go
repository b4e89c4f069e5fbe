package game

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/game/check"
	"github.com/polyak-solver/polyak/internal/game/graph"
	"github.com/polyak-solver/polyak/internal/kernel"
)

// nudge is a relative step that leaves a tie, and is too short to reach another kink.
const nudge = 1e-9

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

// jump is F a little ahead along v, less F as far behind. Both v and the result are relative to each unknown's size.
func (r *review) jump(v []float64, step float64) ([]float64, error) {
	var sides [2][]float64
	for side := range sides {
		x := slices.Clone(r.x)
		for j := range x {
			x[j] += float64(1-2*side) * step * v[j] * r.sizeOf(j)
		}
		var err error
		if sides[side], _, err = r.valueAt(x); err != nil {
			return nil, err
		}
	}
	for j := range r.x {
		sides[0][j] = (sides[0][j] - sides[1][j]) * r.sizeOf(j)
	}
	return sides[0], nil
}

func (r *review) sizeOf(j int) float64 { return max(math.Abs(r.x[j]), cmp.Or(r.units[j], 1)) }

// ownerOnARidge finds a player that stands on a kink with a fall on either side, as −|x| has at 0, or else gives −1.
// There the tie's mean slope may be 0, and J shows nothing.
func (r *review) ownerOnARidge(owned [][]int, normals [][]float64) (int, error) {
	owners, err := r.suspects(owned, func(v []float64) ([]float64, error) { return r.jump(v, nudge) })
	if err != nil {
		return -1, err
	}
	for _, owner := range owners {
		found, falling, err := r.ridgeAmong(owned[owner], normals)
		// The other unknowns' valleys may hide one that never left its start.
		if falling = slices.DeleteFunc(falling, func(j int) bool { return r.x[j] != r.start[j] }); !found && len(falling) > 0 {
			found, _, err = r.ridgeAmong(falling, normals)
		}
		if found || err != nil {
			return owner, err
		}
	}
	return -1, nil
}

// ridgeAmong tries one direction in some unknowns. It also lists those whose own F falls along it.
func (r *review) ridgeAmong(unknowns []int, normals [][]float64) (found bool, falling []int, err error) {
	along, v := make([]float64, len(unknowns)), make([]float64, r.Dim())
	for a, j := range unknowns {
		along[a] = math.Sin(float64(a*a+1)) * r.sizeOf(j)
	}
	for a, change := range r.newFace(nil, unknowns, normals).project(along) {
		v[unknowns[a]] = change / r.sizeOf(unknowns[a])
	}
	const rounding = 1e-6
	if floats.Norm(v, 1) < rounding {
		return false, nil, nil
	}
	far, err := r.jump(v, nudge)
	if err != nil {
		return false, nil, err
	}
	falling = slices.DeleteFunc(slices.Clone(unknowns), func(j int) bool { return !(v[j]*far[j] < 0) })
	if !(floats.Dot(v, far) < 0) {
		return false, falling, nil
	}
	near, err := r.jump(v, nudge/64) // only a jump stays the same over a shorter step
	if err != nil {
		return false, nil, err
	}
	return math.Abs(floats.Dot(v, near)/floats.Dot(v, far)-1) < 0.1, falling, nil
}

// ownerHeldByATie finds a player that only a tie's mean slope keeps on a bound, or else gives −1.
func (r *review) ownerHeldByATie(owned [][]int) (int, error) {
	if r.set == nil {
		return -1, nil
	}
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
		f, _, err = r.valueAt(x)
		for k := 0; k < len(unknowns) && err == nil; k++ {
			rise += slope(f, unknowns[k]) * r.sizeOf(unknowns[k])
		}
		return rise, f, err
	}
	isLoose := func(j int) bool { return r.inward(j) == 0 || r.lower[j] == r.upper[j] || slope(r.f, j) < 0 }
	held := slices.DeleteFunc(slices.Concat(owned...), isLoose)
	if len(held) == 0 {
		return -1, nil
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

func (r *review) hasKinks(p check.Player) bool {
	return !r.smooth && slices.ContainsFunc(graph.Needs([]*graph.Node{p.Loss.Node, r.priced}, nil), func(n *graph.Node) bool {
		return n.Unknown && (n.Op == graph.Largest || n.Op == graph.Where || n.Does(kernel.Abs) || n.Does(kernel.Max) || n.Does(kernel.Min))
	})
}

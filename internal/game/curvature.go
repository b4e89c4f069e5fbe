package game

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/game/check"
	"github.com/polyak-solver/polyak/internal/game/graph"
	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/vec"
)

const (
	// A curvature is clearly negative below this, where that of each unknown on its own is about 1.
	clearlyNegative = -1e-6
	// Without a Jacobian from the rows, one of at most this many unknowns is put together from products.
	maxByProducts = 256
	// A wider game is searched in this many products for each player.
	searchSteps = 12
	// A ridge, such as −|x| has at 0, shows in J only once it is smoothed. At this τ it outweighs all else.
	slightTau = 1e-9
	// A ridge that a smaller τ hides is too narrow to matter.
	hidingTau = 1e-4
)

// curvatureSum takes x, v and whether to look through fixed. Its second half is J·v. If v is 0, it begins with F and the doubtful losses.
func (g *Game) curvatureSum() Sum {
	dim := g.Dim()
	return Sum{Input: 2*dim + 1, Length: 2 * dim, Add: func(sum, input []float64, rows []int) error {
		inputs := g.inputs(input[:dim], input[dim:])
		if inputs[graph.ThroughFixed] = input[2*dim:]; vec.IsZero(input[dim : 2*dim]) {
			return g.add(sum, g.doubtful.program, inputs, rows, g.doubtful.roots...)
		}
		return g.add(sum[dim:], g.product, inputs, rows, g.jv)
	}}
}

// review is the second-order test of one point. Its vectors are in the survey's basis.
type review struct {
	*Surveyed
	total Total
	x, f  []float64 // f may be nil if nothing is held

	onlyRidges bool // a curvature counts only if it grows as τ falls
}

// valueAt gives F, and the sum of the doubtful losses.
func (r *review) valueAt(x []float64) (f []float64, losses float64, err error) {
	all, err := r.mean(r.total, sumCurvature, kernel.Join(x, make([]float64, len(x)+1)), algorithms.Batch{})
	if err != nil {
		return nil, 0, err
	}
	return all[:len(x)], all[len(x)], nil
}

// Review tests whether x could be an equilibrium. The objection names a player whose Lagrangian clearly
// curves the wrong way along its active constraints. The warning says that J + Jᵀ is indefinite.
func (s *Surveyed) Review(x []float64, total Total) (objection, warning string, err error) {
	if _, err := s.Focus(nil, total); err != nil {
		return "", "", err
	}
	if s.HasKinks() && !s.IsSmoothed() {
		s.Smooth(slightTau)
		defer s.Smooth(0)
	}
	if s.lastTau != s.tau {
		s.last = nil
	}
	r := &review{Surveyed: s, total: total, x: x}
	if s.set != nil || s.doubtful.any {
		var losses float64
		if r.f, losses, err = r.valueAt(x); err != nil {
			return "", "", err
		} else if !kernel.Finite(losses) {
			objection, err = r.undefinedLoss()
			return objection, "", err
		}
	}
	own, err := r.denseJacobian(0)
	if err != nil {
		return "", "", err
	}
	normals, err := r.activeNormals(own)
	for k := 0; k < len(s.Players) && objection == "" && err == nil; k++ {
		objection, err = r.object(s.Players[k], own, normals)
	}
	if objection == "" && err == nil && s.tau > hidingTau {
		objection, err = r.hiddenRidge(normals)
	}
	if objection != "" || err != nil || s.objective != nil {
		return objection, "", err
	}
	whole, err := r.denseJacobian(1)
	indefinite := false
	if err == nil {
		indefinite, err = r.curvesDown(whole, r.free(graph.Range(0, s.Unknowns)), normals, 1)
	}
	if indefinite {
		warning = "J + Jᵀ is indefinite here, so the game is not monotone: each player is at a local best reply, but there may be other equilibria"
	}
	return "", warning, err
}

// hiddenRidge looks again with next to no smoothing. A path that starts on a shallow ridge has nothing to move it, and ends at its first τ.
func (r *review) hiddenRidge(normals [][]float64) (objection string, err error) {
	tau, last := r.tau, r.last
	r.Smooth(slightTau)
	r.last, r.onlyRidges = nil, true
	own, err := r.denseJacobian(0)
	for k := 0; k < len(r.Players) && objection == "" && err == nil; k++ {
		objection, err = r.object(r.Players[k], own, normals)
	}
	r.Smooth(tau)
	r.last, r.onlyRidges = last, false
	return objection, err
}

// object tests the players of one call.
func (r *review) object(p check.Player, dense []float64, normals [][]float64) (objection string, err error) {
	owned := r.unknownsByOwner(p)
	if owner, err := r.ownerHeldByATie(owned); err != nil {
		return "", err
	} else if owner >= 0 {
		return wrongWay(p, owner), nil
	}
	for owner := range owned {
		owned[owner] = r.free(owned[owner])
	}
	owners := graph.Range(0, len(owned))
	if dense == nil {
		if owners, err = r.suspects(owned, func(v []float64) ([]float64, error) { return r.product(v, 0, algorithms.Batch{}) }); err != nil {
			return "", err
		}
	}
	for _, owner := range owners {
		if curves, err := r.curvesDown(dense, owned[owner], normals, 0); err != nil {
			return "", err
		} else if curves {
			return wrongWay(p, owner), nil
		}
	}
	return "", nil
}

func wrongWay(p check.Player, owner int) string {
	name, curve, other := p.Name, "loss curves down", "maximize"
	if p.Owners != nil {
		name = p.OwnerName(owner) + " of " + name
	}
	if p.Maximizes {
		curve, other = "gain curves up", "minimize"
	}
	return fmt.Sprintf("this point is no equilibrium: for %s on line %d the %s, so it would do better by moving. Check the signs, and whether %s was meant; or try another start",
		name, p.At.Line, curve, other)
}

func (r *review) product(v []float64, throughFixed float64, batch algorithms.Batch) ([]float64, error) {
	direction := slices.Clone(v)
	r.basis.ToX(direction)
	both, err := r.mean(r.total, sumCurvature, kernel.Join(r.x, direction, []float64{throughFixed}), batch)
	if err != nil {
		return nil, err
	}
	r.basis.Force(both[len(v):])
	return both[len(v):], nil
}

// denseJacobian may be that of a batch. It is nil for a game that is too wide.
func (r *review) denseJacobian(throughFixed float64) ([]float64, error) {
	dim, batch := r.Dim(), algorithms.Batch{}
	if r.jacobianRows > 0 && r.jacobianRows < r.Len() {
		batch.Size = r.jacobianRows
	}
	hasFixed := slices.ContainsFunc(graph.Needs([]*graph.Node{r.compiled.f}, nil), func(n *graph.Node) bool { return n.Op == graph.Fixed })
	switch {
	case r.last != nil && (r.affine || slices.Equal(r.lastAt, r.x)) && (throughFixed == 1 || !hasFixed):
		return r.last, nil
	case r.jacobian != nil && r.jacobian.dense:
		j, err := r.linearize(r.x, throughFixed, batch, r.total)
		if err != nil {
			return nil, err
		}
		if !hasFixed {
			r.lastAt, r.last = r.x, j.Dense
		}
		return j.Dense, nil
	case dim > maxByProducts && (dim > maxBlock || r.Len() > dim):
		return nil, nil
	case r.Len() > 64*dim:
		batch.Size = 32 * dim
	}
	dense, unit := make([]float64, dim*dim), make([]float64, dim)
	for k := range dim {
		unit[k] = 1
		column, err := r.product(unit, throughFixed, batch)
		if unit[k] = 0; err != nil {
			return nil, err
		}
		for i, entry := range column {
			dense[i*dim+k] = entry
		}
	}
	if !hasFixed {
		r.lastAt, r.last = r.x, dense
	}
	return dense, nil
}

// unknownsByOwner lists those of each of a call's players.
func (r *review) unknownsByOwner(p check.Player) [][]int {
	owned := make([][]int, 1)
	if p.Owners != nil {
		owned = make([][]int, slices.Max(p.Owners)+1)
	}
	for _, k := range p.Variables {
		v := r.Variables[k]
		for e := range v.Len {
			owner := 0
			if p.Owners != nil {
				owner = p.Owners[e/(v.Len/len(p.Owners))]
			}
			owned[owner] = append(owned[owner], v.From+e)
		}
	}
	return owned
}

// free leaves out the unknowns that a bound, a simplex or a lasso holds. One that only rests on its bound stays.
func (r *review) free(unknowns []int) []int {
	if r.set == nil {
		return unknowns
	}
	var last *group
	var level float64
	return slices.DeleteFunc(unknowns, func(j int) bool {
		if r.lasso[r.VariableOf(j)] > 0 {
			return r.x[j] == 0
		}
		if r.inward(j) == 0 {
			return false
		}
		if g := r.groupOf(j); g != last {
			last, level = g, r.levelOf(g)
		}
		const rounding = 1e-12
		return r.lower[j] == r.upper[j] || math.Abs(r.f[j]-level) > rounding*math.Abs(level)
	})
}

// inward is the sign with which an unknown can leave its bound, or 0 if it is on none.
func (r *review) inward(j int) float64 {
	switch r.x[j] {
	case r.lower[j]:
		return 1
	case r.upper[j]:
		return -1
	}
	return 0
}

// levelOf is the F of a sum's entries that no bound pushes: the greatest among those that could fall.
func (r *review) levelOf(g *group) float64 {
	if g == nil {
		return 0
	}
	level := -math.MaxFloat64
	for j := g.From; j < g.To; j++ {
		if r.inward(j) <= 0 {
			level = max(level, r.f[j])
		}
	}
	return level
}

func (r *review) groupOf(j int) *group {
	k, found := slices.BinarySearchFunc(r.groups, j, func(g group, j int) int {
		if j >= g.To {
			return -1
		} else if j < g.From {
			return 1
		}
		return 0
	})
	if !found {
		return nil
	}
	return &r.groups[k]
}

// activeNormals lists the gradients of the requirements that hold with equality, which are rows of J.
func (r *review) activeNormals(dense []float64) (normals [][]float64, err error) {
	dim := r.Dim()
	for _, q := range r.Requirements {
		for j := q.From; j < q.From+q.Excess.Len; j++ {
			if !q.Equal && r.x[j] == 0 {
				continue
			}
			if dense != nil && (r.jacobianRows == 0 && r.Len() <= 64*dim || r.jacobianRows == r.Len()) {
				normals = append(normals, dense[j*dim:][:dim])
				continue
			}
			unit := make([]float64, dim)
			unit[j] = 1
			normal, err := r.product(unit, 0, algorithms.Batch{})
			if normals = append(normals, normal); err != nil {
				return nil, err
			}
		}
	}
	return normals, nil
}

// curvesDown looks for a direction of negative curvature in some unknowns, along their active constraints.
// A batch's Jacobian only proposes one: a product on all rows decides.
func (r *review) curvesDown(dense []float64, unknowns []int, normals [][]float64, throughFixed float64) (bool, error) {
	const mostTries = 16
	for tries, queue := 0, [][]int{unknowns}; len(queue) > 0; tries++ {
		unknowns, queue = queue[0], queue[1:]
		direction, err := r.downward(dense, unknowns, normals, throughFixed)
		if err != nil {
			return false, err
		} else if direction == nil {
			continue
		}
		// It may leave the bounds both ways. Then try each way again, without the unknowns that it pushes out.
		for _, sign := range []float64{1, -1} {
			var kept []int
			for a, j := range unknowns {
				if sign*direction[a]*r.inward(j) > -kernel.Epsilon {
					kept = append(kept, j)
				}
			}
			if len(kept) == len(unknowns) || tries == mostTries {
				return true, nil
			}
			queue = append(queue, kept)
		}
	}
	return false, nil
}

// downward is such a direction, whatever the bounds on which its unknowns rest, or nil.
func (r *review) downward(dense []float64, unknowns []int, normals [][]float64, throughFixed float64) ([]float64, error) {
	if len(unknowns) == 0 {
		return nil, nil
	}
	face := r.newFace(dense, unknowns, normals)
	apply := func(v []float64) ([]float64, error) {
		whole := make([]float64, r.Dim())
		for a, j := range unknowns {
			whole[j] = v[a] * face.scale[a]
		}
		product, err := r.product(whole, throughFixed, algorithms.Batch{})
		image := make([]float64, len(v))
		for a := 0; a < len(v) && err == nil; a++ {
			image[a] = face.scale[a] * (product[unknowns[a]] + face.bend[a]*whole[unknowns[a]])
		}
		return face.project(image), err
	}
	var direction []float64
	var err error
	if dense != nil {
		direction = face.project(face.leastCurved(dense, r.Dim()))
	} else if throughFixed == 0 { // J as a whole is not symmetric
		direction, err = face.search(apply)
	}
	if direction == nil || err != nil {
		return nil, err
	}
	image, err := apply(direction)
	if err != nil || !(floats.Dot(direction, image) < clearlyNegative*max(face.size, kernel.Norm(image))) {
		return nil, err
	}
	if r.onlyRidges { // x lies just off the valleys, which may be what holds a concave loss
		r.Smooth(slightTau / 4)
		sharper, err := apply(direction)
		if r.Smooth(slightTau); err != nil || !(floats.Dot(direction, sharper) < 2*floats.Dot(direction, image)) {
			return nil, err
		}
	}
	return direction, nil
}

package auto

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/sparse"
	"github.com/polyak-solver/polyak/internal/state"
)

const (
	// MaxDense bounds a Jacobian that is built column by column: 128 MB, and a second to factorise.
	MaxDense = 4096

	// A Jacobian of at most this many passes is built at once, and anew at every point. A
	// dearer one is built when the products since the last have cost as much.
	cheapPasses = 64

	// A stand-in is stale once x has moved by this share of its length. One that only preconditions lasts longer.
	stale, staleBlock = 0.25, 0.5
	// Above this relative residual a batch's Jacobian will soon be stale, and gets half the rows.
	farResidual = 0.02

	// One step down an exponential changes a scale by two thirds.
	steadyScales = 0.1

	// A batch's Jacobian needs several rows for each unknown to resemble the whole.
	rowsPerUnknown, leastRows = 8, 1024
	// One that is built column by column may take this many passes, as more rows save later ones.
	worthPasses = 2
)

// linearization is what is known of J at x.
type linearization struct {
	// A stand-in is not saved. A resumed run builds it again from these.
	builtAt, builtSteps []float64
	rows, draw          int // of its batch; rows is 0 while there is none
	products            int // spent since it was built
	refining            int // 1 once the stand-in has proved too coarse, so that it only preconditions
	central             int // 1 once forward differences have proved too coarse to settle the error

	scale      []float64 // S, for which SJS has entries of order 1
	resolution []float64 // the change in each unknown that rounding in F hides

	standIn *standIn
	lu      *factors
	basis   Basis
	current bool // the fields below belong to x

	size, force, damping []float64
	steady               bool // an exact J was built here, and its scales are nearly those of the last
	base                 *differenceBase

	scratch, direction []float64 // spare a product its allocations
}

// standIn is a Jacobian that was built at some point, on some batch.
type standIn struct {
	*Jacobian
	scale    []float64  // 0 where a row and its column are empty
	sparseLU *sparse.LU // nil unless it is sparse, and its factors are too
}

func (l *linearization) register(kept *state.Registry, dim int) {
	l.builtAt, l.scale = kept.Vector("auto/jacobian_at", dim), kept.Vector("auto/scale", dim)
	if dim <= MaxDense {
		l.builtSteps, l.resolution = kept.Vector("auto/jacobian_steps", dim), kept.Vector("auto/resolution", dim)
	}
	kept.Count("auto/jacobian_rows", &l.rows)
	kept.Count("auto/jacobian_draw", &l.draw)
	kept.Count("auto/products", &l.products)
	kept.Count("auto/central", &l.central)
	kept.Count("auto/refining", &l.refining)
	l.basis = Identity{}
}

func (l *linearization) reset() {
	clear(l.scale)
	clear(l.resolution)
	l.rows, l.products, l.central, l.refining, l.standIn, l.current = 0, 0, 0, 0, nil, false
}

// linearize takes the scales from the Jacobian at x, and renews its stand-in if that pays.
func (s *Solver) linearize() error {
	if s.current {
		return nil
	}
	return s.linearizeAnew(false)
}

// linearizeAnew renews the stand-in whether or not that pays, if it must belong to x.
func (s *Solver) linearizeAnew(mustBeFresh bool) error {
	if s.rows > 0 && s.standIn == nil {
		if err := s.run.Repeat(s.build); err != nil {
			return err
		}
	}
	s.size, s.base = s.sizes(), nil
	var previous []float64
	rows, due := s.renewal()
	if due = due || mustBeFresh; due {
		previous = kernel.Join(s.scale)
		if err := s.renew(rows); err != nil {
			return err
		}
	}
	if s.standIn != nil {
		if s.adoptScales(); due && s.differenced() {
			s.measureResolution()
		}
	} else if err := s.probeScales(); err != nil {
		return err
	}
	s.steady = due && largestRatio(minus(s.scale, previous), previous) < steadyScales && !s.differenced()
	s.force = s.forceAt(s.point)
	s.damping, s.current = s.dampingMetric(), true
	return nil
}

// renewal says whether to build a stand-in now, and from how many rows.
func (s *Solver) renewal() (rows int, due bool) {
	passesPerRow := 1 / float64(s.Len)
	rows = s.JacobianRows
	if s.Linearize == nil {
		passesPerRow, rows = float64(s.dim-s.Multipliers)/float64(s.Len), max(rowsPerUnknown*s.dim, leastRows, worthPasses*s.Len/s.dim)
	}
	if s.Linearize != nil && rows < s.Len && !s.Affine && s.run.Relative(s.x, s.f) > farResidual {
		rows -= rows / 2
	}
	if rows = max(rows, s.rows); rows == 0 || rows > s.Len {
		rows = s.Len
	}
	cost := passesPerRow * float64(rows)
	paidFor := float64(s.products) > max(cost, 2)
	switch {
	case s.Linearize == nil && s.dim > s.MaxDense:
		return 0, false
	case s.rows == 0:
		return rows, cost <= cheapPasses || paidFor
	case s.fresh():
		return min(2*rows, s.Len), paidFor && s.rows < s.Len
	case s.borrows():
		return rows, s.drift() > stale
	case s.standIn.Inverse != nil:
		return rows, paidFor && s.drift() > stale
	case s.onlyPreconditions():
		return rows, paidFor && s.drift() > staleBlock
	}
	return rows, paidFor || rows == s.Len && cost <= cheapPasses
}

// drift is how far x has moved since the stand-in was built, against its own length.
func (s *Solver) drift() float64 {
	if s.Affine {
		return 0
	}
	length := func(v []float64) float64 {
		s.basis.ToU(v)
		return inverseNorm(v, s.scale)
	}
	s.scratch = kernel.Resize(s.scratch, s.dim)
	moved := length(floats.SubTo(s.scratch, s.x, s.builtAt))
	return share(moved, length(append(s.scratch[:0], s.x...)))
}

func (s *Solver) renew(rows int) error {
	// The same rows serve again, so that only x changes the scales.
	if rows < s.Len && rows != s.rows {
		s.draw = int(s.run.Draw(rows).Draw)
	}
	s.rows, s.products = rows, 0
	if s.pairs > 0 && s.drift() > stale {
		s.pairs = 0
	}
	copy(s.builtAt, s.x)
	if s.differenced() {
		s.chooseColumnSteps()
	}
	return s.build()
}

func (s *Solver) build() (err error) {
	batch := Batch{Size: s.rows, Seed: s.Seed, Draw: uint64(s.draw)}
	if s.rows == s.Len {
		batch = Batch{}
	}
	var j *Jacobian
	if s.standIn = nil; s.Linearize != nil {
		j, err = s.Linearize(s.builtAt, batch, true)
	} else {
		j, err = s.jacobianByColumns(batch)
	}
	if err != nil {
		return err
	}
	for _, entries := range [][]float64{j.Dense, j.Diagonal} {
		for k := kernel.FirstNonFinite(entries); k >= 0 && k < len(entries); k++ {
			if !kernel.Finite(entries[k]) {
				entries[k] = 0
			}
		}
	}
	if j.Basis == nil {
		j.Basis = Identity{}
	} else if s.constrains(j.Basis) {
		j = j.withoutBasis(s.dim)
	}
	s.standIn, s.basis = &standIn{Jacobian: j}, j.Basis
	if j.Sparse != nil {
		s.standIn.sparseLU = sparse.Plan(s.dim, j.Sparse)
	}
	return nil
}

// withoutBasis returns T⁻ᵀJT⁻¹ on the block, for a set that constrains what T moves.
func (j *Jacobian) withoutBasis(dim int) *Jacobian {
	size := len(j.Block)
	plain := &Jacobian{Block: j.Block, Dense: kernel.Vector(size * size), Diagonal: j.Diagonal, Sparse: j.Sparse, Basis: Identity{}}
	inverse, unit, product := kernel.Vector(size*size), make([]float64, dim), kernel.Vector(size)
	for a, unknown := range j.Block {
		clear(unit)
		unit[unknown] = 1
		j.Basis.ToU(unit)
		for b, other := range j.Block {
			inverse[a*size+b] = unit[other]
		}
	}
	for b := range size {
		for i := range product {
			product[i] = floats.Dot(j.Dense[i*size:][:size], inverse[b*size:][:size])
		}
		for a := range size {
			plain.Dense[a*size+b] = floats.Dot(inverse[a*size:][:size], product)
		}
	}
	return plain
}

// differenced reports whether all derivatives come from finite differences.
func (s *Solver) differenced() bool { return s.Linearize == nil && s.Multiply == nil }

// covers reports whether the stand-in is dense on every unknown.
func (s *Solver) covers() bool { return s.standIn != nil && len(s.standIn.Block) == s.dim }

// fresh reports whether the stand-in was built at x, or might as well have been.
func (s *Solver) fresh() bool { return s.Affine || slices.Equal(s.x, s.builtAt) }

// exact reports whether the stand-in is J(x) itself.
func (s *Solver) exact() bool { return s.covers() && s.refining == 0 && s.rows == s.Len && s.fresh() }

// direct reports whether the stand-in takes the place of J, so that a solve costs no pass.
func (s *Solver) direct() bool { return s.exact() || s.borrows() }

// multiply sets dst to TᵀJ(x)Tv.
func (s *Solver) multiply(dst, v []float64) error {
	switch norm := kernel.Norm(v); {
	case norm == 0 || !kernel.Finite(norm):
		copy(dst, v)
		return nil
	case s.direct():
		copy(dst, s.timesStandIn(v))
		return nil
	}
	s.products++
	s.direction = append(s.direction[:0], v...)
	s.basis.ToX(s.direction)
	var err error
	if s.Multiply != nil {
		err = s.Multiply(dst, s.x, s.direction, Batch{})
	} else {
		copy(dst, s.direction)
		err = s.difference(dst)
	}
	s.basis.Force(dst)
	return err
}

// toForce returns Tᵀf.
func (s *Solver) toForce(f []float64) []float64 {
	force := kernel.Join(f)
	s.basis.Force(force)
	return force
}

// toX returns Tp.
func (s *Solver) toX(p []float64) []float64 {
	step := kernel.Join(p)
	s.basis.ToX(step)
	return step
}

// toU returns T⁻¹d.
func (s *Solver) toU(d []float64) []float64 {
	step := kernel.Join(d)
	s.basis.ToU(step)
	return step
}

// Preconditioner names what stands in for the Jacobian.
func (s *Solver) Preconditioner() string {
	switch {
	case s.standIn == nil && s.Precondition != nil:
		return "own"
	case s.standIn == nil:
		return "none"
	case s.differenced():
		return "finite-difference"
	case s.standIn.Inverse != nil:
		return "block"
	case s.standIn.sparseLU != nil:
		return "sparse"
	case len(s.standIn.Block) == 0:
		return "diagonal"
	case !s.covers():
		return "block"
	case s.rows < s.Len:
		return "batch-jacobian"
	}
	return "jacobian"
}

// sizes returns max(|x_j|, unit_j), against which an error in x_j is measured.
func (s *Solver) sizes() []float64 {
	size := kernel.Resize(s.size, s.dim)
	for j, unit := 0, min(1, max(floats.Norm(s.x, math.Inf(1)), s.run.StartSize())); j < s.dim; j++ {
		size[j] = unit
	}
	if s.Units != nil {
		s.Units(size, s.x, s.objective)
	}
	// A multiplier's unit depends on how its row was scaled. It is the size of the other unknowns, in the Jacobian's scales.
	if first := s.dim - s.Multipliers; first < s.dim && !isZero(s.scale) && !isZero(s.x) {
		floats.ScaleTo(size[first:], largestRatio(s.x, s.scale), s.scale[first:])
	}
	for j, unit := range size {
		if size[j] = math.Abs(s.x[j]); unit > size[j] && kernel.Finite(unit) {
			size[j] = unit
		}
	}
	return size
}

// reach is how far unknown j may be expected to move: its size, or 1 where it has none yet.
func (s *Solver) reach(j int) float64 {
	if s.size[j] > 0 {
		return s.size[j]
	}
	return 1
}

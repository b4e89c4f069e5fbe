package auto

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/sparse"
)

const (
	// An entry of J below this has underflowed, or soon will, and says nothing of a scale.
	leastEntry = 1e-200

	// Each sweep of Ruiz's method halves the error of the scales' logarithms, so these span every float.
	ruizSweeps = 16

	// Four random products give each row's length to within a factor of 8, in all but one row of 2,000.
	probes, probeNoise = 4, 8
	probeSweeps        = 8
)

// equilibrate returns S such that the largest entry of each row and column of SJS is near 1, or 0
// where they are empty. Unknowns that are held at a bound come last, so that they set no scale but their own.
func (s *Solver) equilibrate() []float64 {
	j := s.standIn.Jacobian
	scale, block := kernel.Vector(s.dim), make([]float64, len(j.Block))
	for i, entry := range j.Diagonal {
		scale[i] = inverseRoot(entry)
	}
	held, measure := s.heldAtBounds(), denseMaxima(j.Dense, s.Symmetric)
	switch {
	case j.Sparse != nil:
		block, measure = scale, sparseMaxima(j.Sparse)
	case len(block) == 0:
		return s.levelled(scale)
	}
	ruiz(block, measure, func(a int) bool { return j.Sparse != nil && !held[a] || j.Sparse == nil && !held[j.Block[a]] })
	if slices.Contains(block, 0) {
		settled := slices.Clone(block)
		ruiz(block, measure, func(a int) bool { return settled[a] == 0 })
	}
	for a, unknown := range j.Block {
		scale[unknown] = block[a]
	}
	return scale
}

// levelled makes scales that are alike the same, if J is only its ridge in some directions. Those
// then stay one eigenvalue, which a Krylov solve finds at once and does not even stir.
func (s *Solver) levelled(scale []float64) []float64 {
	const alike = 30
	if s.Rank == 0 || s.Rank >= s.dim {
		return scale
	}
	typical := medianSize(scale)
	for j, own := range scale {
		if own < alike*typical && own*alike > typical && (s.Ridge == nil || s.Ridge[j] > 0) {
			scale[j] = typical
		}
	}
	return scale
}

// maxima raises each of largest to the largest entry in that row or column of SJS.
type maxima func(largest, scale []float64)

func denseMaxima(dense []float64, symmetric bool) maxima {
	return func(largest, scale []float64) {
		size := len(scale)
		for a, left := range scale {
			row := dense[a*size:][:size]
			inRow := math.Abs(row[a]) * left * left
			for b := 0; b < size && left != 0 && !symmetric; b++ { // in a symmetric J the diagonal is the largest
				entry := math.Abs(row[b]) * left * scale[b]
				if entry > inRow {
					inRow = entry
				}
				if entry > largest[b] {
					largest[b] = entry
				}
			}
			largest[a] = max(largest[a], inRow)
		}
	}
}

func sparseMaxima(entries []sparse.Entry) maxima {
	return func(largest, scale []float64) {
		for _, e := range entries {
			entry := math.Abs(e.Value) * scale[e.Row] * scale[e.Column]
			largest[e.Row], largest[e.Column] = max(largest[e.Row], entry), max(largest[e.Column], entry)
		}
	}
}

// ruiz is Ruiz's method on the open scales, kept symmetric so that SJS is monotone when J is.
func ruiz(scale []float64, measure maxima, open func(a int) bool) {
	for a := range scale {
		if open(a) {
			scale[a] = 1
		}
	}
	largest := kernel.Vector(len(scale))
	for sweep, settled := 0, false; sweep < ruizSweeps && !settled; sweep++ {
		clear(largest)
		measure(largest, scale)
		settled = true
		for a, entry := range largest {
			if open(a) {
				scale[a] *= inverseRoot(entry)
				settled = settled && (scale[a] == 0 || entry > 0.5 && entry < 2)
			}
		}
	}
}

// inverseRoot is 1/√v, or 0 where v says nothing of a scale.
func inverseRoot(v float64) float64 {
	if v > leastEntry && kernel.Finite(v) {
		return 1 / math.Sqrt(v)
	}
	return 0
}

// flatScale is the scale of an unknown on which F does not depend: that at which its force moves it by its reach.
func (s *Solver) flatScale(j int) float64 {
	if force := math.Abs(s.f[j]); force > leastEntry {
		return math.Sqrt(s.reach(j) / force)
	}
	return math.Sqrt(s.reach(j))
}

func (s *Solver) adoptScales() {
	if s.standIn.scale == nil || s.Set != nil {
		s.standIn.scale = s.equilibrate()
	}
	for j, scale := range s.standIn.scale {
		if s.scale[j] = scale; scale == 0 {
			s.scale[j] = s.flatScale(j)
		}
	}
}

// probeScales equilibrates the rows of a Jacobian that is known by its products alone, after
// Bradley and Murray. It goes on from the scales of the last point.
func (s *Solver) probeScales() error {
	if isZero(s.scale) {
		for j := range s.scale {
			s.scale[j] = 1
		}
	} else if s.Affine || s.Precondition != nil && s.theta < looseSolve {
		return nil // J is as it was, or so nearly that the operator's own inverse makes up for it
	}
	rng := rand.New(rand.NewPCG(s.Seed, s.run.Draw(0).Draw))
	direction, product := kernel.Vector(s.dim), kernel.Vector(s.dim)
	for range probeSweeps {
		s.base = nil
		lengths, steady, tangent := kernel.Vector(s.dim), kernel.Vector(s.dim), s.equalities(s.scale)
		taken := 0.0
		for ; taken < probes || taken < 2*probes && hasFaintRow(lengths); taken++ {
			for j := range direction {
				direction[j] = float64(2*rng.IntN(2) - 1)
			}
			tangent.apply(direction)
			if err := s.multiply(product, times(direction, s.scale)); err != nil {
				return err
			}
			for j, entry := range product {
				entry = math.Abs(entry * s.scale[j])
				lengths[j], steady[j] = math.Hypot(lengths[j], entry), steady[j]+entry
			}
		}
		floats.Scale(1/math.Sqrt(taken), lengths)
		floats.Scale(1/taken, steady)
		if s.rescale(lengths, steady) {
			break
		}
	}
	s.base = nil
	return nil
}

// hasFaintRow reports a row that may have cancelled by chance, as one of a stencil does in every fourth product.
func hasFaintRow(lengths []float64) bool { return floats.Min(lengths)*probeNoise < medianSize(lengths) }

// rescale brings the rows' lengths towards 1, and reports whether they were near it. A row that may
// differ from the typical one by chance alone is scaled as that is, so that chance adds no ill-conditioning.
func (s *Solver) rescale(lengths, means []float64) (settled bool) {
	logs, count := 0.0, 0.0
	for _, length := range lengths {
		if inverseRoot(length) > 0 {
			logs, count = logs+math.Log(length), count+1
		}
	}
	typical := math.Exp(logs / max(count, 1))
	settled = true
	for j, length := range lengths {
		switch {
		case !kernel.Finite(length):
			s.scale[j], settled = s.scale[j]/100, false
			continue
		case inverseRoot(length) == 0:
			// The row is flat, or the probe too short to show in it.
			s.scale[j] = max(s.scale[j], 100*s.flatScale(j))
			continue
		case length*probeNoise > typical && length < typical*probeNoise && means[j] < 0.999*length:
			length = typical
		}
		s.scale[j] *= inverseRoot(length)
		settled = settled && length < 4*probeNoise && length > 1.0/(4*probeNoise*probeNoise)
	}
	return settled
}

// dampingMetric returns the D of J + μD. It follows the Jacobian's scales, but is never
// so small that μ = 1 would let an unknown's force move it beyond its reach: where F
// saturates, J says nothing of how far that is safe.
func (s *Solver) dampingMetric() []float64 {
	damping := kernel.Resize(s.damping, s.dim)
	for j, scale := range s.scale {
		damping[j] = max(1/(scale*scale), math.Abs(s.force[j])/s.reach(j))
	}
	return damping
}

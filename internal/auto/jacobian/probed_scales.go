package jacobian

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/vec"
)

const (
	// Four random products give each row's length to within a factor of 8, in all but one row of 2,000.
	probes, probeNoise = 4, 8
	probeSweeps        = 8
)

// probeScales equilibrates the rows of a Jacobian that is known by its products alone, after
// Bradley and Murray. It goes on from the scales of the last point.
func (c *Cache) probeScales(m *Model) error {
	const fastContraction = 0.1
	if vec.IsZero(c.scale) {
		floats.AddConst(1, c.scale)
	} else if m.Affine || m.Precondition != nil && m.history.Contraction < fastContraction {
		return nil // J is as it was, or so nearly that the operator's own inverse makes up for it
	}
	rng := rand.New(rand.NewPCG(m.Seed, c.driver.Draw(0).Draw))
	for range probeSweeps {
		lengths, means, err := m.probeRows(rng)
		if err != nil {
			return err
		}
		if m.stencil = nil; c.rescale(m, lengths, means) {
			break
		}
	}
	return nil
}

// probeRows returns the root mean square and the mean size of each entry of SJS times random signs.
func (m *Model) probeRows(rng *rand.Rand) (lengths, means []float64, err error) {
	lengths, means = kernel.Vector(m.Dim), kernel.Vector(m.Dim)
	direction, product, hull := kernel.Vector(m.Dim), kernel.Vector(m.Dim), m.Region.AffineHull(m.Scale)
	taken := 0.0
	for ; taken < probes || taken < 2*probes && hasFaintRow(lengths); taken++ {
		for j := range direction {
			direction[j] = float64(2*rng.IntN(2) - 1)
		}
		hull.Apply(direction)
		if err := m.Multiply(product, vec.Mul(direction, m.Scale)); err != nil {
			return nil, nil, err
		}
		for j, entry := range product {
			entry = math.Abs(entry * m.Scale[j])
			lengths[j], means[j] = math.Hypot(lengths[j], entry), means[j]+entry
		}
	}
	floats.Scale(1/math.Sqrt(taken), lengths)
	floats.Scale(1/taken, means)
	return lengths, means, nil
}

// hasFaintRow reports a row that may have cancelled by chance, as one of a stencil does in every fourth product.
func hasFaintRow(lengths []float64) bool {
	return floats.Min(lengths)*probeNoise < vec.MedianAbs(lengths)
}

// rescale brings the rows' lengths towards 1, and reports whether they were near it. A row that may
// differ from the typical one by chance alone is scaled as that is, so that chance adds no ill-conditioning.
func (c *Cache) rescale(m *Model, lengths, means []float64) (settled bool) {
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
			c.scale[j], settled = c.scale[j]/100, false
			continue
		case inverseRoot(length) == 0:
			// The row is flat, or the probe too short to show in it.
			c.scale[j] = max(c.scale[j], 100*m.flatScale(j))
			continue
		case length*probeNoise > typical && length < typical*probeNoise && means[j] < 0.999*length:
			length = typical
		}
		c.scale[j] *= inverseRoot(length)
		settled = settled && length < 4*probeNoise && length > 1.0/(4*probeNoise*probeNoise)
	}
	return settled
}

package jacobian

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/polyak-solver/polyak/internal/auto/problem"
	"github.com/polyak-solver/polyak/internal/vec"
)

const (
	// The diagonal is the mean of this many products, each on a batch of its own.
	diagonalProbes = 8
	// With fewer unknowns, those cost too large a share of all the columns.
	leastUncoupled = 12 * diagonalProbes
)

// seeksUncoupled reports whether J is worth testing for unknowns that are all but uncoupled. A batch's Jacobian
// is then mostly sampling error off its diagonal, and is both cheaper and nearer to J without that.
func (c *Cache) seeksUncoupled() bool {
	p := c.problem
	return c.coupled == 0 && c.rows < p.Len && p.Dim >= leastUncoupled && p.Multipliers == 0 && p.Region.Unconstrained()
}

// diagonalLags reports a step to x that all the columns would have made better. After a long one, J itself may have changed.
func (c *Cache) diagonalLags(x []float64, history History) bool {
	return c.isUncoupled() && history.Contraction > c.near.noise && !slices.Equal(x, c.builtAt) && c.drift(x) <= stale
}

func (c *Cache) isUncoupled() bool { return c.near != nil && c.near.noise > 0 }

func (c *Cache) dropDiagonal() { c.near, c.rows, c.coupled, c.secants.misses = nil, 0, 1, 0 }

// uncoupled estimates the diagonal of J by Hutchinson's method. It returns nil unless what lies off that is less than
// the sampling error of a batch's Jacobian. That error is returned too, as a share of a product.
func (c *Cache) uncoupled(known problem.Point, batch problem.Batch) (_ *problem.Jacobian, noise float64, err error) {
	const (
		// Variances, as shares of the diagonal's square: one that slows no step, and one that leaves the diagonal unknown.
		slight, most = 1e-4, 0.5
		// By chance, no row's variance is this many times the mean.
		outlying = 8
	)
	dim, rng := c.problem.Dim, rand.New(rand.NewPCG(batch.Seed, batch.Draw))
	product := func(v []float64) []float64 {
		image := make([]float64, dim)
		if batch.Seed = rng.Uint64(); err == nil {
			err = c.batchProduct(image, v, known, batch)
		}
		return image
	}
	signs, samples := make([]float64, dim), make([][]float64, diagonalProbes)
	for k := range samples {
		for j := range signs {
			signs[j] = float64(2*rng.IntN(2) - 1)
		}
		samples[k] = vec.Mul(product(signs), signs)
	}
	// The same signs on other rows differ by sampling error alone.
	sampling := vec.Sub(vec.Mul(product(signs), signs), samples[diagonalProbes-1])
	diagonal, deviations := moments(samples)
	if err != nil || !(floats.Min(diagonal) > 0) {
		return nil, 0, err
	}
	meanSquare := func(v []float64) float64 { return math.Pow(vec.NormDiv(v, diagonal), 2) / float64(dim) }
	shrink(diagonal, meanSquare(deviations)/diagonalProbes)
	noise = math.Sqrt(max(meanSquare(sampling)/2, slight))
	variance, largest := meanSquare(deviations), vec.MaxRatio(deviations, diagonal)
	if !(variance <= min(2*noise*noise, most) && largest*largest <= outlying*max(variance, slight)) {
		return nil, 0, nil
	}

	// Where F is not linear, its slope differs most along x itself, as all rows saturate that way. Broyden's update gives it that slope.
	j, x := denseJacobian(dim, nil), c.builtAt
	weighted := vec.Mul(diagonal, x)
	miss, energy := vec.Sub(product(x), weighted), floats.Dot(weighted, x)
	for i, entry := range diagonal {
		row := j.Dense[i*dim:][:dim]
		if row[i] = entry; energy > 0 {
			floats.AddScaled(row, miss[i]/energy, weighted)
		}
	}
	return j, noise, err
}

// moments returns the mean of each entry, and its standard deviation.
func moments(samples [][]float64) (means, deviations []float64) {
	entries := make([]float64, len(samples))
	for j := range samples[0] {
		for k, sample := range samples {
			entries[k] = sample[j]
		}
		mean, deviation := stat.MeanStdDev(entries, nil)
		means, deviations = append(means, mean), append(deviations, deviation)
	}
	return means, deviations
}

// shrink draws positive estimates together, by as much of their spread as the variance of their logarithms explains, after James and Stein.
func shrink(estimates []float64, variance float64) {
	for j, estimate := range estimates {
		estimates[j] = math.Log(estimate)
	}
	mean, spread := stat.MeanVariance(estimates, nil)
	kept := max(1-vec.Ratio(variance, spread), 0)
	for j, own := range estimates {
		estimates[j] = math.Exp(mean + kept*(own-mean))
	}
}

// batchProduct sets dst to a batch's Jacobian at builtAt, times v.
func (c *Cache) batchProduct(dst, v []float64, known problem.Point, batch problem.Batch) error {
	if c.problem.Multiply != nil {
		return c.problem.Multiply(dst, c.builtAt, v, batch)
	}
	s, err := newStencil(c.problem, c.builtAt, c.differences.steps, known, batch)
	if err != nil {
		return err
	}
	return s.product(dst, v)
}

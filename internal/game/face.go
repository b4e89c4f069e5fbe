package game

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/vec"
)

// face is the directions in which some unknowns may move, in scaled coordinates.
type face struct {
	unknowns    []int
	scale, bend []float64   // the second is the curvature that a ball's multiplier adds
	normals     [][]float64 // orthonormal
	size        float64     // of the scaled entries of J
}

func (r *review) newFace(dense []float64, unknowns []int, normals [][]float64) *face {
	f := &face{unknowns: unknowns, scale: vec.Filled(len(unknowns), 1), bend: make([]float64, len(unknowns))}
	for a := 0; a < len(unknowns) && dense != nil; a++ {
		if diagonal := math.Abs(dense[unknowns[a]*(r.Dim()+1)]); diagonal > 0 && kernel.Finite(diagonal) {
			f.scale[a], f.size = 1/math.Sqrt(diagonal), 1
		}
	}
	for _, normal := range normals {
		f.addNormal(func(j int) float64 { return normal[j] })
	}
	var last *group
	for a, j := range unknowns {
		g := r.groupOf(j)
		if g == nil {
			continue
		}
		x, multiplier := r.x[g.From:g.To], 0.0
		if !math.IsNaN(g.radius) {
			if multiplier = -floats.Dot(r.f[g.From:g.To], x) / floats.Dot(x, x); kernel.Norm(x) < g.radius*(1-1e-9) || !(multiplier > 0) {
				continue
			}
		}
		if f.bend[a] = multiplier; g != last {
			f.addNormal(func(j int) float64 {
				if j < g.From || j >= g.To {
					return 0
				} else if math.IsNaN(g.radius) {
					return 1
				}
				return r.x[j]
			})
		}
		last = g
	}
	return f
}

func (f *face) addNormal(entry func(j int) float64) {
	normal := make([]float64, len(f.unknowns))
	for a, j := range f.unknowns {
		normal[a] = entry(j) * f.scale[a]
	}
	if whole, left := kernel.Norm(normal), kernel.Norm(f.project(f.project(normal))); left > 1e-8*whole {
		f.normals = append(f.normals, vec.Scaled(1/left, normal))
	}
}

// project works in place.
func (f *face) project(v []float64) []float64 {
	for k := 0; k < len(f.normals) && v != nil; k++ {
		normal := f.normals[k]
		floats.AddScaled(v, -floats.Dot(v, normal), normal)
	}
	return v
}

// leastCurved returns the unit vector along which a dense J curves least, or nil if that is not clearly negative.
func (f *face) leastCurved(dense []float64, dim int) []float64 {
	size := len(f.unknowns)
	m := mat.NewDense(size, size, nil)
	for a, i := range f.unknowns {
		for b, j := range f.unknowns {
			m.Set(a, b, f.scale[a]*f.scale[b]*(dense[i*dim+j]+dense[j*dim+i])/2)
		}
		m.Set(a, a, m.At(a, a)+f.scale[a]*f.scale[a]*f.bend[a])
	}
	for range 2 {
		for a := range size {
			f.project(m.RawRowView(a))
		}
		m = mat.DenseCopyOf(m.T())
	}
	if kernel.FirstNonFinite(m.RawMatrix().Data) >= 0 {
		return nil
	}
	if f.size == 0 {
		f.size = vec.MaxAbs(m.RawMatrix().Data)
	}
	for a := range size {
		m.Set(a, a, m.At(a, a)-clearlyNegative*f.size)
	}
	return negativeDirection(m)
}

// negativeDirection runs Cholesky's method, in place, until a pivot is negative. That gives a unit v with vᵀMv < 0, or else nil.
func negativeDirection(m *mat.Dense) []float64 {
	size, _ := m.Dims()
	for k := range size {
		row := m.RawRowView(k)
		for i := range k {
			if above := m.RawRowView(i); above[i] > 0 {
				row[i] = (row[i] - floats.Dot(row[:i], above[:i])) / above[i]
			} else {
				row[i] = 0
			}
		}
		if pivot := row[k] - floats.Dot(row[:k], row[:k]); pivot >= 0 {
			row[k] = math.Sqrt(pivot)
			continue
		}
		v := make([]float64, size)
		v[k] = 1
		floats.ScaleTo(v[:k], -1, row[:k])
		for i := k - 1; i >= 0; i-- {
			above := m.RawRowView(i)
			v[i] = vec.Ratio(v[i], above[i])
			floats.AddScaled(v[:i], -v[i], above[:i])
		}
		return vec.Scaled(1/kernel.Norm(v), v)
	}
	return nil
}

// search is the method of conjugate gradients, which stops at a direction of negative curvature if it meets one.
func (f *face) search(apply func([]float64) ([]float64, error)) ([]float64, error) {
	residual := make([]float64, len(f.unknowns))
	for a := range residual {
		residual[a] = math.Sin(float64(a*a + 1))
	}
	direction := slices.Clone(f.project(residual))
	for step := 0; step < min(searchSteps, len(residual)) && !vec.IsZero(direction); step++ {
		image, err := apply(direction)
		if err != nil {
			return nil, err
		}
		curvature, before := floats.Dot(direction, image), floats.Dot(residual, residual)
		if f.size = max(f.size, kernel.Norm(image)/kernel.Norm(direction)); !(curvature > 0) {
			return vec.Scaled(1/kernel.Norm(direction), direction), nil
		}
		floats.AddScaled(residual, -before/curvature, image)
		floats.AddScaledTo(direction, residual, floats.Dot(residual, residual)/before, direction)
	}
	return nil, nil
}

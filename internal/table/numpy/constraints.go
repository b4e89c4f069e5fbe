package numpy

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/schema"
	"github.com/polyak-solver/polyak/internal/table/raw"
	"github.com/polyak-solver/polyak/internal/table/sparse"
)

// IsConstraint reports whether an array is one of an affine problem's constraints, or part of one.
func IsConstraint(name string) bool {
	name, _, _ = strings.Cut(name, "/")
	return slices.Contains([]string{"A_eq", "b_eq", "A_ub", "b_ub"}, name)
}

// constraints reads those on dim unknowns, and returns nil if there are none.
func (arrays archive) constraints(dim int) (*schema.Constraints, error) {
	c := new(schema.Constraints)
	for _, kind := range []string{"eq", "ub"} {
		if err := arrays.addConstraints(c, kind, dim); err != nil {
			return nil, err
		}
	}
	if c.Packed == nil {
		return nil, nil
	}
	return c, nil
}

func (arrays archive) addConstraints(c *schema.Constraints, kind string, dim int) error {
	name, b, equal := "A_"+kind, arrays["b_"+kind], kind == "eq"
	m, err := arrays.namedMatrix(name)
	switch {
	case err != nil || m == nil && b == nil:
		return err
	case m == nil || b == nil:
		return fmt.Errorf("A_%s and b_%[1]s must be given together", kind)
	}
	bounds, err := b.readBounds(equal)
	if err != nil {
		return err
	} else if m.Rows != len(bounds) || m.Columns != dim {
		return fmt.Errorf("%s has shape (%d, %d): with %d entries in %s and %d unknowns it must be (%[4]d, %[6]d)", name, m.Rows, m.Columns, len(bounds), b.name, dim)
	}
	return sparse.EachRow(m, func(row int, columns []uint32, values []float64) error {
		if k := kernel.FirstNonFinite(values); k >= 0 {
			return fmt.Errorf("%s[%d, %d] is %g: every entry must be finite", name, row, columns[k], values[k])
		}
		c.Add(columns, values, bounds[row], equal)
		return nil
	})
}

func (a *array) readBounds(equal bool) ([]float64, error) {
	bounds, err := a.readNumbers()
	if err != nil {
		return nil, err
	} else if len(bounds) > 1 && slices.Max(a.Shape) != len(bounds) {
		return nil, a.wrap(fmt.Errorf("it has shape %s, and must be a vector", a.ShapeText()))
	}
	for i, bound := range bounds {
		if equal && !kernel.Finite(bound) {
			return nil, fmt.Errorf("%s[%d] is %g: it must be finite", a.name, i, bound)
		} else if !(bound > math.Inf(-1)) {
			return nil, fmt.Errorf("%s[%d] is %g: it must be finite, or inf for no constraint", a.name, i, bound)
		}
	}
	return bounds, nil
}

func (a *array) readNumbers() ([]float64, error) {
	if err := a.readHeader(); err != nil {
		return nil, a.wrap(err)
	} else if a.Text() {
		return nil, a.wrap(errors.New("it holds text, and must hold numbers"))
	}
	return readAll(a, a.decodeNumbers)
}

// namedMatrix opens a dense array, or a sparse matrix in name/format, name/data and so on. It is nil if there is neither.
func (arrays archive) namedMatrix(name string) (*raw.Matrix, error) {
	parts := archive{}
	for _, part := range matrixArrays {
		if a := arrays[name+"/"+part]; a != nil {
			parts[part] = a
		}
	}
	switch dense := arrays[name]; {
	case dense != nil && len(parts) > 0:
		return nil, fmt.Errorf("it holds %s twice, as a dense and as a sparse matrix", name)
	case dense != nil:
		return dense.openDense()
	case len(parts) == 0:
		return nil, nil
	}
	m, err := parts.openMatrix()
	if err != nil {
		return nil, (&array{name: name}).wrap(err)
	}
	return m, nil
}

// openDense takes a vector for one row.
func (a *array) openDense() (*raw.Matrix, error) {
	values, err := a.readNumbers()
	if err != nil {
		return nil, err
	}
	m := &raw.Matrix{Rows: 1, Columns: len(values), ValuesIn: "array " + a.name}
	if len(a.Shape) > 2 {
		return nil, a.wrap(fmt.Errorf("it has shape %s, and must be a matrix", a.ShapeText()))
	} else if len(a.Shape) == 2 {
		m.Rows, m.Columns = a.Shape[0], a.Shape[1]
	}
	var entries sparse.Entries
	for k, value := range values {
		entries.Add(uint32(k/m.Columns), uint32(k%m.Columns), value)
	}
	entries.Fill(m)
	return m, nil
}

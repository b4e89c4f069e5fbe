package table

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/model"
	"github.com/polyak-solver/polyak/internal/schema"
	"github.com/polyak-solver/polyak/internal/table/numpy"
	"github.com/polyak-solver/polyak/internal/table/raw"
	"github.com/polyak-solver/polyak/internal/table/sparse"
)

// take reads a sparse matrix, with the vector that its layout needs.
func (s *matrixFiles) take(ctx context.Context, m *matrixFile) (err error) {
	var vector *companion
	switch {
	case s.whole != nil:
		return s.errorIn(m.file, fmt.Errorf("it is a file too many: sparse %s data is one matrix", s.Layout))
	case s.Layout == schema.Scenarios:
		return s.errorIn(m.file, s.cannotHold())
	case s.Layout == schema.Matrix:
		return s.takeGame(m)
	case s.Layout == schema.Affine && m.Rows != m.Columns:
		return s.errorIn(m.file, fmt.Errorf("the matrix M is %d × %d, and must be square", m.Rows, m.Columns))
	case s.Layout == schema.Affine:
		vector, err = s.companionOf(ctx, m, "b")
	case s.Label != "":
		vector, err = s.beside(m, "y")
	case s.Layout == "" && m.Rows == m.Columns && s.Positive == "" && s.Missing == "" && s.Weight == "" && s.Offset == "" && s.Group == nil && s.Drop == nil:
		vector, err = s.settleSquare(ctx, m)
	default:
		vector, err = s.companionOf(ctx, m, "y")
	}
	if err != nil {
		return err
	} else if s.Layout == schema.Affine {
		return s.takeAffine(m, vector)
	}
	return s.takeTable(ctx, m, vector)
}

// settleSquare finds the vector of a matrix that may be a table or an operator, and decides which.
func (s *matrixFiles) settleSquare(ctx context.Context, m *matrixFile) (*companion, error) {
	if b, err := s.beside(m, "b"); b != nil || err != nil {
		s.Layout = schema.Affine
		return b, err
	}
	if y, err := s.beside(m, "y"); y != nil || err != nil {
		return y, err
	}
	vector, err := s.following(ctx, m)
	if err == nil && vector != nil && vector.Words == nil && s.next == len(s.paths) {
		s.Layout = schema.Affine
		s.note("%s is square, so it is taken for M and %s for b; for a table and its labels, name the problem with --for", s.files[m.file], vector.origin)
	}
	return vector, err
}

// setWhole makes values the only row of the data.
func (s *matrixFiles) setWhole(m *matrixFile, values []float64) {
	s.rows, s.whole = 1, &model.Source{
		Schema: schema.Schema{
			Format: s.format.Name, Layout: s.Layout, Features: len(values), Shape: []int{m.Rows, m.Columns}, Triplets: s.Layout == schema.Affine,
		},
		Rows: 1, Entries: int64(len(values)),
		Each: func(visit func(*model.Row) error) error { return visit(&model.Row{Values: values}) },
	}
}

func (s *matrixFiles) takeGame(m *matrixFile) error {
	if err := checkGameSize(m.Rows, m.Columns); err != nil {
		return s.errorIn(m.file, err)
	}
	payoffs, err := sparse.Dense(m.Matrix)
	if err != nil {
		return s.errorIn(m.file, err)
	}
	s.setWhole(m, payoffs)
	return nil
}

func (s *matrixFiles) takeAffine(m *matrixFile, b *companion) error {
	if b == nil {
		return s.errorIn(m.file, errors.New("it holds M, and affine needs b too: give a .npy or Matrix Market vector as a second file, or an array b in the same .npz"))
	} else if b.Words != nil {
		return fmt.Errorf("%s: it holds text, and b must hold numbers", b.origin)
	} else if i := kernel.FirstNonFinite(b.Values); i >= 0 {
		return fmt.Errorf("%s: b[%d] is %g: every entry must be finite", b.origin, i, b.Values[i])
	}
	row, err := sparse.AppendTriplets(b.Values, m.Matrix)
	if err != nil {
		return s.errorIn(m.file, err)
	}
	if s.setWhole(m, row); m.Constraints != nil {
		m.Beside = slices.DeleteFunc(m.Beside, numpy.IsConstraint)
		if s.whole.Schema.Constraints, err = m.Constraints(m.Columns); err != nil {
			return s.errorIn(m.file, err)
		}
	}
	return nil
}

func (s *matrixFiles) takeTable(ctx context.Context, m *matrixFile, labels *companion) (err error) {
	table := sparse.Table{Matrix: m.Matrix}
	switch {
	case s.first != nil && m.Columns != s.width-1:
		err = s.errorIn(m.file, fmt.Errorf("it has %d columns, and the files before it have %d", m.Columns, s.width-1))
	case labels != nil:
		table.Labels = labels.Vector
	case s.Label == "" && s.stored == nil && !s.labelOptional():
		err = s.errorIn(m.file, s.noLabels())
	default:
		err = s.checkClaimedRows(m, 0)
	}
	if err != nil {
		return err
	}
	if groups, err := s.beside(m, "group"); err != nil {
		return err
	} else if groups != nil {
		table.Groups = groups.Vector
	}
	if table.Weights, err = s.numbersBeside(m, numpy.WeightArray, s.stored == nil); err != nil {
		return err
	}
	if table.Offsets, err = s.numbersBeside(m, numpy.OffsetArray, s.takesOffsets()); err != nil {
		return err
	}
	if labels != nil {
		if err := s.checkLabels(labels, table.Weights); err != nil {
			return err
		}
	}
	return s.scanRows(ctx, m.file, tableFile{}, table)
}

// numbersBeside is nil for an array that is not there, or not wanted.
func (s *matrixFiles) numbersBeside(m *matrixFile, array string, wanted bool) (*raw.Vector, error) {
	if !wanted {
		return nil, nil
	}
	numbers, err := s.beside(m, array)
	if numbers == nil || err != nil {
		return nil, err
	} else if numbers.Words != nil {
		return nil, fmt.Errorf("%s: it holds text, and must hold numbers", numbers.origin)
	}
	return numbers.Vector, nil
}

func (s *matrixFiles) noLabels() error {
	advice := "give a .npy or Matrix Market vector as a second file, save an array y in the same .npz, or name a column with --label"
	if s.Layout == "" {
		advice += "; for a game, pass --for FILE.game or --for matrix-game"
	}
	return errors.New("it is a sparse matrix without labels: " + advice)
}

// checkLabels finds a bad number while it is still known which file to blame.
func (s *matrixFiles) checkLabels(labels *companion, weights *raw.Vector) error {
	for i, label := range labels.Values {
		if weights != nil && weights.Values[i] == 0 {
			continue
		}
		if math.IsInf(label, 0) {
			return fmt.Errorf("%s: the label of row %d is not finite", labels.origin, i+1)
		} else if math.IsNaN(label) && s.Missing == "" && s.stored == nil {
			return fmt.Errorf("%s: the label of row %d is missing: pass --missing drop to leave such rows out", labels.origin, i+1)
		}
	}
	return nil
}

package table

import (
	"cmp"
	"context"
	"fmt"
	"regexp"
	"slices"
	"strconv"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/model"
	"github.com/polyak-solver/polyak/internal/schema"
	"github.com/polyak-solver/polyak/internal/table/lex"
	"github.com/polyak-solver/polyak/internal/table/raw"
)

// stackSource has one row for each matrix of a stack.
func (r *reading) stackSource(ctx context.Context) *model.Source {
	return &model.Source{
		Schema: schema.Schema{Format: r.format.Name, Layout: r.Layout, Features: r.width, Shape: r.first.Shape, Constraints: r.first.Constraints},
		Rows:   r.rows, Entries: int64(r.rows) * int64(r.width),
		Each: func(visit func(*model.Row) error) error {
			return r.each(ctx, func(b *raw.Block) error {
				for i := range b.Lines {
					row := model.Row{Values: b.Values[i*r.width:][:r.width]}
					if j := kernel.FirstNonFinite(row.Values); j >= 0 {
						return r.errorIn(b.File, fmt.Errorf("%s is %g: every entry must be finite", r.entryName(int(b.Lines[i])-1, j), row.Values[j]))
					}
					if err := visit(&row); err != nil {
						return err
					}
				}
				return nil
			})
		},
	}
}

func (r *reading) entryName(component, j int) string {
	if size := r.first.Shape[0] * r.first.Shape[1]; j >= size {
		return fmt.Sprintf("b[%d, %d]", component, j-size)
	}
	return fmt.Sprintf("M[%d, %d, %d]", component, j/r.first.Shape[1], j%r.first.Shape[1])
}

func checkGameSize(rows, columns int) error {
	if int64(rows)*int64(columns) > raw.MaxFeatures {
		return fmt.Errorf("the matrix is %d × %d, and the limit is %d entries", rows, columns, raw.MaxFeatures)
	}
	return nil
}

var totalName = regexp.MustCompile(`(?i)^((grand )?totals?|sum):?$`)

// asMatrix makes the rows of a table one payoff matrix.
func (r *reading) asMatrix(rows *model.Source, rowNames []string) (*model.Source, error) {
	shape := []int{rows.Rows, rows.Schema.Features}
	if err := checkGameSize(shape[0], shape[1]); err != nil {
		return nil, r.errorIn(0, err)
	}
	var matrix model.Row
	err := rows.Each(func(row *model.Row) error {
		matrix.Values = append(matrix.Values, row.Values...)
		return nil
	})
	if err != nil {
		return nil, err
	}
	var columnNames []string
	for j, name := 0, rows.Schema.FeatureNames(); r.header && j < shape[1]; j++ {
		columnNames = append(columnNames, name(j))
	}
	for _, names := range [][]string{rowNames, columnNames} {
		if len(names) > 0 && totalName.MatchString(names[len(names)-1]) {
			return nil, r.errorIn(0, fmt.Errorf("its last row or column is named %q, and would count as a strategy: remove it, or rename it if it is one", names[len(names)-1]))
		}
	}
	mayNameRows := r.header && rowNames == nil && !r.columns[0].Dropped // of the first column
	if mayNameRows && numbersItsRows(matrix.Values, shape) {
		return nil, r.errorIn(0, fmt.Errorf("column %q counts the rows: --drop it, or if it holds payoffs, --skip the header", columnNames[0]))
	}
	if mayNameRows && risesBesideASquare(matrix.Values, shape) {
		r.note("column %q counts as payoffs: --drop it if it names the rows", columnNames[0])
	}
	return &model.Source{
		Schema: schema.Schema{
			Format: r.format.Name, Layout: schema.Matrix, Features: len(matrix.Values), Shape: shape, Header: r.header,
			RowNames: rowNames, ColumnNames: columnNames,
		},
		Rows: 1, Entries: rows.Entries,
		Each: func(visit func(*model.Row) error) error { return visit(&matrix) },
	}, nil
}

func risesBesideASquare(payoffs []float64, shape []int) bool {
	for i := 1; i < shape[0]; i++ {
		if payoffs[i*shape[1]] <= payoffs[(i-1)*shape[1]] {
			return false
		}
	}
	return shape[1] == shape[0]+1
}

// numbersItsRows reports whether the first column counts from 0 or 1, for longer than chance would or beside a square.
func numbersItsRows(payoffs []float64, shape []int) bool {
	for i := range shape[0] {
		if payoffs[i*shape[1]] != payoffs[0]+float64(i) {
			return false
		}
	}
	return (payoffs[0] == 0 || payoffs[0] == 1) && (shape[0] > 3 || shape[0] > 1 && shape[1] == shape[0]+1)
}

func isGarbledNumber(word string) bool {
	return lex.ResemblesNumber([]byte(word)) || lex.IsInfinityWord([]byte(word))
}

// takeRowNames sets a game's first column aside, if it is an index or all words, and returns it.
func (r *reading) takeRowNames(ctx context.Context) ([]string, error) {
	if r.Layout != schema.Matrix || len(r.columns) < 2 || r.columns[0].Dropped {
		return nil, nil
	}
	c := r.columns[0]
	if !c.index && (c.wordCount < r.rows || slices.ContainsFunc(c.words, isGarbledNumber)) {
		return nil, nil
	}
	c.drop()
	if c.missing == r.rows {
		return nil, nil
	}
	r.note("the first column is taken for the names of the rows")
	var names []string
	err := r.each(ctx, func(b *raw.Block) error {
		for i := range b.Lines {
			names = append(names, cmp.Or(c.nameOf(r.cellOf(b, i, 0)), strconv.Itoa(len(names)+1)))
		}
		return nil
	})
	return uniqueNames(names, len(names)), err
}

// refuseTextColumns refuses a column with no number at all in a game or a market.
func (r *reading) refuseTextColumns() error {
	for _, c := range r.columns {
		if r.Layout == schema.Table || c.Dropped || c.wordCount == 0 || c.wordCount+c.missing < r.rows {
			continue
		}
		word := []byte(c.words[0])
		if isGarbledNumber(c.words[0]) {
			return r.errorAt(c.firstLines[0], "%s in column %q is no plain number: correct it, or leave the column out with --drop %s", lex.Excerpt(word), c.Name, quoted(c.Name))
		}
		return r.errorAt(c.firstLines[0], "column %q holds text, such as %s, where only numbers are of use: leave it out with --drop %s", c.Name, lex.Excerpt(word), quoted(c.Name))
	}
	return nil
}

// checkMarket refuses a scenario in which prices or costs are not defined.
func (e *encoder) checkMarket(ctx context.Context) error {
	market, err := e.schema.Market()
	if err != nil {
		return e.errorIn(0, err)
	}
	name := e.schema.FeatureNames()
	positive := append(append([]int{market.Demand, market.Elasticity}, market.Scale...), market.Beta...)
	return e.eachRow(ctx, func(row *model.Row, b *raw.Block, i int) error {
		for _, j := range positive {
			if row.Values[j] <= 0 {
				return e.errorAt(placeOf(b, i), "%s is %g: it must be positive", name(j), row.Values[j])
			}
		}
		return nil
	})
}

package table

import (
	"context"
	"fmt"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/model"
	"github.com/polyak-solver/polyak/internal/schema"
	"github.com/polyak-solver/polyak/internal/table/raw"
)

// stackSource has one row for each matrix of a stack.
func (r *reading) stackSource(ctx context.Context) *model.Source {
	return &model.Source{
		Schema: schema.Schema{Format: r.format.Name, Layout: r.Layout, Features: r.width, Shape: r.first.Shape},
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

// asMatrix makes the rows of a table one payoff matrix.
func (r *reading) asMatrix(rows *model.Source) (*model.Source, error) {
	shape := []int{rows.Rows, rows.Schema.Features}
	if err := checkGameSize(shape[0], shape[1]); err != nil {
		return nil, r.errorIn(0, err)
	}
	var matrix model.Row
	err := rows.Each(func(row *model.Row) error {
		matrix.Values = append(matrix.Values, row.Values...)
		return nil
	})
	return &model.Source{
		Schema: schema.Schema{Format: r.format.Name, Layout: schema.Matrix, Features: len(matrix.Values), Shape: shape, Header: r.header},
		Rows:   1, Entries: rows.Entries,
		Each: func(visit func(*model.Row) error) error { return visit(&matrix) },
	}, err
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

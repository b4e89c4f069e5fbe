package shard

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"sync"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/model"
	"github.com/polyak-solver/polyak/internal/schema"
)

// Row is one row of a table:
//
//	Values []float64 // the features; all of them, unless Sparse
//	Sparse bool
//	Index  []uint32  // the column of each value, ascending, if Sparse
//	Label  float64   // words are numbered from 0, in sorted order
//	Group  int32     // from 0
//	Weight float64   // as it was given; 1 if the table has none
//	Offset float64   // what is added to the row's score; 0 if the table has none
//
// row.Dot(x) is its product with the leading entries of x, and row.AddTo(dst, factor)
// adds a multiple of it to those of dst. Both serve dense and sparse rows.
type Row = model.Row

// Source is rows on their way into shards, for Build and Write.
type Source = model.Source

// Features is the number of columns in each row.
func (d *Dataset) Features() int { return d.Schema.Features }

// Locate returns the shard that holds a row, and that shard's first row.
func (d *Dataset) Locate(row int) (shard, first int, err error) {
	d.located.Do(func() {
		end := 0
		for _, s := range d.Shards {
			end += s.Rows
			d.ends = append(d.ends, end)
		}
	})
	if row < 0 || len(d.ends) == 0 || row >= d.ends[len(d.ends)-1] {
		return 0, 0, fmt.Errorf("there is no row %d: they go from 0 to %d", row, d.Rows-1)
	}
	// Most tables have shards of about equal length.
	if shard = row * len(d.ends) / d.ends[len(d.ends)-1]; row >= d.ends[shard] || shard > 0 && row < d.ends[shard-1] {
		shard, _ = slices.BinarySearch(d.ends, row+1)
	}
	return shard, d.ends[shard] - d.Shards[shard].Rows, nil
}

type rowBuffer struct {
	row    Row
	values []float64
}

var rowBuffers = sync.Pool{New: func() any { return new(rowBuffer) }}

// Each visits the given rows in turn. A Row is read-only, and valid only while it is visited.
// A table's rows may be dense in one shard and sparse in the next.
func (d *Dataset) Each(rows []int, visit func(i int, row *Row)) error {
	buffer := rowBuffers.Get().(*rowBuffer)
	defer rowBuffers.Put(buffer)
	var s *Shard
	first, row := 0, &buffer.row
	for _, i := range rows {
		if s == nil || i < first || i >= first+s.Matrix.Rows {
			shard, start, err := d.Locate(i)
			if err == nil {
				s, err = d.Shard(shard)
			}
			if first = start; err != nil {
				return err
			}
		}
		row.Index, row.Values = kernel.Row(&s.Matrix, int32(i-first), &buffer.values)
		if row.Sparse, row.Label, row.Group = s.Matrix.Sparse(), s.Labels[i-first], 0; s.Groups != nil {
			row.Group = s.Groups[i-first]
		}
		if row.Weight = 1; s.Weights != nil {
			row.Weight = s.Weights[i-first]
		}
		if row.Offset = 0; s.Offsets != nil {
			row.Offset = s.Offsets[i-first]
		}
		visit(i, row)
	}
	return nil
}

// FromRows makes a table of rows that are all dense or all sparse, and must not change until it is in shards.
// It has groups if any row's is not 0, and offsets likewise. Features are named by their number, from 1.
// It has no weights if they are all 0 or all 1. Otherwise rows of weight 0 are left out.
func FromRows(features int, rows []Row) (*Source, error) {
	if len(rows) == 0 || features < 0 || features > maxCount {
		return nil, fmt.Errorf("the table has %d rows and %d features: it must have a row, and from 0 to %d features", len(rows), features, maxCount)
	}
	source := &Source{Schema: schema.Schema{Format: "numpy", Layout: schema.Table, Features: features, IndexBase: 1, LabelName: "y"}}
	weighted := slices.ContainsFunc(rows, func(row Row) bool { return row.Weight != rows[0].Weight || row.Weight != 0 && row.Weight != 1 })
	labels, groups := classTally{}, classTally{}
	for i := range rows {
		if err := checkRow(&rows[i], features, rows[0].Sparse); err != nil {
			return nil, fmt.Errorf("row %d: %w", i, err)
		}
		weight := rows[i].Weight
		if !weighted {
			weight = 0
		} else if weight == 0 {
			continue
		}
		source.Rows, source.Schema.TotalWeight = source.Rows+1, source.Schema.TotalWeight+weight
		if source.Entries += int64(len(rows[i].Values)); len(labels) <= schema.MaxClasses {
			labels.add(rows[i].Label, weight)
		}
		if groups.add(float64(rows[i].Group), weight); rows[i].Offset != 0 {
			source.Schema.OffsetName = "offset"
		}
	}
	if total := source.Schema.TotalWeight; weighted && !(kernel.Finite(total) && kernel.Finite(float64(source.Rows)/total)) {
		return nil, fmt.Errorf("the weights add up to %g: scale them towards 1", total)
	}
	if len(labels) <= schema.MaxClasses {
		source.Schema.Classes = labels.sorted()
	}
	if groups[0].Count < source.Rows {
		source.Schema.Groups = groups.sorted()
		if last := source.Schema.Groups[len(groups)-1].Value; int(last) != len(groups)-1 {
			return nil, fmt.Errorf("there are %d groups, and one is numbered %g: they must count from 0, with none left out", len(groups), last)
		}
	}
	source.Each = func(visit func(*Row) error) error {
		for i := range rows {
			if weighted && rows[i].Weight == 0 {
				continue
			}
			if err := visit(&rows[i]); err != nil {
				return err
			}
		}
		return nil
	}
	return source, nil
}

func checkRow(row *Row, features int, sparse bool) error {
	switch j := kernel.FirstNonFinite(row.Values); {
	case j >= 0:
		return fmt.Errorf("value %d is %g: it must be finite", j, row.Values[j])
	case !kernel.Finite(row.Label):
		return fmt.Errorf("the label is %g: it must be finite", row.Label)
	case !kernel.Finite(row.Offset):
		return fmt.Errorf("the offset is %g: it must be finite", row.Offset)
	case !isWeight(row.Weight):
		return fmt.Errorf("the weight is %g: it must be finite and not negative", row.Weight)
	case row.Group < 0 || row.Group >= schema.MaxClasses:
		return fmt.Errorf("the group is %d: it must be from 0 to %d", row.Group, schema.MaxClasses-1)
	case row.Sparse != sparse || !sparse && row.Index != nil:
		return errors.New("the rows must all be dense, with no Index, or all be Sparse")
	case !sparse && len(row.Values) != features:
		return fmt.Errorf("it has %d values, and the table has %d features", len(row.Values), features)
	case sparse && len(row.Index) != len(row.Values):
		return fmt.Errorf("it has %d values and %d indices", len(row.Values), len(row.Index))
	}
	for e, j := range row.Index {
		if int(j) >= features || e > 0 && j <= row.Index[e-1] {
			return fmt.Errorf("it has the index %d: they must ascend, from 0 to at most %d", j, features-1)
		}
	}
	return nil
}

// classTally holds the count and the weight of each value.
type classTally map[float64]schema.Class

func (t classTally) add(value, weight float64) {
	t[value] = schema.Class{Count: t[value].Count + 1, Weight: t[value].Weight + weight}
}

func (t classTally) sorted() (classes []schema.Class) {
	for _, value := range slices.Sorted(maps.Keys(t)) {
		class := t[value]
		class.Name, class.Value = strconv.FormatFloat(value+0, 'f', -1, 64), value+0
		classes = append(classes, class)
	}
	return classes
}

// Package design holds what belongs to a product of a table with a vector, whatever is done with it: the walk over
// the shards, the columns' spreads, the centring, and the rows and columns that a Jacobian is made from.
package design

import (
	"sync"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/shard"
)

// Part is consecutive rows of a list that lie in one shard.
type Part struct {
	*shard.Shard
	Index, First int     // of the shard, and the place in the table of its first row
	Rows         []int32 // within the shard; valid only while it is visited
	Whole        bool    // they are all of the shard, in order
}

var localRows = sync.Pool{New: func() any { return new([]int32) }}

// Walk visits the rows in their order, and stops at the first error.
func Walk(data *shard.Dataset, rows []int, visit func(Part) error) (err error) {
	buffer := localRows.Get().(*[]int32)
	defer localRows.Put(buffer)
	*buffer = kernel.Resize(*buffer, len(rows))
	for len(rows) > 0 && err == nil {
		var p Part
		if p.Index, p.First, err = data.Locate(rows[0]); err == nil {
			p.Shard, err = data.Shard(p.Index)
		}
		if err == nil {
			p.take(rows, (*buffer)[:len(rows)])
			rows, err = rows[len(p.Rows):], visit(p)
		}
	}
	return err
}

func (p *Part) take(rows []int, local []int32) {
	size, displaced := uint(p.Matrix.Rows), 0
	for k, row := range rows {
		if row -= p.First; uint(row) >= size {
			local = local[:k]
			break
		}
		local[k], displaced = int32(row), displaced|(row^k)
	}
	p.Rows, p.Whole = local, displaced == 0 && len(local) == int(size)
}

package design

import (
	"slices"
	"sync"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/shard"
)

// Ruler measures a row from the columns' means, in units of their spreads.
type Ruler struct{ centre, factors []float64 }

// Ruler counts the given columns alone, or all if there are none.
func (s Spread) Ruler(ridge float64, columns ...int) Ruler {
	r := Ruler{s.Mean, make([]float64, len(s.Mean))}
	for j, second := range s.Second {
		if _, counts := slices.BinarySearch(columns, j); second+ridge > 0 && (counts || columns == nil) {
			r.factors[j] = s.Mass / (second + ridge)
		}
	}
	return r
}

// Lengths keeps the rows' squared lengths by shard, which spares each draw a pass. It is safe for concurrent use.
type Lengths []shardLengths

type shardLengths struct {
	sync.Mutex
	of     *shard.Shard // a file that has changed is another
	ruler  Ruler
	values []float64
}

// NewLengths has room for each shard.
func NewLengths(data *shard.Dataset) Lengths { return make(Lengths, len(data.Shards)) }

// Of returns the squared length of each of a part's rows. The result must not be changed.
func (l Lengths) Of(part *Part, r Ruler, sweeper *kernel.Sweeper) []float64 {
	kept := new(shardLengths)
	if part.Whole {
		kept = &l[part.Index]
	}
	kept.Lock()
	defer kept.Unlock()
	if kept.of != part.Shard || !slices.Equal(kept.ruler.centre, r.centre) || !slices.Equal(kept.ruler.factors, r.factors) {
		values := make([]float64, len(part.Rows))
		sweeper.Lengths(&part.Matrix, part.Rows, r.centre, r.factors, values)
		kept.of, kept.ruler, kept.values = part.Shard, Ruler{slices.Clone(r.centre), slices.Clone(r.factors)}, values
	}
	return kept.values
}

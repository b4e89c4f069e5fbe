package shard

import (
	"cmp"
	"context"
	"errors"
	"sort"

	"golang.org/x/sync/errgroup"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/model"
)

// span is the rows of one shard, in a source that can be read anywhere.
type span struct {
	runs       model.Runs
	first, end int
	entries    int64
}

func (s span) each(visit func(*model.Run) error) error { return s.runs.Each(s.first, s.end, visit) }

// inParallel makes the same shards as inOrder, each on one goroutine.
func (c *cutter) inParallel(ctx context.Context, runs model.Runs, threads int) ([]Entry, error) {
	spans, err := c.spans(runs)
	if err != nil {
		return nil, err
	}
	entries, spare := make([]Entry, c.count), c.spareDrafts()
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(threads)
	for i, s := range spans {
		group.Go(func() error {
			if ctx.Err() != nil {
				return context.Cause(ctx)
			}
			image, h, err := s.encodeDirectly(&c.source.Schema)
			if errors.Is(err, errNeedsDraft) {
				d := <-spare
				image, h, err = s.encodeThrough(d)
				spare <- d
			}
			if err == nil {
				entries[i], err = c.deliver(i, image, h)
			}
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	return entries, runs.Verify()
}

func (c *cutter) spans(runs model.Runs) (spans []span, err error) {
	before := func(row int) int64 {
		entries, failure := runs.EntriesBefore(row)
		err = cmp.Or(err, failure)
		return entries
	}
	first := 0
	for i := range c.count {
		least, most := first+1, c.source.Rows-(c.count-i-1)
		end := least + sort.Search(most-least, func(k int) bool { return c.endsShard(i, least+k, before(least+k)) })
		spans, first = append(spans, span{runs, first, end, before(end) - before(first)}), end
	}
	return spans, err
}

var errNotFinite = errors.New("a value is not finite")

func (s span) encodeThrough(d *draft) ([]byte, header, error) {
	d.reset()
	err := s.each(func(run *model.Run) error {
		d.addRun(run)
		return nil
	})
	if err != nil {
		return nil, header{}, err
	} else if kernel.FirstNonFinite(d.values) >= 0 {
		return nil, header{}, errNotFinite
	}
	return d.encode()
}

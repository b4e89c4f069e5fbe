package shard

import (
	"cmp"
	"context"
	"sort"

	"golang.org/x/sync/errgroup"

	"github.com/polyak-solver/polyak/internal/model"
)

// inOrder walks the source row by row. One shard is encoded while the next is read.
func (c *cutter) inOrder(ctx context.Context) ([]Entry, error) {
	spare := c.spareDrafts()
	var drafts []*draft
	for range cap(spare) {
		drafts = append(drafts, <-spare)
		spare <- drafts[len(drafts)-1]
	}
	full := make(chan *draft, cap(spare))
	var entries []Entry
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error {
		defer close(full)
		return c.fillDrafts(ctx, spare, full)
	})
	group.Go(func() error {
		for d := range full {
			image, h, err := d.encode()
			if err != nil {
				return err
			}
			entry, err := c.deliver(len(entries), image, h)
			if err != nil {
				return err
			}
			entries = append(entries, entry)
			spare <- d
		}
		return nil
	})
	err := group.Wait()
	for _, d := range drafts {
		err = cmp.Or(err, d.leaveHome())
	}
	return entries, err
}

// denseRows is the length of shard i, which starts at row first, if every row is dense.
func (c *cutter) denseRows(i, first int) int {
	return 1 + sort.Search(c.source.Rows-first-(c.count-i), func(k int) bool {
		end := first + 1 + k
		return c.endsShard(i, end, int64(end)*int64(c.source.Schema.Features))
	})
}

func (c *cutter) fillDrafts(ctx context.Context, spare <-chan *draft, full chan<- *draft) error {
	var current *draft
	var entries int64
	rows, made := 0, 0
	return c.source.Each(func(row *model.Row) error {
		if current == nil {
			select {
			case current = <-spare:
			case <-ctx.Done():
				return context.Cause(ctx)
			}
			if !row.Sparse && made < c.count {
				current.makeHome(c.denseRows(made, rows))
			}
			current.reset()
		}
		current.add(row)
		if rows, entries = rows+1, entries+int64(len(row.Values)); c.endsShard(made, rows, entries) {
			full <- current
			current, made = nil, made+1
		}
		return nil
	})
}

package shard

import (
	"context"

	"golang.org/x/sync/errgroup"

	"github.com/polyak-solver/polyak/internal/model"
)

// inOrder walks the source row by row. One shard is encoded while the next is read.
func (c *cutter) inOrder(ctx context.Context) ([]Entry, error) {
	spare := c.spareDrafts()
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
	return entries, err
}

func (c *cutter) fillDrafts(ctx context.Context, spare <-chan *draft, full chan<- *draft) error {
	var current *draft
	var entries int64
	rows, made := 0, 0
	return c.source.Each(func(row *model.Row) error {
		if current == nil {
			select {
			case current = <-spare:
				current.reset()
			case <-ctx.Done():
				return context.Cause(ctx)
			}
		}
		current.add(row)
		if rows, entries = rows+1, entries+int64(len(row.Values)); c.endsShard(made, rows, entries) {
			full <- current
			current, made = nil, made+1
		}
		return nil
	})
}

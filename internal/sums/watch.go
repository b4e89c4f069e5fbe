package sums

import (
	"context"
	"time"

	"github.com/polyak-solver/polyak/algorithms"
)

// Round is one sum that a solve asked for.
type Round struct {
	Kind          Kind
	Batch         algorithms.Batch
	Input, Length int
	Rows          int // that went into it
	Began, Ended  time.Time
}

type watcherKey struct{}

// WithWatcher has a solve under the context tell of each round, so that the simulator can replay it.
func WithWatcher(ctx context.Context, watch func(Round)) context.Context {
	return context.WithValue(ctx, watcherKey{}, watch)
}

// WatcherOf is nil if nobody watches.
func WatcherOf(ctx context.Context) func(Round) {
	watch, _ := ctx.Value(watcherKey{}).(func(Round))
	return watch
}

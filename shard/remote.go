package shard

import (
	"context"
	"errors"
	"sync"

	"github.com/polyak-solver/polyak/internal/model"
	"github.com/polyak-solver/polyak/internal/objects/cache"
)

// remote is the shards of a data set that lies elsewhere. Each is fetched when it is first
// held, and may be evicted whenever it is not.
type remote struct {
	data   *Dataset
	origin Origin
	copies *cache.Cache
	loans  []loan
}

// loan is the state of one shard.
type loan struct {
	mu       sync.Mutex
	holds    int
	revision int
	current  *replica   // pinned while there are holds
	retired  []*replica // found changed, but a holder may still be reading them
}

func (r *remote) lend(ctx context.Context, i int) error {
	l := &r.loans[i]
	l.mu.Lock()
	defer l.mu.Unlock()
	return r.hold(ctx, i)
}

func (r *remote) hold(ctx context.Context, i int) error {
	l := &r.loans[i]
	if l.holds == 0 && l.current != nil && (!l.current.file.Pin() || l.current.hasChanged()) {
		l.current.close()
		l.current = nil
	}
	err := r.ensure(ctx, i)
	if err == nil {
		l.holds++
	}
	return err
}

func (r *remote) ensure(ctx context.Context, i int) (err error) {
	if l := &r.loans[i]; l.current == nil {
		l.current, err = r.replicate(ctx, r.data.Shards[i])
	}
	if err == nil || errors.Is(err, context.Cause(ctx)) {
		return err
	}
	return &model.ShardError{Shard: i, Err: err}
}

func (r *remote) takeBack(i int) {
	l := &r.loans[i]
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.holds--; l.holds > 0 {
		return
	}
	if l.current != nil && l.current.file != nil {
		l.current.file.Unpin()
	} else {
		l.retire()
	}
	l.closeRetired()
}

func (l *loan) retire() {
	if l.current != nil {
		l.retired, l.current = append(l.retired, l.current), nil
	}
}

func (l *loan) closeRetired() {
	for _, old := range l.retired {
		old.close()
	}
	l.retired = nil
}

// shard holds a shard for good if nobody holds it, as there is no telling when the caller is done.
func (r *remote) shard(i int) (*Shard, error) {
	l := &r.loans[i]
	l.mu.Lock()
	defer l.mu.Unlock()
	fetch := r.ensure
	if l.holds == 0 {
		fetch = r.hold
	}
	if err := fetch(context.Background(), i); err != nil {
		return nil, err
	}
	return l.current.shard, nil
}

func (r *remote) revision(i int) int {
	l := &r.loans[i]
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.holds > 0 && l.current != nil && l.current.hasChanged() {
		l.retire()
		l.revision++
	}
	return l.revision
}

func (r *remote) close() {
	for i := range r.loans {
		r.loans[i].retire()
		r.loans[i].closeRetired()
	}
}

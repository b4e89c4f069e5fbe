package reduce

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"
	"runtime/debug"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/model"
	"github.com/polyak-solver/polyak/internal/sums"
	"github.com/polyak-solver/polyak/shard"
)

const (
	// worthWaking is the least work that pays for waking another thread. The clock
	// decides only who adds, never in what order.
	worthWaking = 60 * time.Microsecond

	// Threads share out finer pieces while those, in float64s, fit this.
	spareSums = 1 << 19

	// Loading waits on a disk or a network, and so gains from more goroutines than there are cores.
	leastLoaders = 4
)

// Job is one sum over some nodes of the tree.
type Job struct {
	Kind       sums.Kind
	Input      []float64
	Counts     []uint32 // the batch's rows in each shard; empty for every row once
	Seed, Draw uint64
	Nodes      []Span
	Clustered  bool // a few shards have all the work. Only the coordinator knows
}

// Class groups jobs of about equal cost.
func (j *Job) Class() int {
	if j.Clustered {
		return 3*int(j.Kind) + 2
	}
	return 3*int(j.Kind) + min(len(j.Counts), 1)
}

// drawnFrom counts the shards under a node that have rows in the job.
func (j *Job) drawnFrom(node Span) (shards int) {
	if len(j.Counts) == 0 {
		return node.size()
	}
	for _, count := range j.Counts[node.Lo:node.Hi] {
		shards += int(min(count, 1))
	}
	return shards
}

// empty reports whether the batch has no row under a node.
func (j *Job) empty(node Span) bool {
	return len(j.Counts) > 0 && !slices.ContainsFunc(j.Counts[node.Lo:node.Hi], func(count uint32) bool { return count > 0 })
}

// add adds one of the job's sums to another.
func (j *Job) add(dst, src []float64) { sums.Add(j.Kind, dst, src) }

// Classes is the number of classes.
const Classes = 3 * int(sums.Kinds)

// Engine runs one job at a time on several threads. In a steady loop it does not allocate.
type Engine struct {
	model   *sums.Model
	remote  bool    // shards must be held while they are read
	firsts  []int   // the first row of each shard
	loaded  []bool  // by shard
	batch   []drawn // by shard
	threads []*thread
	cost    [Classes]time.Duration

	ctx    context.Context
	job    *Job
	pieces []Part
	spare  []float64
	taken  atomic.Int64
	busy   sync.WaitGroup
}

type thread struct {
	*Engine
	sampler shard.Sampler
	picks   []int32
	stack   [][]float64
	rows    []int
	help    func()
	spent   time.Duration
	err     error
}

// NewEngine prepares to sum m. 0 threads is one for each core.
func NewEngine(m *sums.Model, threads int) *Engine {
	if threads == 0 {
		threads = runtime.GOMAXPROCS(0)
	}
	e, first := &Engine{model: m, remote: m.Data != nil && m.Data.IsRemote(), loaded: make([]bool, len(m.ShardRows)), batch: make([]drawn, len(m.ShardRows))}, 0
	for _, rows := range m.ShardRows {
		e.firsts, first = append(e.firsts, first), first+rows
	}
	for range min(threads, len(m.ShardRows)) {
		t := &thread{Engine: e}
		t.help = func() {
			defer e.busy.Done()
			t.work()
		}
		e.threads = append(e.threads, t)
	}
	return e
}

// Threads is how many threads the engine can use.
func (e *Engine) Threads() int { return len(e.threads) }

// Load has the shards of some nodes read and verified. It returns the time that took, or 0 if all had been before.
func (e *Engine) Load(ctx context.Context, nodes []Span) (time.Duration, error) {
	if e.model.Store == nil || !slices.ContainsFunc(nodes, func(node Span) bool { return slices.Contains(e.loaded[node.Lo:node.Hi], false) }) {
		return 0, nil
	}
	began := time.Now()
	group, failed := errgroup.WithContext(ctx)
	group.SetLimit(max(len(e.threads), leastLoaders))
	for _, node := range nodes {
		for i := node.Lo; i < node.Hi && failed.Err() == nil; i++ {
			group.Go(func() error {
				err := e.loadShard(failed, i)
				e.loaded[i] = err == nil
				return err
			})
		}
	}
	err := group.Wait()
	return max(time.Since(began), 1), cmp.Or(err, ctx.Err())
}

func (e *Engine) loadShard(ctx context.Context, i int) (err error) {
	if !e.remote {
		_, err = e.model.Store.Shard(i)
	} else if err = e.model.Data.Hold(ctx, i); err == nil {
		e.model.Data.Release(i)
	}
	return err
}

// Sum writes the sum over each of the job's nodes to out, one after the other.
func (e *Engine) Sum(ctx context.Context, out []float64, job *Job) error {
	e.ctx, e.job = ctx, job
	threads := e.threads
	if cost := e.cost[job.Class()]; cost > 0 && cost < worthWaking {
		threads = threads[:1]
	}
	e.divide(out, len(threads))
	threads = threads[:min(len(threads), len(e.pieces))]
	e.taken.Store(0)
	e.busy.Add(len(threads) - 1)
	for _, t := range threads[1:] {
		go t.help()
	}
	threads[0].work()
	e.busy.Wait()

	e.cost[job.Class()] = 0
	var err error
	for _, t := range threads {
		// One thread's being cancelled must not hide another's failure.
		if t.err != nil && (err == nil || errors.Is(err, context.Canceled)) {
			err = t.err
		}
	}
	if err != nil {
		return err
	}
	for _, t := range threads {
		e.cost[job.Class()] += t.spent
	}
	rest := e.pieces
	for _, node := range job.Nodes {
		rest = Combine(node, rest, job)
	}
	return nil
}

// divide cuts the nodes into pieces for the threads. The first piece of a node sums straight into out.
func (e *Engine) divide(out []float64, threads int) {
	length, shards := len(out)/len(e.job.Nodes), 0
	for _, node := range e.job.Nodes {
		shards += e.job.drawnFrom(node)
	}
	grain := shards
	if threads > 1 {
		grain = max(1, shards/min(max(spareSums/length, threads), 16*threads))
	}
	e.pieces = e.pieces[:0]
	for i, node := range e.job.Nodes {
		first := len(e.pieces)
		e.split(node, grain, false)
		e.pieces[first].Sum = out[i*length:][:length]
	}
	stride := length + 16 // threads must not share a cache line
	e.spare = kernel.Resize(e.spare, (len(e.pieces)-len(e.job.Nodes))*stride)
	spare := e.spare
	for i := range e.pieces {
		if e.pieces[i].Sum == nil {
			e.pieces[i].Sum, spare = spare[:length], spare[stride:]
		}
	}
}

// split keeps only the first piece that has no rows. Its zeros turn a −0 into 0, and those of any others would change nothing.
func (e *Engine) split(node Span, grain int, hadEmpty bool) (hasEmpty bool) {
	shards := e.job.drawnFrom(node)
	if shards > grain {
		left, right := node.Children()
		return e.split(right, grain, e.split(left, grain, hadEmpty))
	}
	if shards > 0 || !hadEmpty {
		e.pieces = append(e.pieces, Part{Span: node})
	}
	return hadEmpty || shards == 0
}

func (t *thread) work() {
	began := time.Now()
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() { t.spent = time.Since(began) }()
	for t.err = nil; t.err == nil; {
		i := int(t.taken.Add(1)) - 1
		if i >= len(t.pieces) {
			return
		}
		t.err = t.sumPiece(t.pieces[i])
	}
	t.taken.Store(int64(len(t.pieces)))
}

// sumPiece passes over the shards that have no row in the batch. Adding their zeros
// would only turn a −0 into 0, and one addition at the end does the same.
func (t *thread) sumPiece(p Part) error {
	if t.job.empty(p.Span) {
		clear(p.Sum)
		return t.ctx.Err()
	}
	t.draw(p.Span)
	err := t.sumNode(p.Sum, p.Span, 0)
	if err == nil && len(t.job.Counts) > 0 && slices.Contains(t.job.Counts[p.Lo:p.Hi], 0) {
		sums.AddZero(t.job.Kind, p.Sum)
	}
	return err
}

func (t *thread) sumNode(sum []float64, node Span, depth int) error {
	if node.size() == 1 {
		return t.sumShard(sum, node.Lo)
	}
	left, right := node.Children()
	if t.job.empty(left) {
		return t.sumNode(sum, right, depth)
	} else if t.job.empty(right) {
		return t.sumNode(sum, left, depth)
	}
	if err := t.sumNode(sum, left, depth); err != nil {
		return err
	}
	if depth == len(t.stack) {
		t.stack = append(t.stack, nil)
	}
	t.stack[depth] = kernel.Resize(t.stack[depth], len(sum))
	if err := t.sumNode(t.stack[depth], right, depth+1); err != nil {
		return err
	}
	t.job.add(sum, t.stack[depth])
	return nil
}

// sumShard keeps a sum only if the shard's file stood still meanwhile. Otherwise the file is read and verified anew.
func (t *thread) sumShard(sum []float64, i int) error {
	const tries = 3
	if t.model.Store == nil {
		return t.addShard(sum, i)
	}
	for range tries {
		if changed, err := t.tryShard(sum, i); !changed {
			return err
		}
	}
	return &model.ShardError{Shard: i, Err: fmt.Errorf("the file of shard %d keeps changing", i)}
}

func (t *thread) tryShard(sum []float64, i int) (changed bool, err error) {
	if t.remote {
		if err := t.model.Data.Hold(t.ctx, i); err != nil {
			return false, err
		}
		defer t.model.Data.Release(i)
	}
	revision := t.model.Store.Revision(i)
	err = t.addShard(sum, i)
	return t.model.Store.Revision(i) != revision, err
}

func (t *thread) addShard(sum []float64, i int) (err error) {
	if err := t.ctx.Err(); err != nil {
		return err
	}
	// A user's panic, or a file cut short under its mapping, fails the sum and not the worker.
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic in shard %d: %v", i, cause)
		}
	}()
	clear(sum)
	return t.model.Sums[t.job.Kind].Add(sum, t.job.Input, t.rowsOf(i))
}

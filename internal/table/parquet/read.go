package parquet

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/table/raw"
)

const (
	batchCells   = 1 << 16 // stay in cache while columns become rows
	leastRows    = 8
	mostRows     = 4096
	maxLanes     = 8
	batchesInUse = 3
)

// batch is a block, and what each lane has to add to it.
type batch struct {
	raw.Block
	shares []share
}

type share struct {
	words []raw.Word
	text  []byte // behind the words
}

// lane decodes neighbouring columns on one goroutine.
type lane struct {
	cursors []*cursor
	columns []raw.Column
	width   int
	decimal string

	// Of the current batch. first is its first row, from 1.
	share
	first, rows int
	values      []float64
	marks       []raw.Marks
	err         error

	slots         []int // places in values
	bits, indices []uint64
	arrays        [][]byte
	digits        []byte
}

// Read decodes the columns of one batch on all cores while the batch before it is visited.
func (r *reader) Read(ctx context.Context, plan raw.Plan, visit func(*raw.Block) error) error {
	cursors, err := r.cursors(plan)
	if err != nil {
		return err
	}
	spare, full := make(chan *batch, batchesInUse), make(chan *batch, batchesInUse)
	for range batchesInUse {
		spare <- &batch{}
	}
	d := &decoding{reader: r, cursors: cursors, lanes: r.lanes(plan, cursors), spare: spare, full: full}
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	var decoder errgroup.Group
	decoder.Go(func() error {
		defer close(full)
		return d.run(ctx)
	})
	for b := range full {
		if err := visit(&b.Block); err != nil {
			stop()
			_ = decoder.Wait() // its rows come later
			return err
		}
		spare <- b
	}
	return decoder.Wait()
}

// cursors opens the fields that a plan needs.
func (r *reader) cursors(plan raw.Plan) (cursors []*cursor, _ error) {
	var skipped *cursor
	for _, f := range r.fields {
		c := &cursor{pages: pages{field: f}, columns: plan.Columns[f.cell:][:f.length]}
		kept, needed := false, false
		for _, column := range c.columns {
			if !column.Dropped {
				kept, needed, c.anyVerbatim = true, needed || !column.WordsSuffice, c.anyVerbatim || column.Verbatim
			}
		}
		switch {
		case !kept:
		case f.refusal != "":
			return nil, fmt.Errorf("column %q holds %s: --drop it", f.name, f.refusal)
		case needed || c.anyVerbatim || r.showsWords(f):
			cursors = append(cursors, c)
		default:
			skipped = c
		}
	}
	if cursors == nil && skipped == nil && !plan.RowsSuffice {
		return nil, errors.New("all of its columns are left out")
	} else if cursors == nil && skipped != nil { // the count of rows is only a claim until a column bears it out
		cursors = append(cursors, skipped)
	}
	return cursors, nil
}

// showsWords reports whether the footer tells of cells that are no numbers.
func (r *reader) showsWords(f *field) bool {
	return f.kind == kindText || f.kind == kindBoolean || slices.ContainsFunc(r.groups, func(g rowGroup) bool {
		c := &g.Columns[f.leaf].Chunk
		return c.Statistics.Nulls > 0 || c.Entries != g.Rows*int64(f.length)
	})
}

func (r *reader) lanes(plan raw.Plan, cursors []*cursor) []*lane {
	lanes := make([]*lane, min(runtime.GOMAXPROCS(0), maxLanes, len(cursors)))
	step := min(max(windowBudget/max(len(cursors), 1), leastWindow), mostWindow)
	for i := range lanes {
		own := cursors[i*len(cursors)/len(lanes) : (i+1)*len(cursors)/len(lanes)]
		lanes[i] = &lane{cursors: own, columns: plan.Columns, width: r.head.Width, decimal: r.decimal}
		for _, c := range own {
			c.window, c.indices = window{file: r.file, step: step}, &lanes[i].indices
		}
	}
	return lanes
}

// decoding is one pass over a file.
type decoding struct {
	*reader
	cursors  []*cursor
	lanes    []*lane
	spare    <-chan *batch
	full     chan<- *batch
	done     int    // rows
	together []byte // the short chunks of the current row group
}

func (d *decoding) run(ctx context.Context) error {
	step := min(max(batchCells/d.head.Width, leastRows), mostRows)
	for i := range d.groups {
		g := &d.groups[i]
		if err := d.startGroup(g); err != nil {
			return err
		}
		for end := d.done + int(g.Rows); d.done < end; {
			select {
			case <-ctx.Done():
				return context.Cause(ctx)
			case b := <-d.spare:
				if err := d.fill(b, min(step, end-d.done)); err != nil {
					return err
				}
				d.full <- b
			}
		}
		for _, c := range d.cursors {
			if !c.exhausted() { // only a list can be left over
				return c.uneven(d.done)
			}
		}
	}
	return nil
}

func (d *decoding) startGroup(g *rowGroup) (err error) {
	windows := make([]*window, len(d.cursors))
	for i, c := range d.cursors {
		if err := c.startChunk(g); err != nil {
			return c.blame(err)
		}
		windows[i] = &c.window
	}
	d.together, err = readTogether(windows, d.together)
	return err
}

func (d *decoding) fill(b *batch, rows int) (err error) {
	b.Reset()
	b.Values, b.Marks = kernel.Resize(b.Values, rows*d.head.Width), kernel.Resize(b.Marks, d.head.Width)
	b.shares = kernel.Resize(b.shares, len(d.lanes))
	clear(b.Marks)
	for i := range rows {
		b.Lines = append(b.Lines, int64(d.done+i+1))
	}
	var others sync.WaitGroup
	for i, l := range slices.Backward(d.lanes) {
		l.share = share{b.shares[i].words[:0], b.shares[i].text[:0]}
		l.first, l.rows, l.values, l.marks = d.done+1, rows, b.Values, b.Marks
		if i > 0 {
			others.Go(l.fill)
		} else {
			l.fill()
		}
	}
	others.Wait()
	for i, l := range d.lanes {
		b.shares[i], b.Words, err = l.share, append(b.Words, l.words...), cmp.Or(err, l.err)
	}
	d.done += rows
	return err
}

func (l *lane) fill() {
	for _, c := range l.cursors {
		if l.err = c.blame(c.fill(l)); l.err != nil {
			return
		}
	}
}

package table

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/polyak-solver/polyak/internal/schema"
	"github.com/polyak-solver/polyak/internal/table/numpy"
	"github.com/polyak-solver/polyak/internal/table/raw"
)

func (r *reading) scan(ctx context.Context, paths []string) error {
	if err := r.check(); err != nil {
		return err
	}
	files, err := expandFolders(ctx, paths)
	if err != nil {
		return err
	}
	paths = nil
	for file, f := range files {
		paths = append(paths, f.path)
		if r.files = append(r.files, f.path); f.path == "-" {
			r.files[file] = "standard input"
		}
	}
	for file := 0; file < len(paths) && (r.format == nil || r.format.OpenMatrix == nil); file++ {
		if err := r.scanFile(ctx, paths, file, files[file]); err != nil {
			return err
		}
	}
	if err := r.refuseCut(); err != nil {
		return err
	}
	if err := r.concludeWeights(); err != nil {
		return r.errorIn(0, err)
	}
	if r.rows == 0 {
		return r.errorIn(0, errors.New("it has no rows of data"))
	}
	return nil
}

// scanFile reads one file. A sparse matrix takes all the files after it along.
func (r *reading) scanFile(ctx context.Context, paths []string, file int, f tableFile) error {
	in, err := r.openInput(file, f)
	if err != nil {
		return r.errorIn(file, err)
	}
	defer in.Close()
	var reader raw.Reader
	if err = r.takeFormat(file, in); in.IsStream && r.mayReadTwice() {
		r.streams[file] = in.Record()
	}
	if err == nil && r.format.OpenMatrix != nil {
		if f.partitions != nil {
			return r.errorIn(file, r.cannotPartition(f.partitions))
		}
		return r.scanMatrices(ctx, paths, file, in)
	} else if err == nil {
		reader, err = r.open(in, paths[file+1:])
	}
	if err == nil {
		err = f.checkLogged(in, reader)
	}
	if err == nil {
		reader, err = r.withPartitions(reader, f)
	}
	if errors.Is(err, raw.ErrNoTable) {
		return nil
	} else if err != nil {
		return r.locate(file, err)
	}
	return r.scanRows(ctx, file, f, reader)
}

func (r *reading) openInput(file int, f tableFile) (*raw.Input, error) {
	if r.hindsight != nil && r.hindsight.copies[file] != nil {
		return r.hindsight.copies[file].Open(&r.scratch)
	}
	return raw.OpenListed(f.path, f.listed, r.Stdin, &r.scratch)
}

func (r *reading) scanRows(ctx context.Context, file int, f tableFile, reader raw.Reader) (err error) {
	head := reader.Head()
	f.keepLabelOffKeys(&head)
	for _, note := range head.Notes {
		r.note("%s: %s", r.files[file], note)
	}
	isFirst := r.first == nil
	if err := r.takeHead(file, &head); err != nil {
		return r.errorIn(file, err)
	}
	if isFirst {
		if err = r.findBeside(reader, &head); err == nil {
			r.selectColumns()
			r.chooseSpellings(&head)
			r.probed = r.probeCell()
		}
	} else {
		err = r.matchBeside(&head)
	}
	if err != nil {
		return r.errorIn(file, err)
	}
	p := part{Reader: reader, file: file}
	if !r.format.Rereadable {
		return r.read(ctx, p, false, r.weighing(true, func(b *raw.Block) error {
			if err := r.absorb(b); err != nil {
				return err
			}
			return r.spool.keep(b, &r.scratch)
		}))
	}
	before := r.rows
	if head.Shape != nil {
		r.rows += head.Matrices
	} else {
		// Dense numbers have nothing to tell yet, so they are first read when they are walked.
		err = r.read(ctx, p, r.labelsLieApart() || r.format.Named && r.Missing == "", r.weighing(true, r.absorb))
	}
	p.rows = r.rows - before
	r.parts = append(r.parts, p)
	return err
}

// labelsLieApart reports whether labels can be read without the dense numbers beside them.
func (r *reading) labelsLieApart() bool {
	return r.format.Rereadable && !r.format.Named && !r.format.Sparse && r.labelCell < 0 && r.weightCell < 0
}

func (r *reading) takeFormat(file int, in *raw.Input) error {
	format, err := detect(in, findFormat(r.Format), r.format)
	if format == &numpy.Format && r.takesArraysForColumns() {
		format = cmp.Or(numpy.FormatOfColumns(in, raw.Request{Layout: r.Layout, Label: r.Label}), format)
	}
	switch {
	case err != nil:
		return err
	case format == nil:
		r.note("%s is empty", r.files[file])
		r.empty = append(r.empty, file)
		return raw.ErrNoTable
	case r.format != nil && format.Name == r.format.Name && format.Sparse != r.format.Sparse:
		return fmt.Errorf("only one of it and %s has sparse columns: give them in every file, or in none", r.files[r.firstFile])
	case r.format != nil && format != r.format && format.Name == r.format.Name:
		return fmt.Errorf("only one of it and %s has the array X: give it in every file, or in none", r.files[r.firstFile])
	case r.format != nil && format != r.format:
		return fmt.Errorf("it is in %s format, and the files before it in %s format", format.Name, r.format.Name)
	}
	r.format = format
	return nil
}

// takesArraysForColumns is false for a built-in problem, which asks an .npz for X and y.
func (r *reading) takesArraysForColumns() bool {
	return r.Game != nil || r.Layout == "" || r.format != nil && r.format.Named && r.format.Name == numpy.Format.Name ||
		r.stored != nil && r.stored.Header
}

func (r *reading) open(in *raw.Input, later []string) (raw.Reader, error) {
	switch format := r.format; {
	case format.Text && r.Layout == schema.Affine:
		return nil, errors.New("it is text, and affine needs an .npz with the arrays M and b, or a sparse matrix and a vector")
	case format.Sparse && cmp.Or(r.Layout, schema.Table) != schema.Table:
		return nil, r.cannotHold()
	}
	return r.format.Open(in, raw.Request{
		Layout: r.Layout, Delimiter: r.Delimiter, Decimal: r.Decimal, Header: r.Header, Label: r.Label,
		Sheet: r.Sheet, Skip: r.Skip, Markers: r.markers.given, Typed: r.Typed,
		Offsets: r.takesOffsets(), Scoring: r.stored != nil, Unlabelled: r.unlabelled(), LabelOptional: r.labelOptional(), Names: r.expectedNames(), LeavesOut: r.leavesOut,
		ListLength: func(list string) (int, error) { return r.listLength(list, later) },
	})
}

// read visits the blocks of one file. Only the reader's own errors gain the file's name.
func (r *reading) read(ctx context.Context, p part, skipCells bool, visit func(*raw.Block) error) error {
	plan := raw.Plan{SkipCells: skipCells && !r.format.Named, RowsSuffice: r.forGame()}
	for cell, c := range r.columns {
		plan.Columns = append(plan.Columns, c.Column)
		plan.Columns[cell].WordsSuffice = skipCells && cell != r.labelCell && cell != r.weightCell && cell != r.probed && r.markers.numbers == nil
	}
	var stopped error
	err := p.Read(ctx, plan, func(b *raw.Block) error {
		if stopped = context.Cause(ctx); stopped == nil && len(b.Lines) > 0 {
			b.File = p.file
			r.blankMarkers(b)
			stopped = visit(b)
		}
		return stopped
	})
	switch {
	case stopped != nil:
		return stopped
	case err == nil || errors.Is(err, context.Cause(ctx)):
		return err
	}
	return r.locate(p.file, err)
}

// absorb takes the blocks of the first reading in order, and numbers their words.
func (r *reading) absorb(b *raw.Block) error {
	if err := r.numberWords(b); err != nil {
		return err
	}
	for j, marks := range b.Marks {
		r.columns[j].mark(marks, b.File)
	}
	if b.ZeroIndex > 0 && r.zeroIndex.line == 0 {
		r.zeroIndex = place{b.File, b.ZeroIndex}
	}
	r.width, r.gaps = max(r.width, b.Width), r.gaps || b.Gaps
	r.rows, r.entries = r.rows+len(b.Lines), r.entries+int64(len(b.Values))
	for i := range b.Lines {
		if r.probed >= 0 {
			r.probe.add(b.Values[i*r.width+r.probed])
		}
		weight := r.weightOf(b, i)
		if r.totalWeight += weight; r.label != nil {
			r.classes.add(r.labelOf(b, i), weight)
		}
	}
	return nil
}

func (r *reading) homeOf(b *raw.Block, w raw.Word) (*column, *float64) {
	switch w.Cell {
	case raw.LabelWord:
		return r.label, &b.Labels[w.Row]
	case raw.GroupWord:
		return r.group, &b.Groups[w.Row]
	}
	if !r.format.Sparse {
		return r.columns[w.Cell], &b.Values[w.Row*r.width+w.Cell]
	}
	index, values := b.SparseRow(w.Row)
	at, _ := slices.BinarySearch(index, uint32(w.Cell))
	return r.columns[w.Cell], &values[at]
}

func (r *reading) numberWords(b *raw.Block) error {
	for _, w := range b.Words {
		c, cell := r.homeOf(b, w)
		at := placeOf(b, w.Row)
		if *cell = c.intern(w.Text, at); len(c.words) > MaxCategories {
			return r.errorAt(at, "column %q has more than %d different words, the limit for categories: if they are identifiers, --drop it", c.Name, MaxCategories)
		}
	}
	return nil
}

var errChanged = errors.New("it changed while it was being read")

// recallWords gives words the numbers that they had in the first reading.
func (r *reading) recallWords(b *raw.Block) error {
	for _, w := range b.Words {
		c, cell := r.homeOf(b, w)
		var known bool
		if *cell, known = c.recall(w.Text); !known {
			return r.errorIn(b.File, errChanged)
		}
	}
	return nil
}

// each walks the raw blocks again.
func (r *reading) each(ctx context.Context, visit func(*raw.Block) error) error {
	if !r.format.Rereadable {
		return r.spool.eachBetween(0, r.rows, false, func(b *raw.Block) error {
			if ctx.Err() != nil {
				return context.Cause(ctx)
			}
			return visit(b)
		})
	}
	return r.reread(ctx, false, visit)
}

func (r *reading) reread(ctx context.Context, skipCells bool, visit func(*raw.Block) error) error {
	for _, p := range r.parts {
		err := r.read(ctx, p, skipCells, r.weighing(false, func(b *raw.Block) error {
			if err := r.recallWords(b); err != nil {
				return err
			}
			return visit(b)
		}))
		if err != nil {
			return err
		}
	}
	return nil
}

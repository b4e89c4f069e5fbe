package table

import (
	"errors"
	"fmt"

	"github.com/polyak-solver/polyak/internal/model"
	"github.com/polyak-solver/polyak/internal/schema"
	"github.com/polyak-solver/polyak/internal/table/raw"
)

// reading is what a first reading of the files learns.
type reading struct {
	Options
	stored  *schema.Schema // the encoding to apply, in place of finding one
	matches []match

	hindsight *hindsight        // nil unless the files are being read for a second time
	streams   map[int]*raw.Copy // copies of the files that cannot be opened again

	format    *raw.Format
	first     *raw.Head // of the first file that has a table
	firstFile int
	files     []string
	empty     []int // the files with no content
	rows      int
	width     int // the cells of a dense row, or one more than the greatest sparse index

	entries   int64
	zeroIndex place // the first index 0 of a sparse file
	gaps      bool  // a number is missing, or may be

	columns []*column // nil unless they are named
	header  bool
	markers markers
	probed  int // see probeCell
	probe   runningSum

	label     *column // nil without labels
	labelCell int     // raw.LabelWord where labels lie apart from the cells
	classes   tally
	group     *column // where groups lie apart from the cells

	weight          *column // nil without weights
	weightCell      int     // apart where weights are no cell
	totalWeight     float64
	weightless      int // rows of weight 0, which count nowhere else
	firstWeightless place

	offset     *column // nil without offsets
	offsetCell int     // apart where offsets are no cell

	whole *model.Source // a sparse matrix that is no table, and so needs no encoding

	spool     spool
	parts     []part // the files to be read again, in place of a spool
	scratch   raw.Scratch
	notes     []string
	lateNotes *[]string // for what only a walk of the rows finds
}

type part struct {
	raw.Reader
	file, rows int
}

func newReading(options Options, stored *schema.Schema) *reading {
	if options.Game != nil {
		options.Layout = schema.Table
	}
	return &reading{
		Options: options, stored: stored, markers: newMarkers(&options, stored), streams: map[int]*raw.Copy{},
		labelCell: raw.LabelWord, weightCell: apart, offsetCell: apart, probed: -1, scratch: raw.Scratch{Dir: options.TempDir},
	}
}

// place is a line or a row of a file. The zero place is nowhere.
type place struct{ file, line int }

func placeOf(b *raw.Block, row int) place { return place{b.File, int(b.Lines[row])} }

func (r *reading) errorAt(at place, format string, args ...any) error {
	return fmt.Errorf("%s, %s %d: %s", r.files[at.file], r.format.Unit, at.line, fmt.Sprintf(format, args...))
}

func (r *reading) errorIn(file int, err error) error { return fmt.Errorf("%s: %w", r.files[file], err) }

// locate puts the file's name, and any line, before a reader's error.
func (r *reading) locate(file int, err error) error {
	if fault := new(raw.Fault); errors.As(err, &fault) {
		return r.errorAt(place{file, fault.Line}, "%s", fault.Cause)
	}
	return r.errorIn(file, err)
}

func (r *reading) note(format string, args ...any) {
	r.notes = append(r.notes, fmt.Sprintf(format, args...))
}

func (r *reading) noteAt(at place, format string, args ...any) {
	r.notes = append(r.notes, r.errorAt(at, format, args...).Error())
}

func (r *reading) close() error {
	r.spool = spool{}
	return r.scratch.Close()
}

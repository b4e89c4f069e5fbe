// Package raw is what lies between a file format and package table: a format gives
// blocks of cells, and table decides what they mean.
package raw

import (
	"context"
	"errors"
	"fmt"

	"github.com/polyak-solver/polyak/internal/schema"
)

// MaxFeatures is the limit on features, and so on a sparse index.
const MaxFeatures = 1 << 26

// Format is one kind of file: what it is called, what its rows are like, and how to open it.
type Format struct {
	Name  string   // for --format, and in stored encodings
	Title string   // in prose
	Kinds []string // its files, in a list of all that can be read
	Unit  string   // what a message calls the place of a row: "line" or "row"
	Flags []string // those it uses of delimiter, decimal, header, skip, sheet and index-base

	// Text is brought to UTF-8 with line feeds before it is detected or opened.
	Text bool
	// Named columns each have a name and a type, and may hold words. Others hold
	// numbers, and go by number.
	Named bool
	// Sparse rows have indices that count from 1, unless Flags has index-base. Those of Named
	// columns are their cells, from 0, and every word has an entry.
	Sparse bool
	// Typed files store a missing value apart from any text, and no row index without saying so.
	Typed bool
	// Rereadable files are read again for each walk. The rows of others wait in a spool.
	Rereadable bool

	// Detect reports whether a file is of this format, and consumes none of it.
	// expected says that the files before it were.
	Detect func(in *Input, expected bool) bool
	// Open reads as far as the first row.
	Open func(in *Input, request Request) (Reader, error)
	// OpenMatrix stands in for Open in a Sparse format whose files each declare one matrix.
	// The result outlives the Input.
	OpenMatrix func(ctx context.Context, in *Input) (*Matrix, error)
	// OpenVector, if set, reads a file that follows such a matrix, as its labels or its b.
	OpenVector func(in *Input) (*Vector, error)
	// Details, if set, is what the summary says after the title.
	Details func(*schema.Schema) string
}

// Request is what is known of the table before a file is opened.
type Request struct {
	Layout schema.Layout // "" leaves it to the content

	Delimiter, Decimal, Header, Label, Sheet string // the flags

	Skip    int      // lines above the table
	Markers []string // further words for a missing value

	// Typed CSV was written by a program from typed columns. Its first line is the header, and it has no title or comments.
	Typed bool
	// QuotesText says that a CSV file has quotes around its texts and nothing else, as a Typed one has.
	QuotesText bool

	Scoring bool     // the rows are only to be scored, and need no labels
	Names   []string // that a header is expected to have
	// Offsets says that the rows have a score, to which any offsets that the file declares are added.
	Offsets bool
	// Unlabelled rows are for a game that has no label.
	Unlabelled bool
	// LabelOptional rows are for a game that can do without one, but takes a label that the file sets apart.
	LabelOptional bool
	// LeavesOut reports whether a column of lists is of no use, so that its length need not be found.
	LeavesOut func(name string) bool
	// ListLength is asked about a column of lists whose own rows show no length. It returns 0 if nothing else does.
	ListLength func(name string) (int, error)
}

// Unnamed is what a column with the empty name is called, if it is no row index.
const Unnamed = "(unnamed)"

// ElementName is the name of the column for element k of a column of lists.
func ElementName(list string, k int) string { return fmt.Sprintf("%s[%d]", list, k) }

// ErrNoTable is Open's answer for a file with neither columns nor rows, which is passed over.
var ErrNoTable = errors.New("it holds no table")

// Reader is one open file. Its errors, like Open's, leave out the file's name.
type Reader interface {
	Head() Head
	// Read visits the rows in order, one block at a time, and stops at visit's first
	// error. Only a Rereadable format is read twice, or after its Input is closed.
	Read(ctx context.Context, plan Plan, visit func(*Block) error) error
}

// Seeker is a Reader of a dense, Rereadable format that may be able to start at any row.
// Shards are then filled on all cores. After any error, the file is left to Read.
type Seeker interface {
	// CanSeek reports whether this file allows the rest.
	CanSeek() bool
	// ReadBetween visits the rows from first up to end, which count from 0. If packed, the
	// cells go to Block.Packed, in any storage that holds them. Calls may overlap.
	ReadBetween(first, end int, packed bool, visit func(*Block) error) error
	// Verify checks the file's own checksums, once calls of ReadBetween have covered every row.
	Verify() error
}

// Head is what a file says of its rows.
type Head struct {
	Layout schema.Layout // "" unless the file decides it
	// Width is the cells of a dense row. For unnamed sparse rows it is one more than the
	// greatest index, or 0 if only the blocks can tell.
	Width int

	Names         []string // of named columns; nil without a header
	Stored        []string // a Parquet file's own columns, before lists are spread and an index is moved
	Categorical   []int    // the named columns that the file declares to be categories
	Worded        []int    // those whose first rows hold more words than numbers
	CommaDecimals bool     // the file's style makes a comma the likelier decimal mark

	// Labels, unless nil, replaces the last column as the default label: the first of them that is free is taken.
	Labels  []string
	Weights string // the named column that the file declares to be the weights
	Offsets string // and the offsets

	Label, Group   *Column // nil unless they lie apart from cells that go by number
	Weight, Offset *Column // likewise

	// Shape is set where each row is a whole matrix, and Matrices then counts them.
	Shape    []int
	Matrices int
	// Constraints are those beside the matrices of an affine problem, or nil.
	Constraints *schema.Constraints

	Notes []string // what was skipped
}

// Column is how the cells of one column are to be taken.
type Column struct {
	Name     string
	Verbatim bool // it is text, so numbers are kept as they are written
	Spelled  bool // it may be text, so numbers are kept as they are written if the file stores them as text
	Dropped  bool // its cells may be left as they are, and need no words
	// WordsSuffice lets a reading pass over a column that its file declares to hold only numbers.
	WordsSuffice bool
}

// KeepsText reports whether a cell that is stored as text must be given as a word.
func (c *Column) KeepsText() bool { return c.Verbatim || c.Spelled }

// Plan is what one reading needs.
type Plan struct {
	Columns   []Column // if they are named
	SkipCells bool     // lines, labels and groups are enough
	// RowsSuffice allows all columns to be dropped, as they are for a game that names none of them.
	RowsSuffice bool
}

// Fault is an error in one line or row.
type Fault struct {
	Line  int
	Cause string
}

// FaultAt formats a Fault.
func FaultAt(line int, format string, args ...any) *Fault {
	return &Fault{line, fmt.Sprintf(format, args...)}
}

func (f *Fault) Error() string { return f.Cause }

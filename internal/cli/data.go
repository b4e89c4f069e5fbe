package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"runtime/debug"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/objects"
	"github.com/polyak-solver/polyak/internal/schema"
	"github.com/polyak-solver/polyak/internal/table"
	"github.com/polyak-solver/polyak/internal/transfer"
	"github.com/polyak-solver/polyak/problems"
	"github.com/polyak-solver/polyak/shard"
)

func flagChoices() map[string][]string {
	choices := table.Choices()
	choices["method"], choices["for"] = algorithms.Methods(), problemNames()
	return choices
}

// reading is the flags that say how to read data.
type reading struct {
	table.Options
	problem string // --for
	copies  cacheFlags
}

// encodingFlags are fixed once the data is in shards. --positive is not among them.
var encodingFlags = []string{"label", "group", "weight", "offset", "na", "not-na", "skip", "sheet", "drop", "missing", "text", "format", "header", "delimiter", "decimal", "index-base"}

func (r *reading) defineSyntax(flags *pflag.FlagSet) {
	flags.StringVar(&r.Format, "format", "", strings.Join(table.Choices()["format"], ", ")+" (default: from the content)")
	flags.StringVar(&r.Header, "header", "", "whether a CSV file has one: yes or no (default: from the content)")
	flags.StringVar(&r.Delimiter, "delimiter", "", "comma, semicolon, tab, pipe or space (default: from the content)")
	flags.StringVar(&r.Decimal, "decimal", "", "the decimal mark: point or comma (default: from the content)")
	flags.StringArrayVar(&r.NA, "na", nil, "further `values` that mean a missing one, separated by commas")
	flags.StringArrayVar(&r.NotNA, "not-na", nil, "`words` such as NA that are no missing value in a column of words")
	flags.BoolVar(&r.Typed, "typed", false, "the CSV file stands for a DataFrame: it has a header, and quotes around texts alone")
	_ = flags.MarkHidden("typed") // for the Python package
	flags.IntVar(&r.Skip, "skip", 0, "`lines` above the table, or above its header")
	flags.StringVar(&r.Sheet, "sheet", "", "the `name` of a workbook's sheet")
	flags.StringVar(&r.IndexBase, "index-base", "", "the first LIBSVM index: 0 or 1 (default: 0 if that occurs)")
}

func (r *reading) group(withFor bool) group {
	return group{"Reading (columns go by name, or by number from 1)", func(flags *pflag.FlagSet) {
		flags.StringVar(&r.Label, "label", "", "the `column` to predict (default: the last)")
		flags.StringVar(&r.Positive, "positive", "", "the `label` of the positive class, against all others (default: the greater of two)")
		flags.StringArrayVar(&r.Group, "group", nil, "the `columns` whose values make the groups of group-dro; \"label\" crosses them with the label")
		flags.StringVar(&r.Weight, "weight", "", "the `column` of row weights, where a whole weight equals repeating the row")
		flags.StringVar(&r.Offset, "offset", "", "the `column` that is added to each row's score, such as the log of an exposure")
		flags.StringArrayVar(&r.Drop, "drop", nil, "`columns` to leave out")
		flags.StringVar(&r.Missing, "missing", "", "drop rows with a missing number, or fill in the column's mean: drop or mean")
		flags.StringArrayVar(&r.Text, "text", nil, "`columns` to one-hot encode, whatever they hold")
		r.defineSyntax(flags)
		if withFor {
			flags.StringVar(&r.problem, "for", "", "the `problem` or FILE.game that the data is for (default: from the content)")
		}
	}}
}

// prepareFor asks for the data that a built-in problem needs, and returns the flags that it uses.
func (r *reading) prepareFor(problem string) (uses []string, err error) {
	r.Layout, uses, err = problems.Describe(problem)
	r.Counts = problem == "poisson"
	return uses, err
}

// prepareForProgram asks for a table whose rows have no score.
func (r *reading) prepareForProgram() { r.Layout, r.ForProgram = schema.Table, true }

func (r *reading) read(paths []string) (*table.Data, error) {
	if err := refuseFolders(paths); err != nil {
		return nil, err
	}
	if r.problem == execProblem {
		r.prepareForProgram()
	} else if isGame(r.problem) {
		file, err := parseGame(r.problem)
		if err != nil {
			return nil, err
		} else if !file.Reads().Table() {
			return nil, fmt.Errorf("%s names no column, so it needs no shards and no workers", r.problem)
		}
		r.prepareForGame(file)
	} else if r.problem != "" {
		if _, err := r.prepareFor(r.problem); err != nil {
			return nil, err
		}
	}
	r.Stdin = os.Stdin
	return table.Read(context.Background(), paths, r.Options)
}

func refuseFolders(paths []string) error {
	if i := slices.IndexFunc(paths, holdsShards); i >= 0 {
		return fmt.Errorf("%s is a folder of shards: give data files here", paths[i])
	}
	return nil
}

const manifestFile = "manifest.json"

func holdsShards(path string) bool { return isFolder(path) && exists(path, manifestFile) }

// openShards returns nil unless paths is one folder, or one prefix with a manifest.
func openShards(paths []string, copies *cacheFlags) (*shard.Dataset, error) {
	switch {
	case len(paths) != 1:
	case objects.IsURL(paths[0]):
		return transfer.OpenShards(paths[0], copies.folder(), copies.size.bytes)
	case holdsShards(paths[0]):
		return shard.Open(paths[0])
	}
	return nil, nil
}

func isFolder(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}

// load opens a folder of shards, or reads files into memory.
func (r *reading) load(flags *pflag.FlagSet, paths []string) (data *shard.Dataset, notes []string, err error) {
	if data, err = openShards(paths, &r.copies); err != nil {
		return nil, nil, err
	} else if data != nil {
		return data, r.notesOn(&data.Manifest), refuse(flags, "with a folder of shards: give it to `polyak shard`", encodingFlags...)
	}
	read, err := r.read(paths)
	if err != nil {
		return nil, nil, err
	}
	data, err = shard.Build(context.Background(), &read.Source)
	if err = errors.Join(err, read.Close()); err != nil {
		return nil, nil, err
	}
	if read.Entries > 1<<20 {
		debug.FreeOSMemory() // the reader's buffers, before the solver takes its own
	}
	return data, r.notesOn(&data.Manifest), nil
}

// notesOn lists what was skipped, filled in or doubted in reading the data.
func (r *reading) notesOn(m *shard.Manifest) []string {
	label := m.Schema.LabelName
	if g := r.Game; g != nil && label != "" && !g.Label && g.Features && !g.Names(label) {
		return append(slices.Clone(m.Notes), fmt.Sprintf("%q is unused: features() leaves out the label, and the game does not call label()", label))
	}
	return m.Notes
}

// describeData says what was understood of the data.
func (r *reading) describeData(paths []string, rows int, s *schema.Schema) []string {
	name := paths[0]
	if name == "-" {
		name = "standard input"
	}
	if len(paths) > 1 {
		name += fmt.Sprintf(" and %s", count(len(paths)-1, "more file"))
	}
	head := fmt.Sprintf("%s (%s): ", name, table.Describe(s))
	switch s.Layout {
	case schema.Scenarios:
		return []string{head + count(rows, "scenario") + " of " + count((s.Features-2)/3, "firm")}
	case schema.Affine, schema.Matrix:
		line := fmt.Sprintf("%s%s of %d × %d", head, count(rows, "component"), s.Shape[0], s.Shape[1])
		if s.Triplets {
			line = fmt.Sprintf("%s%d × %d with %s", head, s.Shape[0], s.Shape[1], count((s.Features-s.Shape[0])/3, "nonzero"))
		}
		if c := s.Constraints; c != nil {
			line += fmt.Sprintf("; %s in A_eq and %d in A_ub", count(c.Equalities, "row"), c.Inequalities)
		}
		return []string{line}
	}
	roles := map[schema.Role][]schema.Class{}
	for _, c := range s.Columns {
		roles[c.Role] = append(roles[c.Role], schema.Class{Name: c.Name})
	}
	lines := []string{head + count(rows, "row") + ", " + count(s.Features, "feature")}
	unlabelled := s.Game && s.LabelName == "" || r.Game != nil && !r.Game.Label
	if unlabelled && s.Columns != nil {
		lines[0] = head + count(rows, "row") + ", " + count(len(s.Columns)-len(roles[schema.Dropped]), "column") + " read"
	} else if s.Columns != nil {
		lines[0] += " from " + count(len(s.Columns), "column")
	}
	if text := roles[schema.Text]; text != nil {
		lines = append(lines, "one-hot encoded: "+schema.ListClasses(text))
	}
	if dropped := roles[schema.Dropped]; dropped != nil {
		lines = append(lines, "left out: "+schema.ListClasses(dropped))
	}
	if s.Weighted() {
		lines = append(lines, fmt.Sprintf("weights %q, which add up to %.10g", s.WeightName, s.TotalWeight))
	}
	if s.HasOffsets() {
		lines = append(lines, fmt.Sprintf("offset %q, which is added to each score", s.OffsetName))
	}
	if unlabelled {
		return lines
	}
	return append(lines, describeLabel(s))
}

func describeLabel(s *schema.Schema) string {
	line := fmt.Sprintf("label %q", s.LabelName)
	if len(s.Classes) == 0 || len(s.Classes) > 10 && !s.TextLabel {
		return line + ", a number"
	}
	var classes []string
	for _, c := range s.Classes[:min(len(s.Classes), 10)] {
		classes = append(classes, fmt.Sprintf("%q (%d)", c.Name, c.Count))
	}
	if len(s.Classes) > 10 {
		classes = append(classes, "…")
	}
	return line + ": " + strings.Join(classes, ", ")
}

func count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

package cli

import (
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/spf13/pflag"

	"github.com/polyak-solver/polyak/internal/game"
	"github.com/polyak-solver/polyak/internal/game/syntax"
	"github.com/polyak-solver/polyak/internal/schema"
	"github.com/polyak-solver/polyak/internal/table"
	"github.com/polyak-solver/polyak/internal/transfer"
	"github.com/polyak-solver/polyak/problems"
)

const gameExtension = ".game"

// gameFlags are those of problemFlags that a game uses.
var gameFlags = []string{"set", "positive", "weight"}

func isGame(name string) bool { return hasExtension(name, gameExtension) }

// engineOf is nil for a problem that is not a written game.
func engineOf(p problems.Problem) *game.Game {
	if written, ok := p.(interface{ Engine() *game.Game }); ok {
		return written.Engine()
	}
	return nil
}

func parseGame(name string) (*syntax.File, error) {
	text, err := transfer.ReadFile(name, func(path string) ([]byte, error) {
		file, err := os.Open(path)
		if err != nil {
			return nil, err
		}
		defer file.Close()
		return io.ReadAll(io.LimitReader(file, syntax.MaxBytes+1)) // enough for Parse to refuse it
	})
	if err != nil {
		return nil, err
	}
	return syntax.Parse(name, string(text))
}

// prepareForGame asks for the columns that a game names.
func (r *reading) prepareForGame(file *syntax.File) {
	reads := table.Reads(file.Reads())
	r.Layout, r.Game = schema.Table, &reads
}

// openGame refuses all that is wrong with a game whatever its data, and prepares to read that.
func (r *reading) openGame(flags *pflag.FlagSet, name string, settings, paths []string) (spec problems.Spec, err error) {
	file, err := parseGame(name)
	if err != nil {
		return spec, err
	}
	reads := file.Reads()
	if !reads.Label && !reads.Features && r.Label == "" {
		if err := refuse(flags, "by "+name+", which does not call label()", "positive"); err != nil {
			return spec, err
		}
	}
	if err := refuse(flags, "by a game: onehot(COLUMN) in its text gives the groups", "group"); err != nil {
		return spec, err
	}
	switch {
	case len(paths) > 0:
		r.prepareForGame(file)
	case reads.Table():
		return spec, fmt.Errorf("%s reads a table: give the data after it, as in `%[1]s table.csv`", name)
	default:
		if err := refuse(flags, "by a game with no table", append(slices.Clone(encodingFlags), "positive")...); err != nil {
			return spec, err
		}
	}
	parameters, err := readParameters(settings)
	return problems.Spec{Name: problems.GameName, Positive: r.Positive, Game: &problems.Game{File: name, Text: file.Text, Parameters: parameters}}, err
}

func describeNoTable(name string) []string { return []string{"none: " + name + " names no column"} }

func (s *solver) checkGame() (err error) {
	if s.reading.Positive != "" {
		s.uses = []string{"positive"}
	}
	for _, name := range without(problemFlags, gameFlags) {
		hint := fmt.Sprintf("write param(%q) in its text, and give --set %s=VALUE", name, name)
		switch name {
		case "lower", "upper":
			hint = fmt.Sprintf("give var(…, %s=param(%[1]q)) in its text, and --set %[1]s=VALUE", name)
		case "group":
			continue // openGame refuses it
		case "offset":
			hint = "add column(NAME) to the score in its text"
		case "exec-timeout":
			hint = "it runs no program"
		}
		if err := refuse(s.flags, "by a game: "+hint, name); err != nil {
			return err
		}
	}
	s.spec, err = s.reading.openGame(s.flags, s.spec.Name, s.parameters, s.paths)
	return err
}

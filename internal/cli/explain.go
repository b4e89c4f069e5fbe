package cli

import (
	"fmt"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/polyak-solver/polyak/problems"
	"github.com/polyak-solver/polyak/shard"
)

// explainer is one `polyak explain`.
type explainer struct {
	reading
	parameters []string // --set
}

func newExplain() *cobra.Command {
	e := &explainer{}
	cmd := &cobra.Command{
		Use:   "explain FILE.game [DATA...]",
		Short: "Check a game, and say how it was understood",
		Long: "Check a game against its data, and list its players, unknowns, requirements, columns, parameters,\n" +
			"constant means, kinks and outputs, and the cost of a row. Nothing is solved or written.",
		Example: `  polyak explain market.game items.parquet --set floor=0.1`,
		Args:    needArgs(1),
		RunE:    func(cmd *cobra.Command, args []string) error { return e.run(cmd.Flags(), args[0], args[1:]) },
	}
	addGroups(cmd, group{"Game", func(flags *pflag.FlagSet) { defineSet(flags, &e.parameters) }}, e.group(false), storeGroup(nil))
	return cmd
}

func (e *explainer) run(flags *pflag.FlagSet, name string, paths []string) error {
	if !isGame(name) {
		return fmt.Errorf("%s is no game: its name must end in %s", name, gameExtension)
	}
	spec, err := e.openGame(flags, name, e.parameters, paths)
	if err != nil {
		return err
	}
	var data *shard.Dataset
	lines := describeNoTable(name)
	if len(paths) > 0 {
		var notes []string
		if data, notes, err = e.load(flags, paths); err != nil {
			return err
		}
		defer data.Close()
		lines = append(e.describeData(paths, data.Rows, &data.Schema), notes...)
	}
	problem, err := problems.New(spec, data)
	if err != nil {
		return err
	}
	printAll("Data", lines...)
	for _, section := range engineOf(problem).Explain() {
		printAll(section.Title, section.Lines...)
	}
	printAll("Warning", engineOf(problem).Warnings...)
	return nil
}

// printAll is printSection with no limit, since no file holds the rest.
func printAll(heading string, lines ...string) {
	for _, line := range lines {
		printSection(heading, line)
		heading = ""
	}
}

package cli

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/polyak-solver/polyak/internal/npy"
)

// group is flags that --help shows under one heading.
type group struct {
	title  string
	define func(*pflag.FlagSet)
}

func addGroups(cmd *cobra.Command, groups ...group) {
	var listing strings.Builder
	for _, g := range groups {
		flags := pflag.NewFlagSet(g.title, pflag.ContinueOnError)
		flags.SortFlags = false
		g.define(flags)
		cmd.Flags().AddFlagSet(flags)
		fmt.Fprintf(&listing, "\n%s:\n%s", g.title, flags.FlagUsagesWrapped(110))
		watchRepeats(flags) // after the listing, which looks at the values' own types
	}
	cmd.SetUsageFunc(func(cmd *cobra.Command) error {
		_, err := fmt.Fprintf(cmd.OutOrStderr(), "Usage:\n  %s\n\nExamples:\n%s\n%s", cmd.UseLine(), cmd.Example, &listing)
		return err
	})
	for name, values := range flagChoices() {
		if cmd.Flags().Lookup(name) != nil {
			_ = cmd.RegisterFlagCompletionFunc(name, cobra.FixedCompletions(values, cobra.ShellCompDirectiveNoFileComp)) // the flag exists
		}
	}
}

// refuse is an error if the user gave any of the named flags.
func refuse(flags *pflag.FlagSet, reason string, names ...string) error {
	for _, name := range names {
		if flags.Changed(name) {
			return fmt.Errorf("--%s is not used %s", name, reason)
		}
	}
	return nil
}

// refuseZero is for the flags whose zero the library would take for "the default".
func refuseZero(flags *pflag.FlagSet, names ...string) error {
	for _, name := range names {
		if flag := flags.Lookup(name); flag.Changed && (flag.Value.String() == "0" || strings.HasPrefix(flag.Value.String(), "-")) {
			return fmt.Errorf("--%s is %s: it must be positive", name, flag.Value)
		}
	}
	return nil
}

// duration is a flag such as 90s or 5m. A bare number is seconds.
type duration struct{ *time.Duration }

func (duration) Type() string { return "duration" }

func (d duration) String() string {
	if *d.Duration == 0 {
		return "0"
	}
	return d.Duration.String()
}

func (d duration) Set(text string) (err error) {
	if _, notNumber := strconv.ParseFloat(text, 64); notNumber == nil {
		text += "s"
	}
	if *d.Duration, err = time.ParseDuration(text); err != nil {
		return errors.New("it must be a duration, such as 30s or 5m")
	}
	return nil
}

func durationVar(flags *pflag.FlagSet, target *time.Duration, name string, value time.Duration, usage string) {
	*target = value
	flags.Var(duration{target}, name, usage)
}

// bounds is a flag of numbers separated by commas, or a .npy file of them.
type bounds struct {
	values []float64
	file   string
}

func (*bounds) Type() string { return "numbers" }

func (b *bounds) String() string {
	if b.file != "" {
		return b.file
	}
	var parts []string
	for _, v := range b.values {
		parts = append(parts, strconv.FormatFloat(v, 'g', -1, 64))
	}
	return strings.Join(parts, ",")
}

func (b *bounds) Set(text string) (err error) {
	if *b = (bounds{}); strings.HasSuffix(strings.ToLower(text), ".npy") {
		b.file = text
		b.values, err = npy.ReadVector(text)
		if j := slices.IndexFunc(b.values, math.IsNaN); j >= 0 {
			return fmt.Errorf("entry %d is NaN: use inf or -inf for no bound", j)
		} else if err == nil && len(b.values) == 0 {
			return errors.New("the array is empty")
		}
		return err
	}
	for field := range strings.SplitSeq(text, ",") {
		v, err := strconv.ParseFloat(strings.TrimSpace(field), 64)
		if err != nil || math.IsNaN(v) {
			return fmt.Errorf("%q is no number, and no .npy file", field)
		}
		b.values = append(b.values, v)
	}
	return nil
}

// needArgs is cobra.MinimumNArgs with a message that says what is missing.
func needArgs(count int) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) < count {
			return fmt.Errorf("usage: %s (see `%s --help`)", cmd.UseLine(), cmd.CommandPath())
		}
		return nil
	}
}

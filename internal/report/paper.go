package report

import (
	"fmt"
	"io"
	"strings"

	"github.com/polyak-solver/polyak/internal/figure"
)

// Verdict is how a claim of the paper fared.
type Verdict string

// The verdicts.
const (
	Holds        Verdict = "holds"
	Depends      Verdict = "holds in some settings"
	Inconclusive Verdict = "inconclusive"
	Fails        Verdict = "does not hold"
	NotChecked   Verdict = "cannot be checked"
)

// Measurement is a number, as text, under its label.
type Measurement struct{ Label, Value string }

// Finding is how a claim fared under one setting.
type Finding struct {
	Setting  string
	Verdict  Verdict
	Measured []Measurement
}

// Claim is a statement of the paper, with a finding for each setting that was run.
type Claim struct {
	Text, Rule string
	Verdict    Verdict
	Findings   []Finding
}

// Experiment is one section of the paper's page.
type Experiment struct {
	Name, Title, Setting string
	Open                 string // our choices where the paper leaves a setting open
	Figures              []NamedFigure
	Claims               []Claim
}

// NamedFigure is a figure that also stands in files of that name.
type NamedFigure struct {
	Name string
	*figure.Figure
}

// tally counts each claim once, whatever the number of its settings.
func tally(experiments []Experiment) string {
	counts, total := map[Verdict]int{}, 0
	for _, e := range experiments {
		for _, c := range e.Claims {
			counts[c.Verdict]++
			total++
		}
	}
	var parts []string
	for _, v := range []Verdict{Holds, Depends, Inconclusive, Fails, NotChecked} {
		parts = append(parts, fmt.Sprintf("%s: %d", v, counts[v]))
	}
	return fmt.Sprintf("Claims: %d (%s)", total, strings.Join(parts, "; "))
}

// PrintClaims is the page's claims for a terminal.
func PrintClaims(w io.Writer, experiments []Experiment) {
	for _, e := range experiments {
		fmt.Fprintln(w, e.Name)
		for _, c := range e.Claims {
			fmt.Fprintf(w, "  %s: %s\n    rule: %s\n", c.Verdict, c.Text, c.Rule)
			for _, f := range c.Findings {
				var parts []string
				for _, m := range f.Measured {
					parts = append(parts, m.Label+": "+m.Value)
				}
				fmt.Fprintf(w, "    - %s: %s\n        %s\n", f.Setting, f.Verdict, strings.Join(parts, "; "))
			}
		}
	}
	fmt.Fprintln(w, tally(experiments))
}

// WritePaper writes the page that sets the paper's claims beside the measurements.
func WritePaper(path string, seed uint64, experiments []Experiment) error {
	return write(path, "paper.html", map[string]any{"Seed": seed, "Experiments": experiments, "Tally": tally(experiments)})
}

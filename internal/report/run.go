package report

import (
	"cmp"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/coordinator"
	"github.com/polyak-solver/polyak/internal/figure"
	"github.com/polyak-solver/polyak/internal/result"
)

// maxListed bounds each list, and so the size of a page.
const maxListed = 64

// Run is one run as a page shows it.
type Run struct {
	Name string
	*result.Record
	Trace []coordinator.TracePoint
}

// Outcome is the status in words.
func (r Run) Outcome() string {
	return map[algorithms.Status]string{
		algorithms.Converged:   "Converged",
		algorithms.Budget:      "Stopped short: the budget ran out",
		algorithms.Stalled:     "Stopped short: no more progress was possible",
		algorithms.Diverged:    "Diverged: do not use this solution",
		algorithms.Interrupted: "Interrupted: --resume continues it",
		algorithms.Failed:      "Failed",
	}[r.Status]
}

// Lines is the start of the summary.
func (r Run) Lines() []string { return r.Summary[:min(len(r.Summary), maxListed)] }

// Share is one bar of a table.
type Share struct {
	Name, Detail string
	Share        float64
}

func normalise(shares []Share, total float64) []Share {
	for i := range shares {
		if shares[i].Share /= total; !(shares[i].Share >= 0 && shares[i].Share <= 1) {
			shares[i].Share = 0
		}
	}
	return shares[:min(len(shares), maxListed)]
}

// Times says where the time went.
func (r Run) Times() []Share {
	a := r.Activity
	shares := []Share{{Name: "Compute", Share: a.Compute}, {Name: "Network", Share: a.Network}, {Name: "Waiting", Share: a.Waiting}, {Name: "Coordinator", Share: a.Coordinator}}
	total := 0.0
	for i, s := range shares {
		shares[i].Detail, total = fmt.Sprintf("%.3f s", s.Share), total+s.Share
	}
	return normalise(shares, total)
}

// Workers gives each worker's share of the rows summed.
func (r Run) Workers() []Share {
	var shares []Share
	total := 0.0
	for _, w := range r.Activity.Workers {
		detail := fmt.Sprintf("%.3f s, %d × %s", w.Compute, w.Threads, w.Kernel)
		if w.Restarts > 0 {
			detail += fmt.Sprintf(", restarted %d×", w.Restarts)
		}
		shares = append(shares, Share{w.Name, detail, float64(w.Rows)})
		total += float64(w.Rows)
	}
	return normalise(shares, total)
}

// Awaited gives the workers that rounds waited for, the longest first.
func (r Run) Awaited() []Share {
	var shares []Share
	for _, w := range r.Activity.Workers {
		if w.Awaited >= 0.0005 {
			shares = append(shares, Share{w.Name, fmt.Sprintf("%.3f s", w.Awaited), w.Awaited})
		}
	}
	slices.SortStableFunc(shares, func(a, b Share) int { return cmp.Compare(b.Share, a.Share) })
	return normalise(shares, r.Activity.Waiting)
}

// Source is the start of a game's text.
func (r Run) Source() string {
	const most = 20000
	if runes := []rune(r.Game.Text); len(runes) > most {
		return string(runes[:most]) + "…"
	}
	return r.Game.Text
}

// Flags lists the settings in force.
func (r Run) Flags() []string {
	var flags []string
	for _, name := range slices.Sorted(maps.Keys(r.Settings)) {
		flags = append(flags, fmt.Sprint(name, " = ", r.Settings[name]))
	}
	return flags
}

type column func(coordinator.TracePoint) float64

func (r Run) series(name string, x, y column) figure.Series {
	s := figure.Series{Name: name}
	for _, p := range r.Trace {
		s.X, s.Y = append(s.X, x(p)), append(s.Y, y(p))
	}
	return s
}

func figures(runs []Run) []*figure.Figure {
	iteration := func(p coordinator.TracePoint) float64 { return float64(p.Iteration) }
	relative := func(p coordinator.TracePoint) float64 { return p.Relative }
	gamma := func(p coordinator.TracePoint) float64 { return p.Gamma }
	alpha := func(p coordinator.TracePoint) float64 { return p.Alpha }
	overlay := func(title, xLabel, yLabel string, x, y column) *figure.Figure {
		f := &figure.Figure{Title: title, XLabel: xLabel, YLabel: yLabel, LogY: true}
		for _, r := range runs {
			if len(runs) == 1 {
				r.Name = ""
			}
			f.Series = append(f.Series, r.series(r.Name, x, y))
		}
		return f
	}
	all := []*figure.Figure{
		overlay("Residual against passes", "passes over the data", "relative residual", func(p coordinator.TracePoint) float64 { return p.Passes }, relative),
		overlay("Residual against time", "seconds", "relative residual", func(p coordinator.TracePoint) float64 { return p.Seconds }, relative),
	}
	estimated := overlay("Estimated error against passes", "passes over the data", "estimated error",
		func(p coordinator.TracePoint) float64 { return p.Passes }, func(p coordinator.TracePoint) float64 { return p.EstimatedError })
	all = slices.Insert(all, 0, estimated)
	if len(runs) == 1 {
		all = append(all, &figure.Figure{Title: "Steps γ and α", XLabel: "iteration", YLabel: "step", LogY: true, Series: []figure.Series{
			runs[0].series("γ, extrapolation", iteration, gamma), runs[0].series("α, update", iteration, alpha),
		}})
	} else {
		all = append(all, overlay("Extrapolation step γ", "iteration", "γ", iteration, gamma), overlay("Update step α", "iteration", "α", iteration, alpha))
	}
	rejected := overlay("Rejected trials", "iteration", "trials so far", iteration, func(p coordinator.TracePoint) float64 { return float64(p.Rejected) })
	rejected.LogY = false
	// Flat lines say something only when they lie at different heights for different runs.
	return slices.DeleteFunc(append(all, rejected), func(f *figure.Figure) bool { return !f.Varies() && (len(runs) == 1 || !f.Differs()) })
}

// WriteRuns writes the page of one run, or of several laid over each other.
func WriteRuns(path string, runs []Run) error {
	title := fmt.Sprintf("%d runs compared", len(runs))
	if len(runs) == 1 {
		if title = runs[0].Problem; runs[0].Game != nil {
			title = filepath.Base(runs[0].Game.File)
		}
		title += " by " + runs[0].Method
	}
	drawn := figures(runs)
	return write(path, "run.html", map[string]any{
		"Title": title, "Runs": runs, "Several": len(runs) > 1, "Figures": drawn,
		"Steps": slices.ContainsFunc(drawn, func(f *figure.Figure) bool { return strings.ContainsAny(f.Title, "γα") }),
		"Exact": slices.ContainsFunc(runs, func(r Run) bool { return r.Residual == 0 }),
		"Auto":  slices.ContainsFunc(runs, func(r Run) bool { return r.Method == "auto" }),
	})
}

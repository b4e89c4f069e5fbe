package paper

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/polyak-solver/polyak/internal/report"
)

// finding is the outcome of a claim's rule under one setting.
func finding(setting string, holds bool, measured ...report.Measurement) report.Finding {
	verdict := report.Fails
	if holds {
		verdict = report.Holds
	}
	return report.Finding{Setting: setting, Verdict: verdict, Measured: measured}
}

// claim has the verdict that its findings share, and otherwise depends on the setting.
func claim(text, rule string, findings ...report.Finding) report.Claim {
	verdict := findings[0].Verdict
	if slices.ContainsFunc(findings, func(f report.Finding) bool { return f.Verdict != verdict }) {
		verdict = report.Depends
	}
	return report.Claim{Text: text, Rule: rule, Verdict: verdict, Findings: findings}
}

// claimOverSeeds is for findings that differ by chance alone, so that a split settles nothing.
func claimOverSeeds(text, rule string, findings ...report.Finding) report.Claim {
	c := claim(text, rule, findings...)
	if c.Verdict == report.Depends {
		c.Verdict = report.Inconclusive
	}
	return c
}

func measurement(label, format string, args ...any) report.Measurement {
	return report.Measurement{Label: label, Value: fmt.Sprintf(format, args...)}
}

// finals lists the last error of each curve.
func finals(curves ...curve) []report.Measurement {
	var measured []report.Measurement
	for _, c := range curves {
		m := measurement(c.Name, "%.3g", c.last())
		if c.Spread != nil {
			m.Value += fmt.Sprintf(" ± %.2g", c.Spread[len(c.Spread)-1])
		}
		measured = append(measured, m)
	}
	return measured
}

// best is the curve that ends lowest.
func best(curves ...curve) curve {
	return slices.MinFunc(curves, func(a, b curve) int { return cmp.Compare(a.last(), b.last()) })
}

// lowest reports whether c ends below all the others.
func lowest(c curve, others ...curve) bool {
	return !slices.ContainsFunc(others, func(other curve) bool { return !(c.last() < other.last()) })
}

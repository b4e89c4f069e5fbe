package result

import "math"

// Interval is an unknown with its standard error, which is NaN if it has none.
type Interval struct {
	Entry
	StandardError Number `json:"standard_error"`
}

// Intervals lists the first unknowns, for people to read. It is nil without standard errors.
func Intervals(x, standardErrors []float64, name func(j int) string) (first []Interval) {
	const count = 100
	for j, spread := range standardErrors[:min(len(standardErrors), count)] {
		first = append(first, Interval{Entry{name(j), Number(x[j])}, Number(spread)})
	}
	return first
}

// Bounds are those of the 95% confidence interval, if there is one.
func (i Interval) Bounds() (low, high float64, known bool) {
	const normalQuantile = 1.959963984540054
	reach := normalQuantile * float64(i.StandardError)
	return float64(i.Value) - reach, float64(i.Value) + reach, !math.IsNaN(reach)
}

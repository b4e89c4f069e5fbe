package game

import (
	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/design"
	"github.com/polyak-solver/polyak/internal/kernel"
)

// Draws are the ways to pick a Jacobian's rows.
var Draws = map[string]int{"by length": byLength, "by curvature": byCurvature}

// DrawBy makes a table draw its rows that is too small to do so by itself.
func (s *Surveyed) DrawBy(choice int, total Total) error {
	spread, err := design.MeasureSpread(func(centre []float64, batch algorithms.Batch) (design.Moments, error) {
		mean, err := s.mean(total, sumSpread, kernel.Join(s.start, centre), batch)
		return design.Moments{Mass: mean[0], First: mean[1:][:len(centre)], Second: mean[1+len(centre):][:len(centre)]}, err
	}, make([]float64, len(s.centre)), algorithms.Batch{})
	if err == nil {
		err = s.planDraws(spread, 0, total)
	}
	s.choice = choice
	return err
}

// Choices counts the fused choices in F.
func (g *Game) Choices() (count int) {
	for _, mean := range g.exact.value.Means() {
		if isChoice(mean) {
			count++
		}
	}
	return count
}

// SetWidths gives every kink the same width, so that two forms of a game can be compared.
func (g *Game) SetWidths(width float64) {
	for k := range g.widths() {
		g.widths()[k] = width
	}
}

// RowNumbers counts those that the outputs hold at once for a row.
func (s *Scorer) RowNumbers() int { return s.outputs.Cost().Numbers }

package game_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/game"
	"github.com/polyak-solver/polyak/shard"
)

// Drawn Jacobians must average to the weighted Hessian. The weights go with a column, so one that is lost or taken twice shows.
func TestDrawsOnWeightedRows(t *testing.T) {
	const count, draws = 2000, 200
	random, rows := rand.New(rand.NewPCG(5, 6)), make([]shard.Row, count)
	x, v, want, mass := []float64{0.5, -0.3, 0.2}, []float64{1, 2, -1}, make([]float64, 3), 0.0
	for i := range rows {
		a := []float64{random.NormFloat64(), random.NormFloat64(), random.ExpFloat64()}
		rows[i] = shard.Row{Values: a, Label: random.Float64(), Weight: 3 * math.Exp(a[0])}
		floats.AddScaled(want, rows[i].Weight*math.Exp(floats.Dot(a, x))*floats.Dot(a, v), a)
		mass += rows[i].Weight
	}
	floats.Scale(1/mass, want)
	g := calibrated(t, "X = features()\nw = var('w', X)\nminimize(w, mean(exp(X @ w) - label() * (X @ w)))", tableOf(t, 3, rows))
	total := totalOver(g, nil)
	for name, choice := range game.Draws {
		s, err := g.Survey(total)
		must(t, err)
		must(t, s.DrawBy(choice, total))
		got, first := make([]float64, 3), []float64(nil)
		for draw := range uint64(draws) {
			j, err := s.Linearize(x, algorithms.Batch{Size: count / 8, Seed: 1, Draw: draw}, total)
			must(t, err)
			if floats.AddScaled(got, 1.0/draws, jacobianTimes(j, v)); draw == 0 {
				first = jacobianTimes(j, v)
			}
		}
		if wrong := disagreement(got, want, 0.03); wrong != "" {
			t.Errorf("%s: %s", name, wrong)
		} else if disagreement(first, want, 1e-6) == "" {
			t.Errorf("%s: every row was taken", name)
		}
	}
}

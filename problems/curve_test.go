package problems

import (
	"math"
	"testing"

	"github.com/polyak-solver/polyak/shard"
)

// A table problem is a curve and a line in the table of problems. All else follows.
func TestANewCurveNeedsNothingElse(t *testing.T) {
	before := builtins
	t.Cleanup(func() { builtins = before })
	builtins = append(builtins[:len(builtins):len(builtins)], entry{"gamma", "table", "l2 intercept", func(b base) (Problem, error) {
		return newCurve(b, curve{mean: math.Exp, meanName: "mean", at: func(y, s float64) (loss, slope, curvature float64) {
			return s + y*math.Exp(-s), 1 - y*math.Exp(-s), y * math.Exp(-s)
		}}).problem(), nil
	}})
	rows := []shard.Row{{Values: []float64{0}, Label: math.E}, {Values: []float64{1}, Label: math.Exp(3)}, {Values: []float64{2}, Label: math.Exp(5)}}
	source, err := shard.FromRows(1, rows)
	if err != nil {
		t.Fatal(err)
	}
	data, err := shard.Build(t.Context(), source)
	if err != nil {
		t.Fatal(err)
	}
	defer data.Close()
	p, err := New(Spec{Name: "gamma", Intercept: true}, data)
	if err != nil {
		t.Fatal(err)
	}
	rest, _ := p.(Splitter).Split()
	c, err := newChecker(p, nil)
	if err != nil || Check(p, nil) != nil {
		t.Fatal(err, Check(p, nil))
	}
	exact, predicted := []float64{2, 1}, make([]float64, 2)
	rest.(Predictor).Predict(predicted, exact, &rows[1])
	report, err := rest.(Reporter).Report(exact, c.total)
	if err != nil || predicted[1] != math.Exp(3) || rest.(Predictor).Predictions()[1] != "mean" || report.Metrics["rmse"].(float64) > 1e-12 {
		t.Errorf("it predicts %v and reports %v, %v", predicted, report, err)
	}
}

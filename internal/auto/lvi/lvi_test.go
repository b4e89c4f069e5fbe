package lvi

import (
	"errors"
	"fmt"
	"testing"

	"github.com/polyak-solver/polyak/internal/auto/autotest"
	"github.com/polyak-solver/polyak/internal/sets"
	"github.com/polyak-solver/polyak/internal/vec"
)

func TestTheStepSolvesTheLinearisedProblem(t *testing.T) {
	const dim = 12
	ball := func(n int) sets.Set { return sets.Ball{Centre: vec.Filled(n, 0.2), Radius: 1} }
	for name, set := range map[string]sets.Set{
		"free": sets.Free(dim), "box": autotest.Cube(dim, 1), "simplex": sets.Simplex{Size: dim, Total: 2}, "ball": ball(dim), "lasso": sets.Lasso{Size: dim, Weight: 2},
		"product": sets.Product{autotest.Cube(3, 1), sets.Simplex{Size: 3, Total: 1}, ball(3), sets.Lasso{Size: 2, Weight: 1}, sets.Free(1)},
	} {
		t.Run(name, func(t *testing.T) {
			hard := 0
			for seed := range 48 {
				rng, skew, mu := autotest.Rand(seed), []float64{0, 1, 30}[seed%3], []float64{0, 0, 0, 0.1}[seed/3%4]
				a := autotest.Monotone(rng, dim, skew)
				p := autotest.Affine(a, autotest.Gaussian(rng, dim, 2))
				if p.Symmetric = skew == 0; name != "free" {
					p.Region = sets.NewRegion(set)
				}
				if seed >= 36 {
					p.MaxDense = 0
				}
				x := autotest.Gaussian(rng, dim, 1)
				set.Project(x)
				rig := autotest.NewRig(t, p)
				m := rig.Model(x)
				check := func(what string, step *Step, err error) {
					t.Helper()
					if what = fmt.Sprint(what, " of seed ", seed); err != nil || !step.Solved() {
						t.Fatalf("%s is not solved: %v", what, err)
					}
					move := vec.Sub(step.Y, x)
					f := vec.Along(vec.Along(m.F, 1, autotest.Times(a, move)), mu, vec.Mul(m.Damping, move))
					fixed := vec.Sub(step.Y, f)
					sets.Step(set, fixed, 1)
					autotest.Near(t, what+": the natural map's fixed point", fixed, step.Y, 1e-5*(1+skew))
					autotest.Near(t, what+": P", step.P, move, 1e-12)
					autotest.Near(t, what+": the normal", step.Normal, vec.Scaled(-1, f), 1e-5*(1+skew))
				}
				step, err := Solve(m, Options{Mu: mu, Tolerance: 1e-11})
				if errors.Is(err, ErrOutdated) {
					m = rig.Model(x)
					step, err = Solve(m, Options{Mu: mu, Tolerance: 1e-11})
				}
				check("the step", step, err)
				if name == "free" || p.MaxDense == 0 {
					continue
				}
				sub := subproblem{Model: m, mu: mu, constant: m.F, metric: m.Metric(mu), shift: vec.Scaled(mu, m.Damping)}
				sub.initial = vec.NormMul(m.Residual, sub.metric)
				if step, _ = sub.findFace(p.Region.Guess(x, m.F, sub.metric), p.Region.Penalized()); !step.Solved() {
					hard++
				}
				step, err = sub.followPath()
				check("the interior path", step, err)
			}
			if name == "box" && hard == 0 {
				t.Error("no case needed the interior path")
			}
		})
	}
}

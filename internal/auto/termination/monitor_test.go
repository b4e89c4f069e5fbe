package termination

import (
	"fmt"
	"slices"
	"testing"

	"github.com/polyak-solver/polyak/internal/auto/autotest"
	"github.com/polyak-solver/polyak/internal/auto/globalize"
	"github.com/polyak-solver/polyak/internal/auto/jacobian"
	"github.com/polyak-solver/polyak/internal/auto/lvi"
	"github.com/polyak-solver/polyak/internal/auto/problem"
	"github.com/polyak-solver/polyak/internal/sets"
	"github.com/polyak-solver/polyak/internal/state"
	"github.com/polyak-solver/polyak/internal/vec"
)

func newMonitor(dim int) *Monitor {
	m := New(dim, new(state.Registry))
	m.Reset()
	return m
}

// frozen prints all that a verdict must leave alone. The formats keep every bit.
func frozen(kept *state.Registry, s Snapshot) map[string]string {
	all := map[string][]float64{"X": s.X, "F": s.F, "Scale": s.Scale, "Size": s.Size, "Residual": s.Residual, "Damping": s.Damping, "LastStep": s.LastStep, "Fade": s.Fade}
	kept.Snapshot()
	kept.Expose(all)
	delete(all, "auto/products")
	for name, step := range map[string]*lvi.Step{"Next": s.Next, "Newton": s.Newton} {
		if step != nil {
			all[name] = slices.Concat(step.Y, step.P, step.Normal, step.Z)
		}
	}
	printed := map[string]string{}
	for name, v := range all {
		printed[name] = fmt.Sprint(v)
	}
	return printed
}

// consult meets the requests as the loop does, and checks that each verdict only reads.
func consult(t *testing.T, rig *autotest.Rig, x []float64, judge func(*Monitor, Snapshot) (Verdict, error)) (requests []Request, estimate float64) {
	t.Helper()
	strategy, monitor := globalize.New(len(x), &rig.Kept), newMonitor(len(x))
	strategy.Reset()
	s := Snapshot{Model: rig.Model(x), LastStep: strategy.LastStep()}
	for monitor.Note(s.Model); len(requests) < 10; {
		before := frozen(&rig.Kept, s)
		v, err := judge(monitor, s)
		autotest.Check(t, err)
		for name, after := range frozen(&rig.Kept, s) {
			if after != before[name] {
				t.Errorf("%s changed from %s to %s", name, before[name], after)
			}
		}
		switch v.Request {
		case Nothing:
			return requests, v.Estimate
		case NextStep:
			s.Next, err = lvi.Solve(s.Model, strategy.Options(s.Model))
		case NewtonStep:
			s.Newton, err = lvi.Solve(s.Model, v.Options)
		case FreshJacobian:
			s.Model, err = rig.Linearize(s.Point, rig.History, true)
		case Products:
			rig.EndSubsampling()
			s.Newton = nil
		case Refinement:
			rig.Refine()
			s.Next, s.Newton = nil, nil
		}
		autotest.Check(t, err)
		requests = append(requests, v.Request)
	}
	t.Fatalf("the requests do not end: %v", requests)
	return nil, 0
}

func TestVerdictsAskInOrderAndChangeNothingElse(t *testing.T) {
	const dim, near = 5, 1e-8
	a, root := autotest.Monotone(autotest.Rand(1), dim, 0.3), vec.Filled(dim, 0.5)
	assess, estimate := (*Monitor).Assess, (*Monitor).Estimate
	for name, c := range map[string]struct {
		change func(*problem.Problem)
		judge  func(*Monitor, Snapshot) (Verdict, error)
		off    float64
		want   []Request
	}{
		"far":            {func(*problem.Problem) {}, assess, 0.1, []Request{NextStep}},
		"far, estimated": {func(*problem.Problem) {}, estimate, 0.1, []Request{NewtonStep}},
		"exact":          {func(*problem.Problem) {}, assess, near, []Request{NewtonStep}},
		"differenced":    {func(p *problem.Problem) { p.Multiply, p.Affine = nil, false }, assess, near, []Request{NewtonStep}},
		"in a box":       {func(p *problem.Problem) { p.Region, p.Affine = sets.NewRegion(autotest.Cube(dim, 1)), false }, estimate, near, []Request{NewtonStep}},
		"matrix-free":    {func(p *problem.Problem) { p.MaxDense, p.Affine = 0, false }, estimate, near, []Request{NewtonStep}},
		"batch":          {func(p *problem.Problem) { autotest.Subsample(p, a, 0) }, assess, near, []Request{NextStep, NewtonStep}},
		"batch in a box": {func(p *problem.Problem) {
			autotest.Subsample(p, a, 0)
			p.Region = sets.NewRegion(autotest.Cube(dim, 1))
		}, assess, near, []Request{NextStep, Products, NewtonStep}},
		"bounded batch": {func(p *problem.Problem) { autotest.Subsample(p, a, 2) }, assess, near, []Request{NextStep, NewtonStep}},
		"older batch": {func(p *problem.Problem) {
			autotest.Subsample(p, a, 2)
			p.Affine, p.Smooth = false, true
		}, estimate, near, []Request{FreshJacobian, NewtonStep}},
	} {
		t.Run(name, func(t *testing.T) {
			p := autotest.Affine(a, root)
			c.change(p)
			rig := autotest.NewRig(t, p)
			rig.Model(vec.Filled(dim, 0.501))
			requests, got := consult(t, rig, vec.Filled(dim, 0.5+c.off), c.judge)
			if !slices.Equal(requests, c.want) {
				t.Errorf("requests %v, want %v", requests, c.want)
			}
			if !(got > 0.9*c.off && got < max(3*c.off, p.XTol)) {
				t.Errorf("estimated %g for an error of %g", got, c.off)
			}
		})
	}
}

func TestProgressCountsTheLassosTerm(t *testing.T) {
	// F is constant and x stays far from 0, so the residual never falls.
	for name, c := range map[string]struct {
		slope, move float64
		progress    bool
	}{
		"flat objective, falling penalty": {0, -1, true},
		"rising objective, falling sum":   {-0.5, -1, true},
		"falling objective, rising sum":   {-0.5, 1, false},
		"standing still":                  {0, 0, false},
	} {
		p := autotest.Func(1, nil)
		p.Region, p.Symmetric = sets.NewRegion(sets.Lasso{Size: 1, Weight: 1}), true
		p.Relative = func(problem.Point) float64 { return 1 }
		p.Eval = func(dst, x []float64, _ problem.Batch) (float64, error) {
			dst[0] = c.slope
			return c.slope * x[0], nil
		}
		rig, monitor := autotest.NewRig(t, p), newMonitor(1)
		var m *jacobian.Model
		for k := range 200 {
			m = rig.Model([]float64{1e4 + c.move*float64(k)})
			monitor.Note(m)
		}
		if stalled := monitor.Stalled(Snapshot{Model: m, LastStep: []float64{c.move}}); stalled == c.progress || (monitor.Idle() == 0) != c.progress {
			t.Errorf("%s: stalled %v after %d idle steps", name, stalled, monitor.Idle())
		}
	}
}

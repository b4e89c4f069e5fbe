package auto_test

import (
	"encoding/json"
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

var ablate = flag.Bool("ablate", false, "rebuild without each heuristic, and require its test to fail")

// In a replacement, $0 stands for the text. These keep it, so that its variables stay in use.
const (
	never   = "(false && ($0))"
	always  = "(true || ($0))"
	skipped = "if false { $0 }"
)

// heuristic is switched off by replacing a text in a file. In TestHeuristics, its subtest has its name.
type heuristic struct{ name, file, text, replacement, pkg, test string }

func (h heuristic) source(t *testing.T) string {
	source, err := os.ReadFile(h.file)
	if count := strings.Count(string(source), h.text); err != nil || count != 1 {
		t.Fatalf("%s has %q %d times, want once: %v", h.file, h.text, count, err)
	}
	return string(source)
}

func TestEachHeuristicIsInItsFileOnce(t *testing.T) {
	for _, h := range heuristics {
		t.Run(h.name, func(t *testing.T) { h.source(t) })
	}
}

// Run it with: go test ./internal/auto -run Ablation -ablate -timeout 1h
func TestAblation(t *testing.T) {
	if !*ablate {
		t.Skip("rebuilds the solver for each heuristic: pass -ablate")
	}
	for _, h := range heuristics {
		t.Run(h.name, func(t *testing.T) {
			if h.test == "" {
				t.Skip("no quick case is known that needs it")
			}
			pattern := "^" + h.test + "$"
			if h.test == "TestHeuristics" {
				pattern += "/^" + h.name + "$"
			}
			// The optimiser takes most of a build.
			output, _ := exec.CommandContext(t.Context(), "go", "test", "-vet=off", "-gcflags=-N -l -dwarf=false", "-overlay", h.overlay(t), "-run", pattern, "../../"+h.pkg).CombinedOutput()
			if !strings.Contains(string(output), "--- FAIL: "+h.test) {
				t.Errorf("%s did not fail:\n%s", pattern, output)
			}
		})
	}
}

// overlay writes the source without the heuristic, and returns the file that tells go to use it.
func (h heuristic) overlay(t *testing.T) string {
	path, err := filepath.Abs(h.file)
	if err != nil {
		t.Fatal(err)
	}
	mutant, overlay := filepath.Join(t.TempDir(), "mutant.go"), filepath.Join(t.TempDir(), "overlay.json")
	source := strings.Replace(h.source(t), h.text, strings.ReplaceAll(h.replacement, "$0", h.text), 1)
	replacements, _ := json.Marshal(map[string]any{"Replace": map[string]string{path: mutant}})
	if os.WriteFile(mutant, []byte(source), 0o644) != nil || os.WriteFile(overlay, replacements, 0o644) != nil {
		t.Fatal("cannot write the mutant")
	}
	return overlay
}

var heuristics = []heuristic{
	{"growing-batches", "batches.go", "b.done == 1", always, "algorithms", "TestHeuristics"},
	{"no-batches-if-affine", "batches.go", "p.Affine && p.Linearize != nil && (p.JacobianRows == 0 || p.JacobianRows >= p.Len)", never, "problems", "TestHeuristics"},
	{"no-batches-if-warm", "batches.go", "max(warmStart, p.Tol)", "max(0, p.Tol)", "problems", "TestHeuristics"},
	{"earlier-batches", "batches.go", "len(sizes) <= earlierBatches", "len(sizes) <= 0", "algorithms", "TestHeuristics"},
	{"few-earlier-batches", "batches.go", "len(sizes) <= earlierBatches", always, "algorithms", "TestHeuristics"},
	{"batch-without-root", "batches.go", "errors.As(err, new(*termination.Stop))", never, "algorithms", "TestHeuristics"},
	{"batches-must-help", "batches.go", "!better", never, "", ""},
	{"batch-sampling-error", "batches.go", "n.strategy.Mu() == 0 && left <= samplingError*length(vec.Sub(n.at.X, start))", never, "algorithms", "TestHeuristics"},
	{"cancelling-multipliers", "multipliers.go", "p.Multipliers == 0", always, "algorithms", "TestHeuristics"},
	{"null-step-ends", "newton.go", "step.Solved() && slices.Equal(step.Y, n.at.X)", never, "algorithms", "TestHeuristics"},
	{"step-short-of-boundary", "newton.go", "!vec.IsZero(step.Normal)", never, "algorithms", "TestHeuristics"},
	{"miss-before-damping", "newton.go", "n.model.Mode() == jacobian.Subsampled", never, "algorithms", "TestHeuristics"},
	{"secant-of-rejected-trial", "newton.go", "n.jacobian.AddSecant(n.at, trial)", skipped, "algorithms", "TestHeuristics"},
	{"restarts", "restarts.go", "p.Certificate != nil", never, "algorithms", "TestALargeGameTakesPolyakStepsAlone"},
	{"restart-on-fall", "restarts.go", "bound <= restartFall*r.bound", never, "algorithms", "TestHeuristics"},
	{"restart-on-share", "restarts.go", "float64(updates) > restartShare*float64(r.updates+updates)", never, "algorithms", "TestHeuristics"},
	{"gamma-growth", "restarts.go", "r.gamma *= gammaGrowth", "r.gamma *= 1", "algorithms", "TestHeuristics"},
	{"reuse-newton-step", "verdict.go", "err == nil && n.model.Mode() != jacobian.Subsampled", never, "algorithms", "TestHeuristics"},
	{"undamp", "verdict.go", "n.strategy.Undamp()", skipped, "algorithms", "TestHeuristics"},
	{"return-to-best", "verdict.go", "!slices.Equal(n.run.Best(), n.at.X)", never, "", ""},
	{"derivatives-again", "jacobian/cache.go", "c.failed == 1 && !slices.Equal(at.X, c.builtAt)", never, "algorithms", "TestHeuristics"},
	{"straighten-only-if-kinked", "jacobian/cache.go", "history.Contraction > poorContraction && !vec.IsZero(history.LastStep) && c.mode(at.X) != Subsampled", always, "algorithms", "TestHeuristics"},
	{"straighten", "jacobian/cache.go", "history.Contraction > poorContraction", never, "algorithms", "TestHeuristics"},
	{"differences-for-failed-derivatives", "jacobian/cache.go", "!errors.Is(err, errNotFinite)", always, "algorithms", "TestHeuristics"},
	{"resolution", "jacobian/cache.go", "due && (c.isDense() || c.near.whole) && !c.problem.HasDerivatives()", never, "algorithms", "TestHeuristics"},
	{"steady-scales", "jacobian/cache.go", "vec.MaxRatio(vec.Sub(c.scale, previous), previous) < steadyScales", always, "", ""},
	{"subsampled-steps", "jacobian/cache.go", "c.rows < c.problem.Len && c.secants.misses < maxMisses", never, "problems", "TestHeuristics"},
	{"worth-passes", "jacobian/cache.go", "worthPasses*p.Len/p.Dim", "0", "algorithms", "TestHeuristics"},
	{"half-rows-when-far", "jacobian/cache.go", "p.Relative(at) > farResidual", never, "problems", "TestHeuristics"},
	{"diagonals", "jacobian/cache.go", "c.products > maxColours", never, "algorithms", "TestHeuristics"},
	{"scattered", "jacobian/cache.go", "c.scattered == 0", always, "algorithms", "TestHeuristics"},
	{"cheap-first-jacobian", "jacobian/cache.go", "return rows, cost <= cheapPasses || paidFor", "return rows, (false && cost <= cheapPasses) || paidFor", "algorithms", "TestHeuristics"},
	{"dear-first-jacobian-waits", "jacobian/cache.go", "return rows, cost <= cheapPasses || paidFor", "return rows, (true || cost <= cheapPasses) || paidFor", "algorithms", "TestHeuristics"},
	{"more-rows", "jacobian/cache.go", "paidFor && c.rows < p.Len", never, "algorithms", "TestHeuristics"},
	{"renew-subsample", "jacobian/cache.go", "return rows, c.drift(at.X) > stale", "return rows, (false && c.drift(at.X) > stale)", "problems", "TestHeuristics"},
	{"keep-subsample", "jacobian/cache.go", "return rows, c.drift(at.X) > stale", "return rows, (true || c.drift(at.X) > stale)", "algorithms", "TestHeuristics"},
	{"diagonal-first", "jacobian/cache.go", "p.DiagonalFirst", never, "problems", "TestAWideTableGetsABlockOnlyIfItsDiagonalIsSlow"},
	{"block-when-slow", "jacobian/cache.go", "c.products >= blockProducts", never, "problems", "TestAWideTableGetsABlockOnlyIfItsDiagonalIsSlow"},
	{"more-rows-when-slow", "jacobian/cache.go", "c.products >= slowSteps", never, "", ""}, // standardised pixels need these four
	{"more-rows-after-misses", "jacobian/cache.go", "c.secants.misses >= fewMisses", never, "", ""},
	{"backtrack", "globalize/backtrack.go", "rejected < tries", never, "", ""},
	{"long-rows", "../design/draw.go", "leastChance * long * long", "leastChance + 0*long", "", ""},
	{"renew-inverse", "jacobian/cache.go", "case c.near.Inverse != nil:\n\t\treturn rows", "case false:\n\t\treturn rows", "", ""}, // the benchmark on many classes needs it
	{"keep-block", "jacobian/cache.go", "case c.isPartial():", "case (false && c.isPartial()):", "problems", "TestHeuristics"},
	{"renew-block", "jacobian/cache.go", "paidFor && c.drift(at.X) > staleBlock", never, "problems", "TestHeuristics"},
	{"renew-when-paid", "jacobian/cache.go", "return rows, paidFor || rows", "return rows, (false && paidFor) || rows", "algorithms", "TestHeuristics"},
	{"renew-when-cheap", "jacobian/cache.go", "rows == p.Len && cost <= cheapPasses", never, "algorithms", "TestHeuristics"},
	{"same-rows", "jacobian/cache.go", "rows != c.rows", always, "problems", "TestHeuristics"},
	{"forget-stale-secants", "jacobian/cache.go", "c.secants.pairs > 0 && c.drift(m.X) > stale", never, "problems", "TestHeuristics"},
	{"outdated", "jacobian/model.go", "due && m.Mode() == Preconditioner && m.cache.products > 0", never, "algorithms", "TestHeuristics"},
	{"refinement", "jacobian/model.go", "!m.Refining() && m.Problem.Multiply != nil", never, "algorithms", "TestHeuristics"},
	{"fine-regularization", "jacobian/model.go", "m.cache.isPartial() && !vec.IsZero(m.Ridge)", never, "problems", "TestNearlyEqualColumnsOfAWideTableAreToldApart"},
	{"conjugate-gradients", "jacobian/model.go", "m.Symmetric && (c.isPartial() || m.FreeProducts()) && m.Dim > maxOrthogonalized", never, "", ""},
	{"difference-for-failed-product", "jacobian/model.go", "err == nil && kernel.FirstNonFinite(dst) >= 0", never, "algorithms", "TestHeuristics"},
	{"short-projection", "jacobian/model.go", "m.Region.LimitScale(metric, m.scaleMoving(1), true)", skipped, "algorithms", "TestHeuristics"},
	{"bound-takes-all", "jacobian/model.go", "y == at.X[j]", never, "algorithms", "TestVerdictsOnUsersOperators"},
	{"damped-metric", "jacobian/model.go", "mu > 0 && j < m.Dim", never, "algorithms", "TestHeuristics"},
	{"damping-floor", "jacobian/model.go", "math.Abs(m.Residual[j])/m.Typical(j)", "0", "algorithms", "TestHeuristics"},
	{"multiplier-units", "jacobian/model.go", "first < p.Dim && !vec.IsZero(scale) && !vec.IsZero(at.X)", never, "algorithms", "TestHeuristics"},
	{"secants", "jacobian/secants.go", "s.pairs == 0", always, "algorithms", "TestHeuristics"},
	{"independent-secants", "jacobian/secants.go", "independent*independent*whole", "0*whole", "algorithms", "TestHeuristics"},
	{"diagonals-checked", "jacobian/diagonals.go", "!agrees", never, "algorithms", "TestHeuristics"},
	{"short-differences", "jacobian/differences.go", "lastStep == 0", always, "algorithms", "TestHeuristics"},
	{"central-differences", "jacobian/differences.go", "m.history.Stagnant", never, "algorithms", "TestHeuristics"},
	{"straighten-products", "jacobian/differences.go", "m.cache.differences.kinked == 1", never, "algorithms", "TestHeuristics"},
	{"straighten-columns", "jacobian/differences.go", "d.kinked == 0", always, "algorithms", "TestHeuristics"},
	{"common-rounding", "jacobian/differences.go", "vec.MedianAbs(magnitudes)", "0.0", "algorithms", "TestHeuristics"},
	{"margin-from-f", "jacobian/differences.go", "min(math.Abs(m.F[j])*scale, farthest*m.Typical(j)/scale)", "0", "algorithms", "TestHeuristics"},
	{"margin-limit", "jacobian/differences.go", "farthest*m.Typical(j)/scale", "math.Inf(1)", "algorithms", "TestHeuristics"},
	{"difference-turns-at-overflow", "jacobian/stencil.go", "!kernel.Finite(f[i] / n.moved * 4)", never, "algorithms", "TestHeuristics"},
	{"lengthened-differences", "jacobian/stencil.go", "math.Abs(f[i]-s.f[i]) > visibleChange*math.Abs(s.f[i])", always, "algorithms", "TestHeuristics"},
	{"central-stretch", "jacobian/differences.go", "stretch = centralStretch", "stretch = 1", "algorithms", "TestHeuristics"},
	{"last-bits", "jacobian/stencil.go", "math.Abs(after-before) <= 4*kernel.Epsilon*math.Abs(before)", never, "algorithms", "TestHeuristics"},
	{"probe-affine-once", "jacobian/probed_scales.go", "m.Affine", never, "algorithms", "TestHeuristics"},
	{"probe-less-with-inverse", "jacobian/probed_scales.go", "m.Precondition != nil && m.history.Contraction < fastContraction", never, "algorithms", "TestHeuristics"},
	{"faint-rows", "jacobian/probed_scales.go", "taken < 2*probes && hasFaintRow(lengths)", never, "algorithms", "TestHeuristics"},
	{"probe-on-hull", "jacobian/probed_scales.go", "hull.Apply(direction)", skipped, "algorithms", "TestHeuristics"},
	{"probe-overflow", "jacobian/probed_scales.go", "!kernel.Finite(length)", never, "algorithms", "TestHeuristics"},
	{"probe-flat-row", "jacobian/probed_scales.go", "100*m.flatScale(j)", "0", "algorithms", "TestHeuristics"},
	{"typical-rows", "jacobian/probed_scales.go", "length*probeNoise > typical && length < typical*probeNoise", never, "algorithms", "TestHeuristics"},
	{"lone-entries", "jacobian/probed_scales.go", "means[j] < 0.999*length", always, "algorithms", "TestHeuristics"},
	{"probe-sweeps", "jacobian/probed_scales.go", "length < 4*probeNoise && length > 1.0/(4*probeNoise*probeNoise)", always, "algorithms", "TestHeuristics"},
	{"flat-scale", "jacobian/scales.go", "math.Abs(m.F[j]) > vec.Tiny", never, "algorithms", "TestHeuristics"},
	{"levelled-scales", "jacobian/scales.go", "m.Rank == 0", always, "problems", "TestHeuristics"},
	{"many-faces", "lvi/active_set.go", "limit = manyFaces", "limit = fewFaces", "problems", "TestHeuristics"},
	{"long-face-step", "lvi/active_set.go", "min(moved, longStep*sub.initial)", "moved", "problems", "TestHeuristics"},
	{"face-may-rise", "lvi/active_set.go", "!lineSearch && after < 10*before", never, "algorithms", "TestHeuristics"},
	{"face-line-search", "lvi/active_set.go", "halving == halvings", always, "problems", "TestHeuristics"},
	{"face-objective", "lvi/active_set.go", "sub.Symmetric && sub.Region.Penalized()", never, "problems", "TestHeuristics"},
	{"decided-face", "lvi/interior.go", "(sure || gap", "((false && sure) || gap", "algorithms", "TestHeuristics"},
	{"undecided-face", "lvi/interior.go", "gap < undecidedFall*first", never, "algorithms", "TestHeuristics"},
	{"short-corrector", "lvi/interior.go", "vec.Scaled(-t, vec", "vec.Scaled(-1, vec", "algorithms", "TestHeuristics"},
	{"weighted-goal", "lvi/lvi.go", "o.Weights != nil", never, "algorithms", "TestHeuristics"},
	{"lasso-faces", "lvi/lvi.go", "sub.Region.Penalized()", never, "problems", "TestHeuristics"},
	{"interior-path", "lvi/lvi.go", "step.Solved() || !interior", always, "algorithms", "TestHeuristics"},
	{"reorthogonalize", "linsolve/krylov.go", "kernel.Norm(v) > cancelled*before", always, "algorithms", "TestHeuristics"},
	{"sparse-pivots", "linsolve/system.go", "shift, leastDiagonal)", "shift, 0)", "", ""},
	{"inverse-fades", "linsolve/system.go", "added*added/(halfway*halfway)", "0*added/halfway", "algorithms", "TestBoundsKeepAPreconditionerUseful"},
	{"rough-face", "lvi/lvi.go", "rough.Model != nil", never, "algorithms", "TestBoundsKeepAPreconditionerUseful"},
	{"armijo", "globalize/acceptance.go", "case t.lowersObjective():", "case (false && t.lowersObjective()):", "problems", "TestHeuristics"},
	{"rising-objective", "globalize/acceptance.go", "t.raisesObjective()", never, "algorithms", "TestAStepThatRaisesTheObjectiveIsRefused"},
	{"overshoot", "globalize/acceptance.go", "t.overshoots(contraction)", never, "algorithms", "TestHeuristics"},
	{"circling", "globalize/acceptance.go", "t.Progress.Idle < circling", always, "algorithms", "TestHeuristics"},
	{"residual-halved", "globalize/acceptance.go", "after <= contracts*before", never, "algorithms", "TestHeuristics"},
	{"negligible-step", "globalize/acceptance.go", "t.Step.Mu == 0 && after <= roundingRise*before", never, "algorithms", "TestHeuristics"},
	{"projected-correction", "globalize/acceptance.go", "step.Z != nil", never, "algorithms", "TestHeuristics"},
	{"extrapolation", "globalize/drift.go", "k < maxDoublings", never, "algorithms", "TestHeuristics"},
	{"drift-streak", "globalize/drift.go", "d.streak < leastStreak", "d.streak < 1", "algorithms", "TestHeuristics"},
	{"drift-residual-limit", "globalize/drift.go", "m.Norm(m.ResidualAt(next)) <= limit", always, "algorithms", "TestHeuristics"},
	{"drift-waits", "globalize/drift.go", "floats.Equal(best.X, t.End.X)", never, "problems", "TestHeuristics"},
	{"persisting-entries", "globalize/drift.go", "move[j]*last[j] >= persistence*last[j]*last[j] && last[j] != 0", always, "problems", "TestHeuristics"},
	{"no-oversolving", "globalize/globalize.go", "looseSolve*m.Tol/m.Relative(m.Point)", "0", "algorithms", "TestHeuristics"},
	{"blame-subsample", "globalize/globalize.go", "t.Model.Mode() == jacobian.Subsampled", never, "algorithms", "TestHeuristics"},
	{"drift-reset", "globalize/globalize.go", "t.Model.Relative(t.Model.Point) > t.Model.Tol", never, "algorithms", "TestHeuristics"},
	{"grace-of-long-steps", "globalize/globalize.go", "t.isLong()", never, "algorithms", "TestHeuristics"},
	{"line-search-given-up", "globalize/globalize.go", "idle >= 3*circling", never, "algorithms", "TestHeuristics"},
	{"line-search-damps", "globalize/globalize.go", "idle >= circling/2", never, "algorithms", "TestHeuristics"},
	{"damping-from-curvature", "globalize/globalize.go", "kernel.Finite(curvature)", never, "algorithms", "TestHeuristics"},
	{"damping-accelerates", "globalize/globalize.go", "math.Ldexp(4, attempt)", "4", "algorithms", "TestHeuristics"},
	{"fast-relaxation", "globalize/globalize.go", "s.contraction < contracts", never, "algorithms", "TestHeuristics"},
	{"forcing", "globalize/globalize.go", "s.contraction <= 2*step.Reduction", never, "algorithms", "TestHeuristics"},
	{"polyak-step", "globalize/safeguards.go", "!(gain > leastCosine*norm*vec.NormDiv(p, metric))", always, "algorithms", "TestHeuristics"},
	{"polyak-cosine", "globalize/safeguards.go", "gain > leastCosine*", "gain > 0*", "algorithms", "TestHeuristics"},
	{"polyak-rise", "globalize/safeguards.go", "!(m.Norm(m.ResidualAt(next)) <= largestRise*m.Norm(m.Residual))", never, "algorithms", "TestHeuristics"},
	{"line-search", "globalize/safeguards.go", "!(first > 0 && b.atHigh < 0)", always, "algorithms", "TestHeuristics"},
	{"line-search-secant", "globalize/safeguards.go", "trial%2 == 1", never, "algorithms", "TestHeuristics"},
	{"line-search-shrinks", "globalize/safeguards.go", "math.Ldexp(2, trial/2)", "2", "algorithms", "TestHeuristics"},
	{"line-search-geometric", "globalize/safeguards.go", "b.high > 4*b.low", never, "algorithms", "TestHeuristics"},
	{"progress-in-scales", "termination/monitor.go", "at.Norm(at.Residual) < progress*at.Norm(m.milestone)", never, "algorithms", "TestHeuristics"},
	{"progress-in-objective", "termination/monitor.go", "merit < m.lowest-clearFall*math.Abs(merit)", never, "algorithms", "TestHeuristics"},
	{"stall-on-rounding", "termination/monitor.go", "s.Negligible(s.LastStep)", never, "algorithms", "TestHeuristics"},
	{"long-step-as-estimate", "termination/monitor.go", "s.Mu == 0 && s.Mode().Whole() && length > max(s.XTol, alwaysValidated)", never, "algorithms", "TestARunCutShortHasAnEstimate"},
	{"excess-before-estimate", "termination/monitor.go", "max(s.Excess(), 1)", "1", "problems", "TestHeuristics"},
	{"long-step-rules-out", "termination/monitor.go", "large || length > s.XTol", "large || (false && length > s.XTol)", "algorithms", "TestHeuristics"},
	{"repeated-estimate", "termination/monitor.go", "m.sinceWithin <= 1", always, "problems", "TestCournotGivesThePublishedEquilibrium"},
	{"tiny-estimate-counts", "termination/monitor.go", "estimate <= needsNoRepeat*s.XTol", never, "algorithms", "TestHeuristics"},
	{"dear-estimate-counts", "termination/monitor.go", "s.HasApproximation() && !s.Mode().Whole()", never, "algorithms", "TestHeuristics"},
	{"ridge-bound", "termination/estimate.go", "weights != nil && hidden <= j.XTol", never, "algorithms", "TestHeuristics"},
	{"unsolved-residual", "termination/estimate.go", "left*hidden", "0*left", "algorithms", "TestHeuristics"},
	{"always-validated", "termination/estimate.go", "max(j.XTol, alwaysValidated)", "j.XTol", "", ""},
	{"subsample-bound", "termination/estimate.go", "j.Excess() == 0 || !j.Smooth && !j.Affine", always, "problems", "TestHeuristics"},
	{"planting-for-subsample", "termination/estimate.go", "j.plantable()", never, "algorithms", "TestHeuristics"},
	{"planted-margin", "termination/planted.go", "j.plantedMargin()", "1.0, error(nil)", "algorithms", "TestHeuristics"},
	{"planted-bend", "termination/planted.go", "vec.MaxAbs(sum)", "0.0", "algorithms", "TestHeuristics"},
	{"second-probe", "termination/validation.go", "finite && !f.bends && j.Region.Unconstrained()", never, "algorithms", "TestHeuristics"},
	{"uncoupled", "jacobian/uncoupled.go", "c.coupled == 0", never, "algorithms", "TestHeuristics"},
	{"diagonal-lags", "jacobian/uncoupled.go", "history.Contraction > c.near.noise", never, "", ""},
	{"shrunk-diagonal", "jacobian/uncoupled.go", "shrink(diagonal, meanSquare(deviations)/diagonalProbes)", skipped, "algorithms", "TestHeuristics"},
	{"slope-along-x", "jacobian/uncoupled.go", "energy > 0", never, "", ""}, // the benchmark on a NumPy operator needs it
	{"subsample-fade", "termination/estimate.go", "j.Fade != nil && !j.Solvable", never, "", ""},
	{"fresh-subsample", "termination/estimate.go", "!j.Fresh()", never, "problems", "TestHeuristics"},
	{"excess-bound", "termination/estimate.go", "j.Excess() > 0 && j.Region.Unconstrained()", never, "", ""},
	{"few-unridged", "termination/estimate.go", "j.Multipliers == 0 && j.Ridge != nil", never, "problems", "TestHeuristics"},
	{"measured-residual", "termination/estimate.go", "!(length <= j.XTol)", always, "", ""},
	{"early-recession", "termination/no_solution.go", "length >= long && step.System.Free()", never, "algorithms", "TestHeuristics"},
	{"recession-of-long-step", "termination/no_solution.go", "length >= leastExcluded ||", "(false && length >= leastExcluded) ||", "algorithms", "TestHeuristics"},
	{"recession-at-stall", "termination/no_solution.go", "s.Newton.Solved()", never, "", ""},
	{"solvable", "termination/no_solution.go", "if j.Solvable {", "if (false && j.Solvable) {", "problems", "TestHeuristics"},
	{"null-ray", "termination/no_solution.go", "j.Newton.Mu == 0", never, "algorithms", "TestHeuristics"},
	{"step-ray", "termination/no_solution.go", "j.checkRay(j.Newton.P)", "j.checkRay([]float64(nil))", "algorithms", "TestHeuristics"},
	{"ray-above-rounding", "termination/no_solution.go", "-r.slope <= aboveRounding*j.roundingOfTerms()*vec.NormDiv(r.way, j.Scale)", never, "", ""},
	{"flat-ray", "termination/no_solution.go", "j.Norm(r.residual) <= flatRay*distance*vec.NormDiv(r.way, j.Scale)", always, "algorithms", "TestHeuristics"},
	{"null-by-long-difference", "termination/no_solution.go", "!j.HasDerivatives() && sys.Free()", never, "algorithms", "TestHeuristics"},
	{"fade", "termination/no_solution.go", "j.Fade == nil", always, "algorithms", "TestHeuristics"},
	{"fade-null-part", "termination/no_solution.go", "j.Newton.Solved()", never, "problems", "TestHeuristics"},
	{"fade-along-x", "termination/no_solution.go", "j.FromX(j.X)}", "fade}", "algorithms", "TestHeuristics"},
	{"fade-ended-by-set", "termination/no_solution.go", "j.typicalLength(r.way) < 0.5", never, "algorithms", "TestHeuristics"},
	{"probe-short-of-boundary", "termination/rays.go", "!floats.Equal(y, wanted)", never, "algorithms", "TestHeuristics"},
	{"ray-aim", "termination/rays.go", "aim*j.Norm(r.residual)", "0*j.Norm(r.residual)", "algorithms", "TestHeuristics"},
	{"ray-noise", "termination/rays.go", "math.Abs(floats.Dot(j.ResidualAt(near), r.way)-r.slope)", "0", "algorithms", "TestHeuristics"},
	{"ray-gap", "termination/rays.go", "gap > 0 && r.slope < 0", never, "algorithms", "TestHeuristics"},
	{"rounded-constraints", "termination/rays.go", "e.Row >= j.Dim-j.Multipliers", never, "algorithms", "TestHeuristics"},
	{"unexplained-direction", "termination/flat.go", "j.Differenced() || !j.Affine || j.Refining()", never, "algorithms", "TestHeuristics"},
	{"level-when-refining", "termination/flat.go", "!near.level() || j.Refining()", "!near.level() || (false && j.Refining())", "algorithms", "TestHeuristics"},
	{"end-of-solutions", "termination/flat.go", "far.slope*width/farAway > 2*clearMargin*near.noise", never, "algorithms", "TestHeuristics"},
	{"far-noise", "termination/flat.go", "max(far.noise, near.noise)", "far.noise", "problems", "TestCategoriesWithNoRidgeConverge"},
	{"far-trace", "termination/flat.go", "!bounded && err == nil", never, "problems", "TestCategoriesBesideAYearAndItsSquareConverge"},
	{"far-turn", "termination/flat.go", "!far.rises()", always, "", ""},
	{"null-part-remaining", "termination/split.go", "s.length+remaining", "s.length", "algorithms", "TestHeuristics"},
	{"null-part-rounding", "termination/split.go", "residual <= margin*rounding", never, "algorithms", "TestHeuristics"},
	{"null-part-hides-error", "termination/split.go", "residual > margin*leak", never, "", ""},
	{"split-if-regularised", "termination/split.go", "j.Regularization()*vec.NormDiv(j.Newton.P, j.Scale) > leastShare*j.Norm(j.Residual)", never, "algorithms", "TestHeuristics"},
	{"split-with-multipliers", "termination/split.go", "j.Multipliers > 0", never, "", ""},
	{"split-if-stagnant", "termination/split.go", "return j.stagnant", "return (false && j.stagnant)", "", ""},
	{"split-seldom", "termination/split.go", "!sys.Free() && !j.worthSplitting(s.length)", never, "algorithms", "TestHeuristics"},
	{"jitter-in-scales", "termination/rounding.go", "j.Region.Project(j.Metric(0), near)", "j.Region.Repair(near)", "algorithms", "TestHeuristics"},
	{"common-level", "termination/rounding.go", "vec.MedianAbs(level)", "0.0", "algorithms", "TestHeuristics"},
	{"rounding-of-entries", "termination/rounding.go", "!(math.Abs(r)*j.Scale[k] <= clearMargin*level[k])", never, "algorithms", "TestHeuristics"},
	{"rounding-of-step", "termination/rounding.go", "j.Negligible(j.ToX(p))", always, "algorithms", "TestHeuristics"},
	{"doubtful-directions", "termination/validation.go", "!resolved", never, "algorithms", "TestHeuristics"},
	{"suspect", "termination/validation.go", "vec.IsZero(j.suspect)", always, "algorithms", "TestHeuristics"},
	{"probe-both-ways", "termination/validation.go", "!finite || !f.bends", always, "algorithms", "TestHeuristics"},
	{"affine-null-probe", "termination/validation.go", "!sys.Free() && !j.Refining()", always, "algorithms", "TestHeuristics"},
	{"only-walls", "termination/validation.go", "j.Smooth && j.Mode() == jacobian.Preconditioner", never, "problems", "TestHeuristics"},
	{"walls", "termination/validation.go", "onFace(miss) > wallError*onFace(expected)", never, "", ""},
	{"wall-width", "termination/validation.go", "j.onlyWalls() {\n\t\t// A Newton", "(false && j.onlyWalls()) {\n\t\t// A Newton", "", ""},
	{"one-product-both-ways", "termination/validation.go", "move != nil", never, "algorithms", "TestHeuristics"},
	{"root-at-origin", "termination/rounding.go", "lastBits = atOrigin", skipped, "algorithms", "TestHeuristics"},
	{"miss-as-residual", "termination/validation.go", "onFace(miss) > modelError*onFace(expected)", never, "algorithms", "TestHeuristics"},
	{"rough-miss", "termination/validation.go", "j.Multipliers == 0 && j.Region.Unconstrained()", never, "algorithms", "TestHeuristics"},
	{"only-noisy", "termination/validation.go", "finite && !wide.bends", never, "", ""},
	{"planted-error", "termination/estimate.go", "weights != nil && needsTest", never, "algorithms", "TestHeuristics"},
	{"faint-slopes", "termination/flat.go", "faint < 2", always, "algorithms", "TestHeuristics"},
	{"fade-without-traces", "termination/no_solution.go", "math.Abs(d[k]) < least*j.Typical(k)", never, "problems", "TestHeuristics"},
	{"search-onwards", "globalize/globalize.go", "t.fallsShort()", never, "algorithms", "TestHeuristics"},
	{"needed-multipliers", "multipliers.go", "size < alike*m.dropped && m.dropped < alike*size", never, "algorithms", "TestHeuristics"},
	{"miss-as-step", "termination/validation.go", "!(j.Error(p) <= allowed)", never, "algorithms", "TestHeuristics"},
}

package problems_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/coordinator"
	"github.com/polyak-solver/polyak/internal/model"
	"github.com/polyak-solver/polyak/internal/sample"
	"github.com/polyak-solver/polyak/internal/sums"
	"github.com/polyak-solver/polyak/problems"
)

// lossAt returns a row's loss at a margin, and its two derivatives.
func lossAt(loss string, s, label float64) (value, slope, curvature float64) {
	if loss == "least-squares" {
		return square(s-label) / 2, s - label, 1
	}
	y := math.Copysign(1, label-0.5)
	doubt := 1 / (1 + math.Exp(y*s))
	return math.Log1p(math.Exp(-y * s)), -y * doubt, doubt * (1 - doubt)
}

// least is a golden-section search.
func least(lo, hi float64, f func(float64) float64) (at, value float64) {
	a, b := hi-(hi-lo)/math.Phi, lo+(hi-lo)/math.Phi
	for fa, fb := f(a), f(b); hi-lo > 1e-8; {
		if fa < fb {
			hi, b, fb = b, a, fa
			a = hi - (hi-lo)/math.Phi
			fa = f(a)
		} else {
			lo, a, fa = a, b, fb
			b = lo + (hi-lo)/math.Phi
			fb = f(b)
		}
	}
	return a, f(a)
}

func TestCVaRWithASmallNuAgreesWithASearch(t *testing.T) {
	for _, c := range []struct {
		n                int
		share, nu, lasso float64
		weighted         bool
	}{
		{301, 0.3, 0, 0, false}, {301, 0.3, 1e-3, 0, true}, {301, 0.3, 1e-6, 0.02, false}, {301, 0.3, 1e-9, 0.02, true},
		{301, 1, 0, 0, false}, {301, 0.99, 0, 0, false}, {10, 0.5, 0, 0, false}, {100_000, 0.3, 0, 0.02, true},
	} {
		for _, loss := range []string{"logistic", "least-squares"} {
			t.Run(fmt.Sprint(loss, c), func(t *testing.T) {
				encoding, rows := sample.Table(1, c.n, 1, 1)
				weights, losses := slices.Repeat([]float64{1}, c.n), make([]float64, c.n)
				for i := range rows {
					// The labels follow the feature closely, or the worst rows would hold w at 0.
					rows[i].Values[0] = rows[i].Values[0]/4 + math.Copysign(0.5, rows[i].Label-0.5)
					if c.weighted {
						weights[i] = float64(1 + i%5)
						rows[i].Weight, encoding.TotalWeight = weights[i], encoding.TotalWeight+weights[i]
					}
				}
				floats.Scale(1/floats.Sum(weights), weights)
				want, _ := least(-10, 10, func(w float64) float64 {
					for i, row := range rows {
						losses[i], _, _ = lossAt(loss, w*row.Values[0], row.Label)
					}
					_, risk := least(0, slices.Max(losses), func(eta float64) (sum float64) {
						for i, l := range losses {
							r := min(max(1+(l-eta)/max(c.nu, 1e-300), 0), 1/c.share)
							sum += weights[i] * (eta + r*(l-eta) - c.nu/2*square(r-1))
						}
						return sum
					})
					return risk + 0.01/2*w*w + c.lasso*math.Abs(w)
				})
				spec := problems.Spec{Name: "cvar-dro", Loss: loss, Share: c.share, Nu: c.nu, L2: 0.01, Lasso: c.lasso}
				got := solve(t, build(t, spec, encoding, rows), coordinator.Config{})
				if math.Abs(got.X[0]-want) > 1e-4*math.Abs(want) || got.Passes > 200 {
					t.Errorf("w is %v after %g passes, want %v", got.X[0], got.Passes, want)
				}
			})
		}
	}
}

// exactCVaR takes from x only which rows are above η, at it and below it. It solves the optimality conditions
// for w, c, η and the tied rows' r by Newton's method, and then checks that the rows do lie so.
func exactCVaR(t *testing.T, spec problems.Spec, rows []model.Row, x []float64) []float64 {
	dim, n := len(x), float64(len(rows))
	excess := func(z []float64, i int) (value, slope, curvature float64) {
		value, slope, curvature = lossAt(spec.Loss, margin(rows[i], z)+z[dim-2], rows[i].Label)
		return value - z[dim-1], slope, curvature
	}
	z, r, tied := slices.Clone(x), make([]float64, len(rows)), []int{}
	for i := range rows {
		if e, _, _ := excess(x, i); math.Abs(e) < 1e-6 {
			z, tied = append(z, 0), append(tied, i)
		} else if e > 0 {
			r[i] = 1 / spec.Share
		}
	}
	for range 8 {
		f, j := mat.NewVecDense(len(z), nil), mat.NewDense(len(z), len(z), nil)
		for a := range dim - 2 {
			f.SetVec(a, n*spec.L2*z[a])
			j.Set(a, a, n*spec.L2)
		}
		f.SetVec(dim-1, n)
		for i, row := range rows {
			e, slope, curvature := excess(z, i)
			a := mat.NewVecDense(len(z), slices.Concat(row.Values, []float64{1, 0}, make([]float64, len(tied))))
			gradient := mat.NewVecDense(len(z), nil)
			gradient.ScaleVec(slope, a)
			gradient.SetVec(dim-1, -1)
			if k := slices.Index(tied, i); k >= 0 {
				r[i] = z[dim+k]
				f.SetVec(dim+k, e)
				j.SetRow(dim+k, gradient.RawVector().Data)
				j.SetCol(dim+k, gradient.RawVector().Data)
			}
			f.AddScaledVec(f, r[i], gradient)
			j.RankOne(j, r[i]*curvature, a, a)
		}
		if err := f.SolveVec(j, f); err != nil {
			t.Fatal(err)
		}
		floats.Sub(z, f.RawVector().Data)
	}
	for i := range rows {
		if e, _, _ := excess(z, i); r[i] < 0 || r[i] > 1/spec.Share || e > 1e-12 && r[i] < 1/spec.Share || e < -1e-12 && r[i] > 0 {
			t.Fatalf("row %d exceeds η by %g, and has r = %g", i, e, r[i])
		}
	}
	return z[:dim]
}

func TestTheExactCVaRMeetsItsConditions(t *testing.T) {
	encoding, rows := sample.Table(2, 401, 5, 1)
	for i := range rows {
		rows[i].Values[0] += math.Copysign(2, rows[i].Label-0.5)
	}
	for _, loss := range []string{"logistic", "least-squares"} {
		spec := problems.Spec{Name: "cvar-dro", Loss: loss, Share: 0.2, L2: 0.01, Intercept: true}
		got := solve(t, build(t, spec, encoding, rows), coordinator.Config{Settings: algorithms.Settings{XTol: 1e-7}}).X
		want := exactCVaR(t, spec, rows, got)
		for _, spec.Nu = range []float64{0, 1e-9} {
			if got := solve(t, build(t, spec, encoding, rows), coordinator.Config{}).X; !floats.EqualApprox(got, want, 1e-4) {
				t.Errorf("%s, ν = %g: %v, want %v", loss, spec.Nu, got, want)
			}
		}
	}
}

func TestCVaRsDriftIsTheChangeOfF(t *testing.T) {
	encoding, rows := sample.Table(2, 200, 3, 1)
	for i := range rows {
		rows[i].Weight, encoding.TotalWeight = float64(1+i%3), encoding.TotalWeight+float64(1+i%3)
	}
	rest, _ := build(t, problems.Spec{Name: "cvar-dro", Loss: "logistic", Share: 0.2, Intercept: true}, encoding, rows).(problems.Splitter).Split()
	at := func(nu float64) problems.Problem { return rest.(sums.Calibrated).WithConstants([]float64{nu}) }
	x, every, got := []float64{0.3, -0.2, 0.5, 0.1, 0.8}, make([]int, len(rows)), make([]float64, 6)
	for i := range every {
		every[i] = i
	}
	own := at(0.05).(problems.Summer).Sums()
	if err := own[len(own)-1].Add(got, x, every); err != nil {
		t.Fatal(err)
	}
	want := floats.SubTo(make([]float64, 5), operator(t, at(0.05*(1+1e-7)), x), operator(t, at(0.05), x))
	if floats.Scale(1e7*float64(len(rows)), want); !floats.EqualApprox(got[:5], want, 1e-4) || got[5] == 0 {
		t.Errorf("%v, want %v", got, want)
	}
	// At w = 0 and η = log 2 every row is tied, and r is half of 1/share.
	if f := operator(t, at(0), []float64{0, 0, 0, 0, math.Ln2}); math.Abs(f[4]-(1-2.5)) > 1e-12 {
		t.Errorf("F at a tie is %v", f)
	}
}

func TestCVaRKeepsItsBitsThroughAResumeOnThePath(t *testing.T) {
	data := counted(t, 20_000, 4, 9)
	spec := problems.Spec{Name: "cvar-dro", Loss: "least-squares", Share: 0.1, Nu: 1e-5, L2: 1e-3, Intercept: true}
	want := solve(t, pose(t, spec, data), coordinator.Config{Threads: 1})
	for updates := 1; updates < want.Iterations; updates += 4 {
		config := coordinator.Config{Threads: 3, Checkpoint: t.TempDir() + "/checkpoint", Settings: algorithms.Settings{MaxIter: updates}}
		if _, err := coordinator.Solve(t.Context(), pose(t, spec, data), config); err != nil {
			t.Fatal(err)
		}
		if config.Resume, config.Settings.MaxIter = true, 0; !slices.Equal(solve(t, pose(t, spec, data), config).X, want.X) {
			t.Errorf("the bits differ after a resume at update %d", updates)
		}
	}
}

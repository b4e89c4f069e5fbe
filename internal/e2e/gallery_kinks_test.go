//go:build unix

package e2e

import (
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize/convex/lp"
)

// As in the gallery's README.
const (
	marketFlags  = " --set budget=0.5,1,1.5,4"
	schoolsFlags = " --set seats=0.3,0.3,0.5 --set school_east=2,5,8 --set school_north=3,6,2"
)

func TestPredictGivesEachRowItsBestOptionAndTheSummaryCountsTies(t *testing.T) {
	t.Parallel()
	for _, game := range []struct {
		name, flags, output string
		answer              func([]galleryRow) []float64
		scores              func(r galleryRow, x []float64) []float64
	}{
		{"market", marketFlags, "winner", marketAnswer, func(r galleryRow, pace []float64) []float64 {
			return floats.MulTo(make([]float64, len(pace)), r.vector("value"), pace)
		}},
		{"schools", schoolsFlags, "school", schoolsAnswer, func(r galleryRow, fee []float64) []float64 {
			return scaledBy(-1, floats.AddTo(make([]float64, len(fee)), distancesToSchools(r), fee))
		}},
	} {
		t.Run(game.name, func(t *testing.T) {
			out, table := t.TempDir(), example("games/"+game.name+".csv")
			log := run(t, binary, append([]string{"solve", example("games/" + game.name + ".game"), table, "--out", out}, strings.Fields(game.flags)...)...)
			path := write(t, "predicted.csv", string(must(exec.Command(binary, "predict", out, table).Output())))
			rows, predicted := readGalleryTable(table), readGalleryTable(path)
			if len(predicted) != len(rows) {
				t.Fatalf("%d predictions for %d rows", len(predicted), len(rows))
			}
			x, exact, tied := solutionOf(out), game.answer(rows), 0
			for i, r := range rows {
				scores := game.scores(r, x)
				if got, want := predicted[i].number(game.output), floats.MaxIdx(scores); got != float64(want) {
					t.Errorf("row %d goes to %v, want %d", i+1, got, want)
				}
				// A smoothed price would be above the highest bid in a tied row.
				if game.name == "market" && math.Abs(predicted[i].number("price")/floats.Max(scores)-1) > 1e-12 {
					t.Errorf("row %d costs %v, but its bids are %v", i+1, predicted[i].number("price"), scores)
				}
				if ranked := slices.Sorted(slices.Values(game.scores(r, exact))); ranked[len(x)-1]-ranked[len(x)-2] < 1e-6 {
					tied++
				}
			}
			mentions(t, log, fmt.Sprintf(" %d of %d rows are tied", tied, len(rows)))
			if r := record(t, out); tied == 0 || r.Game.TiedRows == nil || *r.Game.TiedRows != tied || !(r.Smoothing > 0) {
				t.Errorf("%d rows are tied, but result.json has %s", tied, must(os.ReadFile(filepath.Join(out, "result.json"))))
			}
		})
	}
}

// linearProgram is the least cost·x with x ≥ 0, where each equation is its coefficients and then its right side.
func linearProgram(cost []float64, equations [][]float64) []float64 {
	a, b := mat.NewDense(len(equations), len(cost), nil), make([]float64, len(equations))
	for i, equation := range equations {
		a.SetRow(i, equation[:len(cost)])
		b[i] = equation[len(cost)]
	}
	_, x, err := lp.Simplex(cost, a, b, 1e-10, nil)
	if err != nil {
		panic(err)
	}
	return x
}

func oneAt(i, n int) []float64 {
	v := make([]float64, n)
	v[i] = 1
	return v
}

// quantileFit splits each weight, and each row's miss, into a positive and a negative part.
func quantileFit(rows []galleryRow, level float64, label string, features func(galleryRow) []float64) []float64 {
	n, d := len(rows), len(features(rows[0]))
	var equations [][]float64
	for i, r := range rows {
		x, miss := features(r), oneAt(i, n)
		equations = append(equations, slices.Concat(x, scaledBy(-1, x), miss, scaledBy(-1, miss), []float64{r.number(label)}))
	}
	parts := linearProgram(slices.Concat(make([]float64, 2*d), slices.Repeat([]float64{level}, n), slices.Repeat([]float64{1 - level}, n)), equations)
	return floats.SubTo(make([]float64, d), parts[:d], parts[d:2*d])
}

func quantileAnswer(rows []galleryRow) []float64 {
	return quantileFit(rows, 0.9, "y", func(r galleryRow) []float64 { return append(r.vector("x_"), 1) })
}

// marketAnswer has each buyer split its budget among the items, and money kept, in proportion to what each last gave it.
func marketAnswer(rows []galleryRow) []float64 {
	budget, pace, kept := scaledBy(float64(len(rows)), []float64{0.5, 1, 1.5, 4}), make([]float64, 4), []float64{1, 1, 1, 1}
	var values, bids [][]float64
	for _, r := range rows {
		values, bids = append(values, r.vector("value_")), append(bids, r.vector("value_"))
	}
	for range 20_000 {
		gains := slices.Clone(kept)
		for i, bid := range bids {
			floats.Scale(1/floats.Sum(bid), bid)
			floats.Mul(bid, values[i])
			floats.Add(gains, bid)
		}
		floats.DivTo(pace, budget, gains)
		for _, bid := range append(bids, kept) {
			for j := range bid {
				bid[j] = max(bid[j]*pace[j], 1e-100) // subnormal numbers are slow
			}
		}
	}
	return pace
}

func distancesToSchools(r galleryRow) (distances []float64) {
	for _, school := range [][]float64{{2, 3}, {5, 6}, {8, 2}} {
		distances = append(distances, floats.Distance(school, r.vector("east", "north"), 2))
	}
	return distances
}

// schoolsAnswer has the fees, each pupil's cost, and by how much each school would exceed that cost.
func schoolsAnswer(rows []galleryRow) []float64 {
	seats := []float64{0.3, 0.3, 0.5}
	n, m := len(rows), len(seats)
	var equations [][]float64
	for i, r := range rows {
		for j, distance := range distancesToSchools(r) {
			equations = append(equations, slices.Concat(scaledBy(-1, oneAt(j, m)), oneAt(i, n), oneAt(i*m+j, n*m), []float64{distance}))
		}
	}
	return linearProgram(slices.Concat(seats, slices.Repeat([]float64{-1 / float64(n)}, n), make([]float64, n*m)), equations)[:m]
}

// svmAnswer maximises the dual in one row's multiplier at a time.
func svmAnswer(rows []galleryRow) []float64 {
	w, multipliers, limit := make([]float64, 4), make([]float64, len(rows)), 1/(0.05*float64(len(rows)))
	var signed [][]float64
	for _, r := range rows {
		signed = append(signed, scaledBy(2*r.number("y")-1, append(r.vector("x_"), 1)))
	}
	for range 20_000 {
		for i, x := range signed {
			next := min(max(multipliers[i]+(1-floats.Dot(x, w))/floats.Dot(x, x), 0), limit)
			floats.AddScaled(w, next-multipliers[i], x)
			multipliers[i] = next
		}
	}
	return w
}

// portfolioAnswer has the shares, the threshold, and how far each month's loss is above and below that.
// It takes the threshold to be positive. If it were not, it would be 0 here, and differ from polyak's.
func portfolioAnswer(rows []galleryRow) []float64 {
	n := len(rows)
	equations := [][]float64{slices.Concat([]float64{1, 1, 1, 1}, make([]float64, 1+2*n), []float64{1})}
	for i, r := range rows {
		equations = append(equations, slices.Concat(r.vector("return_"), []float64{1}, oneAt(i, n), scaledBy(-1, oneAt(i, n)), []float64{0}))
	}
	return linearProgram(slices.Concat(oneAt(4, 5), slices.Repeat([]float64{1 / (0.1 * float64(n))}, n), make([]float64, n)), equations)[:5]
}

// robustAnswer starts away from w = 0, which is the only kink.
func robustAnswer(rows []galleryRow) []float64 {
	return newtonOnRows(rows, []float64{1, 0.5, -0.5, 0}, func(r galleryRow, w []float64) []float64 {
		moved := scaledBy(2*r.number("y")-1, append(r.vector("x_"), 1))
		floats.AddScaled(moved[:3], -0.2/floats.Norm(w[:3], 2), w[:3])
		return scaledBy(-logisticOf(-floats.Dot(moved, w)), moved)
	})
}

// advertsAnswer raises the price of an advert that is shown beyond its budget.
func advertsAnswer(rows []galleryRow) []float64 {
	budget, price, shown := []float64{0.2, 0.3, 0.4, 0.9}, make([]float64, 4), make([]float64, 4)
	for range 200 {
		demand := meanOfRows(rows, func(r galleryRow) []float64 {
			appeal := r.vector("appeal_")
			bisectRising(0, 100, func(slotWorth float64) float64 {
				for j := range shown {
					shown[j] = min(max((appeal[j]-price[j]-slotWorth)/0.5, 0), 1)
				}
				return 2 - floats.Sum(shown)
			})
			return shown
		})
		for j := range price {
			price[j] = max(price[j]+0.5*(demand[j]-budget[j]), 0)
		}
	}
	return price
}

// neighboursAnswer finds the heat that each wants from both together, which is a median regression, and then who supplies it.
func neighboursAnswer(rows []galleryRow) []float64 {
	weather := func(r galleryRow) []float64 { return []float64{1, r.number("frost")} }
	a, b := quantileFit(rows, 0.5, "need_a", weather), quantileFit(rows, 0.5, "need_b", weather)
	return scaledBy(1/(1-0.4*0.1), []float64{a[0] - 0.4*b[0], a[1] - 0.4*b[1], b[0] - 0.1*a[0], b[1] - 0.1*a[1]})
}

//go:build unix

package e2e

import (
	"bytes"
	"encoding/csv"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/polyak-solver/polyak/internal/npy"
)

// galleryAnswers gives each game's unknowns and then its multipliers, by methods that share no code with polyak.
var galleryAnswers = map[string]func([]galleryRow) []float64{
	"contest": contestAnswer, "cournot": cournotAnswer, "rivals": rivalsAnswer, "network": networkAnswer,
	"charging": chargingAnswer, "matching": matchingAnswer, "instruments": instrumentsAnswer,
	"logistic": logisticAnswer, "screening": screeningAnswer, "parity": parityAnswer,
	"policy": policyAnswer, "tweedie": tweedieAnswer, "binomial": binomialAnswer,
	"bertrand": bertrandAnswer(1, 1, 2, 2, 3), "bertrand --set firm=1,1,1,1,3": bertrandAnswer(1, 1, 1, 1, 3),
	"quantile": quantileAnswer, "market" + marketFlags: marketAnswer, "schools" + schoolsFlags: schoolsAnswer, "svm": svmAnswer,
	"portfolio": portfolioAnswer, "robust": robustAnswer, "adverts": advertsAnswer, "neighbours": neighboursAnswer,
}

func TestTheGalleryMatchesIndependentAnswers(t *testing.T) {
	t.Parallel()
	dir := example("games")
	readme := string(must(os.ReadFile(filepath.Join(dir, "README.md"))))
	for _, path := range must(filepath.Glob(filepath.Join(dir, "*.game"))) {
		if !strings.Contains(readme, "polyak solve "+filepath.Base(path)) {
			t.Errorf("the gallery's README has no command for %s", path)
		}
	}
	for _, command := range regexp.MustCompile("polyak (solve (\\w+)\\.game (\\S+\\.csv)([^`\n]*))").FindAllStringSubmatch(readme, -1) {
		name := command[2] + command[4]
		t.Run(name, func(t *testing.T) {
			if galleryAnswers[name] == nil {
				t.Fatal("it has no independent answer")
			}
			out := t.TempDir()
			cmd := exec.Command(binary, append(strings.Fields(command[1]), "--out", out)...)
			cmd.Dir = dir
			startCommand(t, cmd).finish(0)
			got := must(npy.ReadVector(filepath.Join(out, "x.npy")))
			if exists(out, "multipliers.npy") {
				got = append(got, must(npy.ReadVector(filepath.Join(out, "multipliers.npy")))...)
			}
			want := galleryAnswers[name](readGalleryTable(filepath.Join(dir, command[3])))
			near := func(got, want float64) bool { return math.Abs(got-want) <= 1e-4*max(math.Abs(want), 1e-3) }
			if !slices.EqualFunc(got, want, near) {
				t.Errorf("got  %v\nwant %v", got, want)
			}
		})
	}
}

func TestTheManualQuotesTheGalleryAsItIs(t *testing.T) {
	t.Parallel()
	quotation := regexp.MustCompile("(?s)examples/games/(\\w+\\.game)\\)[^`]*```py\n(.*?)```")
	for _, page := range []string{"README.md", "docs/games.md"} {
		quotes := quotation.FindAllStringSubmatch(string(must(os.ReadFile(filepath.Join(root, page)))), -1)
		if len(quotes) == 0 {
			t.Errorf("%s quotes no game", page)
		}
		for _, quote := range quotes {
			if !strings.Contains(string(must(os.ReadFile(example("games/"+quote[1])))), quote[2]) {
				t.Errorf("%s misquotes %s:\n%s", page, quote[1], quote[2])
			}
		}
	}
}

type galleryRow struct{ names, cells []string }

func readGalleryTable(path string) (rows []galleryRow) {
	lines := must(csv.NewReader(bytes.NewReader(must(os.ReadFile(path)))).ReadAll())
	for _, cells := range lines[1:] {
		rows = append(rows, galleryRow{lines[0], cells})
	}
	return rows
}

func (r galleryRow) word(name string) string { return r.cells[slices.Index(r.names, name)] }

func (r galleryRow) number(name string) float64 { return must(strconv.ParseFloat(r.word(name), 64)) }

// vector takes the columns that begin with each prefix.
func (r galleryRow) vector(prefixes ...string) (v []float64) {
	for _, prefix := range prefixes {
		for _, name := range r.names {
			if strings.HasPrefix(name, prefix) {
				v = append(v, r.number(name))
			}
		}
	}
	return v
}

func meanOfRows(rows []galleryRow, f func(galleryRow) []float64) []float64 {
	sum := make([]float64, len(f(rows[0])))
	for _, r := range rows {
		floats.AddScaled(sum, 1/float64(len(rows)), f(r))
	}
	return sum
}

func meanOfColumns(rows []galleryRow, prefix string) []float64 {
	return meanOfRows(rows, func(r galleryRow) []float64 { return r.vector(prefix) })
}

// newtonOnRows finds a root of the mean of f near x.
func newtonOnRows(rows []galleryRow, x []float64, f func(r galleryRow, x []float64) []float64) []float64 {
	mean := func(x []float64) []float64 { return meanOfRows(rows, func(r galleryRow) []float64 { return f(r, x) }) }
	jacobian, step := mat.NewDense(len(x), len(x), nil), mat.NewVecDense(len(x), nil)
	for range 100 {
		fd.Jacobian(jacobian, func(y, x []float64) { copy(y, mean(x)) }, x, nil)
		if err := step.SolveVec(jacobian, mat.NewVecDense(len(x), mean(x))); err != nil {
			panic(err)
		}
		if floats.Sub(x, step.RawVector().Data); mat.Norm(step, 2) < 1e-10 {
			return x
		}
	}
	panic("Newton's method did not converge")
}

func scaledBy(c float64, v []float64) []float64 { return floats.ScaleTo(make([]float64, len(v)), c, v) }

func logisticOf(s float64) float64 { return 1 / (1 + math.Exp(-s)) }

// contestAnswer drops the team with the least prize until all that are left want to take part.
func contestAnswer(rows []galleryRow) (effort []float64) {
	prizes, total := meanOfColumns(rows, "prize_"), 0.0
	for active := slices.Sorted(slices.Values(prizes)); ; active = active[1:] {
		inverses := 0.0
		for _, prize := range active {
			inverses += 1 / prize
		}
		if total = float64(len(active)-1) / inverses; total < active[0] {
			break
		}
	}
	for _, prize := range prizes {
		effort = append(effort, max(0, total*(1-total/prize)))
	}
	return effort
}

func cournotAnswer(rows []galleryRow) []float64 {
	return newtonOnRows(rows, []float64{40, 40, 40}, func(r galleryRow, q []float64) []float64 {
		f, scale, beta, elasticity := r.vector("cost_"), r.vector("scale_"), r.vector("beta_"), r.number("elasticity")
		price := math.Pow(r.number("demand")/floats.Sum(q), 1/elasticity)
		for j := range f {
			f[j] += math.Pow(q[j]/scale[j], 1/beta[j]) - price + q[j]*price/(elasticity*floats.Sum(q))
		}
		return f
	})
}

// bertrandAnswer iterates markup_j = E[s_j (1 + a Σ s_k markup_k)] / E[a s_j], where k runs over the products of j's firm.
func bertrandAnswer(firm ...int) func([]galleryRow) []float64 {
	return func(rows []galleryRow) []float64 {
		cost, markup := []float64{1, 1.6, 1.1, 1.8, 1.3}, make([]float64, len(firm))
		for range 200 {
			above, below := make([]float64, len(firm)), make([]float64, len(firm))
			for _, r := range rows {
				share, a, profit := r.vector("taste_"), r.number("sensitivity"), map[int]float64{}
				for j := range share {
					share[j] = math.Exp(share[j] - a*(cost[j]+markup[j]))
				}
				floats.Scale(1/(1+floats.Sum(share)), share)
				for j, s := range share {
					profit[firm[j]] += s * markup[j]
				}
				for j, s := range share {
					above[j], below[j] = above[j]+s*(1+a*profit[firm[j]]), below[j]+a*s
				}
			}
			floats.DivTo(markup, above, below)
		}
		return floats.AddTo(cost, cost, markup)
	}
}

func rivalsAnswer(rows []galleryRow) []float64 {
	return newtonOnRows(rows, make([]float64, 6), func(r galleryRow, x []float64) []float64 {
		context := r.vector("context_")
		a, b := floats.Dot(context, x[:3]), floats.Dot(context, x[3:])
		salesA, salesB := r.number("demand_a")-2*a+0.5*b, r.number("demand_b")-3*b+0.8*a
		return append(scaledBy(salesA-2*a+2*logisticOf(salesA-3), context), scaledBy(salesB-3*b+3*logisticOf(salesB-3), context)...)
	})
}

// bisectRising finds where a rising function passes 0.
func bisectRising(low, high float64, f func(float64) float64) float64 {
	for range 50 {
		if middle := (low + high) / 2; f(middle) < 0 {
			low = middle
		} else {
			high = middle
		}
	}
	return low
}

// networkAnswer raises the toll until the line has room. At a given toll, each town is a linear Cournot market.
func networkAnswer(rows []galleryRow) []float64 {
	cost, flow, q := []float64{20, 24, 31}, []float64{0, 0.6, 1}, make([]float64, 9)
	ceiling, slope := meanOfColumns(rows, "ceiling_"), meanOfColumns(rows, "slope_")
	toll := bisectRising(0, 100, func(toll float64) float64 {
		room := 60.0
		for j := range flow {
			bisectRising(0, ceiling[j], func(price float64) float64 {
				for i := range cost {
					q[3*i+j] = max(0, price-cost[i]-toll*flow[j]) / slope[j]
				}
				return price - ceiling[j] + slope[j]*(q[j]+q[3+j]+q[6+j])
			})
			room -= flow[j] * (q[j] + q[3+j] + q[6+j])
		}
		return room
	})
	return append(q, toll)
}

func chargingAnswer(rows []galleryRow) []float64 {
	base := []float64{4, 3.9, 3.9, 4.1, 4.6, 5.4, 6, 6, 5.6, 4.9, 4, 3.2, 2.6, 2.2, 2, 2, 2.2, 2.8, 3.7, 4.4, 4.5, 4.3, 4.1, 4}
	price, plan := make([]float64, 24), make([]float64, 24)
	for range 400 {
		load := meanOfRows(rows, func(r galleryRow) []float64 {
			plug, wear, need := r.vector("plug"), r.number("wear"), r.number("need")
			bisectRising(-10, 10, func(worth float64) float64 {
				for h := range plan {
					plan[h] = min(max((worth-price[h])/wear, 0), plug[h])
				}
				return floats.Sum(plan) - need
			})
			return plan
		})
		for h := range price {
			price[h] += 0.05 * (0.2*(base[h]+load[h]) - price[h])
		}
	}
	return price
}

// matchingAnswer fits the workers' and the sectors' totals in turn, in the roots of the numbers left unmatched.
func matchingAnswer(rows []galleryRow) []float64 {
	jobs, vacant := []float64{420, 300, 510, 260}, []float64{1, 1, 1, 1}
	fit := func(total, pull float64) float64 { return math.Sqrt(total+pull*pull/4) - pull/2 }
	for range 1000 {
		pull := make([]float64, len(jobs))
		for _, r := range rows {
			affinity := r.vector("surplus_")
			for j, surplus := range affinity {
				affinity[j] = math.Exp(surplus / 2)
			}
			floats.AddScaled(pull, fit(r.number("workers"), floats.Dot(affinity, vacant)), affinity)
		}
		for j := range vacant {
			vacant[j] = fit(jobs[j], pull[j])
		}
	}
	for j, root := range vacant {
		vacant[j] = 2 * math.Log(root)
	}
	return vacant
}

// instrumentsAnswer is two-stage least squares. The critic is the regression of its errors on the instruments.
func instrumentsAnswer(rows []galleryRow) []float64 {
	matrix := func(prefix string) *mat.Dense {
		m := mat.NewDense(len(rows), len(rows[0].vector(prefix)), nil)
		for i, r := range rows {
			m.SetRow(i, r.vector(prefix))
		}
		return m
	}
	regress := func(y, x *mat.Dense) *mat.Dense {
		var w mat.Dense
		if err := w.Solve(x, y); err != nil {
			panic(err)
		}
		return &w
	}
	x, z, y := matrix("x_"), matrix("z_"), matrix("y")
	var explained, miss mat.Dense
	explained.Mul(z, regress(x, z))
	w := regress(y, &explained)
	miss.Mul(x, w)
	miss.Sub(y, &miss)
	return append(mat.Col(nil, 0, w), mat.Col(nil, 0, regress(&miss, z))...)
}

func logisticAnswer(rows []galleryRow) []float64 {
	return newtonOnRows(rows, make([]float64, 4), func(r galleryRow, w []float64) []float64 {
		x := append(r.vector("x_"), 1)
		f := scaledBy(logisticOf(floats.Dot(x, w))-r.number("y"), x)
		floats.AddScaled(f[:3], 1e-4, w[:3])
		return f
	})
}

// screeningAnswer takes the limit to bind. If it did not, the multiplier would be negative, and differ from polyak's.
func screeningAnswer(rows []galleryRow) []float64 {
	sickShare := meanOfColumns(rows, "y")[0]
	return newtonOnRows(rows, []float64{0, 0, 0, 0, 1}, func(r galleryRow, w []float64) []float64 {
		x, sick, well := append(r.vector("x_"), 1), r.number("y")/sickShare, (1-r.number("y"))/(1-sickShare)
		p := logisticOf(floats.Dot(x, w[:4]))
		f := scaledBy(well*p-w[4]*sick*(1-p), x)
		floats.AddScaled(f[:3], 1e-4, w[:3])
		return append(f, -sick*math.Log(p)-0.2)
	})
}

func parityAnswer(rows []galleryRow) []float64 {
	ruralShare := meanOfColumns(rows, "rural")[0]
	return newtonOnRows(rows, make([]float64, 5), func(r galleryRow, w []float64) []float64 {
		x := append(r.vector("income", "debt", "years_employed"), 1)
		p, side := logisticOf(floats.Dot(x, w[:4])), r.number("rural")/ruralShare-(1-r.number("rural"))/(1-ruralShare)
		return append(scaledBy(p-r.number("repaid")+w[4]*side*p*(1-p), x), side*p)
	})
}

// policyAnswer iterates the values of the chain that the rows show.
func policyAnswer(rows []galleryRow) []float64 {
	states, value := []string{"broken", "faulty", "new", "worn"}, make([]float64, 4)
	for range 300 {
		sum, visits := make([]float64, 4), make([]float64, 4)
		for _, r := range rows {
			now := slices.Index(states, r.word("state"))
			sum[now] += r.number("reward") + 0.9*value[slices.Index(states, r.word("next_state"))]
			visits[now]++
		}
		floats.DivTo(value, sum, visits)
	}
	return value
}

func tweedieAnswer(rows []galleryRow) []float64 {
	return newtonOnRows(rows, []float64{0, 0, 6, 6, 6}, func(r galleryRow, w []float64) []float64 {
		x := append(r.vector("driver_age", "engine_kw"), 0, 0, 0)
		x[2+slices.Index([]string{"city", "suburb", "village"}, r.word("region"))] = 1
		premium := math.Exp(floats.Dot(x, w))
		return scaledBy((r.number("exposure")*premium-r.number("claims"))/math.Sqrt(premium), x)
	})
}

func binomialAnswer(rows []galleryRow) []float64 {
	return newtonOnRows(rows, make([]float64, 3), func(r galleryRow, w []float64) []float64 {
		x := append(r.vector("warmth", "water_ml"), 1)
		return scaledBy(r.number("sown")*logisticOf(floats.Dot(x, w))-r.number("sprouted"), x)
	})
}

package paper

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/report"
)

func holder(b *bench) report.Experiment {
	const half, nu, rho, critical, goal = 1000, 0.8, 0.1, 0.95, 1e-48
	op := algorithms.Func(2*half, func(dst, x []float64) {
		norm := kernel.Norm(x)
		if norm == 0 {
			return
		}
		floats.AddScaledTo(dst[:half], x[:half], rho, x[half:])
		floats.AddScaledTo(dst[half:], x[half:], -rho, x[:half])
		floats.Scale(math.Pow(norm, nu-1), dst)
	})
	start := b.gaussian(2 * half)
	floats.Scale(1/kernel.Norm(start), start)
	rule := func(name, method string) entrant {
		return entrant{name, algorithms.Settings{Method: method, Lipschitz: math.Pow(2, 1-nu) * math.Hypot(1, rho), Holder: nu, Critical: critical}}
	}
	c := b.race(op, start, make([]float64, 2*half), goal, rule("EG", "eg"), rule("PolyakEG", "polyak-eg"), searchFrom(1, critical), searchFrom(0.1, critical))
	var fourfold, littleSlower []report.Finding
	for _, cutOff := range []float64{1e-4, 1e-8, 1e-12, 1e-24, goal} {
		var cost [4]float64
		var measured []report.Measurement
		for i := range cost {
			cost[i] = c[i].costTo(cutOff)
			measured = append(measured, measurement(c[i].Name, "%g", cost[i]))
		}
		setting, speedUp, slowDown := fmt.Sprintf("cut-off %.0e", cutOff), cost[0]/cost[1], max(cost[2], cost[3])/cost[1]
		fourfold = append(fourfold, finding(setting, speedUp >= 3 && speedUp <= 5, measured[0], measured[1], measurement("factor", "%.2f", speedUp)))
		littleSlower = append(littleSlower, finding(setting, slowDown <= 2, measured[1], measured[2], measured[3], measurement("larger factor", "%.2f", slowDown)))
	}
	return report.Experiment{
		Title:   "A Hölder operator that is no gradient",
		Setting: "F(x) = ‖x‖^(ν−1)(I + B)x in 2,000 dimensions, with ν = 0.8 and ρ = 0.1, from a random unit vector. EG and PolyakEG take γ from the Hölder rule with A = 0.95.",
		Open: "the cut-off, the relative distance at which speeds are compared, so several are shown. " +
			"Those below 1e-16 can be reached only because the root is 0. PolyakEG-LS has A = 0.95 too.",
		Figures: []report.NamedFigure{chart("holder", "Hölder operator", "relative distance", c)},
		Claims: []report.Claim{
			claim("PolyakEG is about four times as fast as EG.", "3 to 5 times fewer evaluations to the cut-off", fourfold...),
			claim("PolyakEG-LS, knowing neither L nor ν, is only a little slower.",
				"from both first steps, at most twice PolyakEG's evaluations to the cut-off", littleSlower...),
		},
	}
}

// coshRule is γ = 1/(L0 + L1‖F‖). The methods' own rule has W(A) in place of the 1.
func coshRule(name, method string, l0, l1 float64, iterations int) entrant {
	const critical = 1 / math.Sqrt2
	nu := kernel.LambertW(critical)
	return entrant{name, algorithms.Settings{Method: method, L0: nu * l0, L1: nu * l1, Critical: critical, MaxIter: iterations}}
}

func cosh2D(b *bench) report.Experiment {
	const rho = 0.3
	op := algorithms.Func(2, func(dst, x []float64) { dst[0], dst[1] = math.Sinh(x[0])+rho*x[1], math.Sinh(x[1])-rho*x[0] })
	start, l0, l1 := []float64{4, 4}, math.Hypot(1, rho), 1+rho
	eg, egLeft := b.path(op, start, coshRule("EG", "eg", l0, l1, 20))
	polyak, polyakLeft := b.path(op, start, coshRule("PolyakEG", "polyak-eg", l0, l1, 20))
	setting := fmt.Sprintf("ρ = %g, from (%g, %g)", rho, start[0], start[1])
	measured := []report.Measurement{measurement("EG", "%.3g", egLeft), measurement("PolyakEG", "%.3g", polyakLeft)}
	return report.Experiment{
		Title:   "A cosh game in the plane",
		Setting: "F(y, z) = (sinh y + ρz, sinh z − ρy). Twenty iterations with γ = 1/(L₀ + L₁‖F‖).",
		Open:    "ρ = 0.3, as in the larger game, and the start (4, 4). Neither was fitted to the paper's figures.",
		Figures: plane("cosh-2d", "Cosh game: 20 iterations", eg, polyak),
		Claims: []report.Claim{
			claim("PolyakEG nears the solution sooner than EG.", "a smaller relative distance after 20 iterations", finding(setting, polyakLeft < egLeft, measured...)),
			claim("The two distances are 0.144 and 0.022.", "none, as the paper gives neither ρ nor the start",
				report.Finding{Setting: setting, Verdict: report.NotChecked, Measured: measured}),
		},
	}
}

// Each player of the large game has stiff coordinates first, and then soft ones, of low curvature.
const coshSide, coshStiff = 100, 40

// alignedCoshGame is the saddle operator of the 200-dimensional game with U = V = I, and its L0 and L1.
func alignedCoshGame(rho float64) (saddle func(dst, x []float64), l0, l1 float64) {
	const weightZ = 1.44
	scales := floats.LogSpan(make([]float64, coshStiff), 0.9, 1.1)
	for _, curvature := range floats.Span(make([]float64, coshSide-coshStiff), 2e-3, 2e-1) {
		scales = append(scales, 1/math.Sqrt(curvature))
	}
	stretch, least := math.Sqrt(weightZ), floats.Min(scales)
	return func(dst, x []float64) {
		for i, s := range scales {
			y, z, coupling := x[i], x[coshSide+i], rho/(s*s)
			dst[i], dst[coshSide+i] = math.Sinh(y/s)/s+coupling*z, weightZ*math.Sinh(z/(stretch*s))/(stretch*s)-coupling*y
		}
	}, math.Hypot(1, rho) / (least * least), 1 / ((1 - rho) * least)
}

// coshGame is that game with random orthogonal U and V.
func (b *bench) coshGame(rho float64) (op algorithms.Operator, l0, l1 float64) {
	saddle, l0, l1 := alignedCoshGame(rho)
	u, v := b.orthogonal(coshSide), b.orthogonal(coshSide) // u_i and v_i are their rows
	turned, slope := make([]float64, 2*coshSide), make([]float64, 2*coshSide)
	return algorithms.Func(2*coshSide, func(dst, x []float64) {
		multiply(turned[:coshSide], u, x[:coshSide])
		multiply(turned[coshSide:], v, x[coshSide:])
		saddle(slope, turned)
		for i := range coshSide {
			floats.AddScaled(dst[:coshSide], slope[i], u.RawRowView(i))
			floats.AddScaled(dst[coshSide:], slope[coshSide+i], v.RawRowView(i))
		}
	}), l0, l1
}

// softStart is start without its stiff coordinates.
func softStart(start []float64) []float64 {
	soft := slices.Clone(start)
	clear(soft[:coshStiff])
	clear(soft[coshSide:][:coshStiff])
	return soft
}

func cosh200(b *bench) report.Experiment {
	e := report.Experiment{
		Title: "A cosh game in 200 dimensions",
		Setting: "100 unknowns for each player, with curvatures from 0.002 to 1.23. EG and PolyakEG have γ = 1/(L₀ + L₁‖F‖), " +
			"and PolyakEG-LS β = 3 and A = 1/√2. The paper states both ρ = 0.05 and ρ = 0.3, so both are run.",
		Open: "10,000 evaluations; U, V and the start. With random orthogonal U and V the start is normal, of deviation 1 (near) or 4 (far). " +
			"With U = V = I it is the near start in each player's 60 soft coordinates, of curvature up to 0.2, and 0 in the 40 stiff ones (soft). " +
			"The line search's estimates only grow, so it takes long steps only if it never meets the stiff directions. " +
			"PolyakEG is also run with the smaller γ that the paper's theory proves safe, W(A)/(L₀ + L₁‖F‖), for comparison.",
	}
	search := func(lambda float64) entrant {
		return entrant{fmt.Sprintf("PolyakEG-LS, λ = %g", lambda), algorithms.Settings{Method: "polyak-eg-ls", L0: lambda, L1: lambda, Critical: 1 / math.Sqrt2, Beta: 3}}
	}
	var faster, muchFaster []report.Finding
	for _, rho := range []float64{0.05, 0.3} {
		rotated, l0, l1 := b.coshGame(rho)
		aligned, _, _ := alignedCoshGame(rho)
		near := b.gaussian(2 * coshSide)
		for _, s := range []struct {
			where, bases string
			op           algorithms.Operator
			start        []float64
		}{
			{"near", "random U and V", rotated, near},
			{"far", "random U and V", rotated, floats.ScaleTo(make([]float64, len(near)), 4, near)},
			{"soft", "U = V = I", algorithms.Func(len(near), aligned), softStart(near)},
		} {
			c := b.race(s.op, s.start, make([]float64, len(near)), 0,
				coshRule("EG", "eg", l0, l1, 0), coshRule("PolyakEG", "polyak-eg", l0, l1, 0), search(0.1), search(0.01),
				entrant{"PolyakEG, proved γ", algorithms.Settings{Method: "polyak-eg", L0: l0, L1: l1, Critical: 1 / math.Sqrt2}})
			setting := fmt.Sprintf("ρ = %g, %s, %s start", rho, s.bases, s.where)
			e.Figures = append(e.Figures, chart(fmt.Sprintf("cosh-200-rho-%g-%s", rho, s.where), setting, "relative distance", c))
			faster = append(faster, finding(setting, lowest(c[1], c[0]), finals(c[:2]...)...))
			muchFaster = append(muchFaster, finding(setting, 2*max(c[2].last(), c[3].last()) <= c[1].last(), finals(c[1:]...)...))
		}
	}
	e.Claims = []report.Claim{
		claim("PolyakEG is faster than EG.", "a smaller final distance", faster...),
		claim("Both line searches are much faster still.", "each ends at no more than half of PolyakEG's distance", muchFaster...),
	}
	return e
}

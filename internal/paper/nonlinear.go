package paper

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/report"
)

func holder(b *bench) report.Experiment {
	const half, nu, rho, critical, goal = 1000, 0.8, 0.1, 0.95, 1e-12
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
	var iterations [2][3]float64
	for i := range iterations {
		for k, level := range []float64{1e-4, 1e-8, goal} {
			iterations[i][k], _ = c[i].reach(level)
		}
	}
	var cost [4]float64
	for i := range cost {
		_, cost[i] = c[i].reach(goal)
	}
	speedUp := iterations[0][2] / iterations[1][2]
	return report.Experiment{
		Title:   "A Hölder operator that is no gradient",
		Setting: "F(x) = ‖x‖^(ν−1)(I + B)x in 2,000 dimensions, with ν = 0.8 and ρ = 0.1, from a random unit vector. EG and PolyakEG take γ from the Hölder rule with A = 0.95.",
		Open:    "each run ends at a relative distance of 1e-12; PolyakEG-LS has A = 0.95 too.",
		Figures: []report.NamedFigure{chart("holder", "Hölder operator", "relative distance", c)},
		Claims: []report.Claim{
			claim("PolyakEG is about four times as fast as EG.", "3 to 5 times fewer iterations to 1e-12", speedUp >= 3 && speedUp <= 5,
				"iterations to 1e-4, 1e-8 and 1e-12: EG %v, PolyakEG %v, a factor of %.2f", iterations[0], iterations[1], speedUp),
			claim("PolyakEG-LS, knowing neither L nor ν, is only a little slower.", "from both first steps, at most twice PolyakEG's evaluations to 1e-12",
				max(cost[2], cost[3]) <= 2*cost[1], "evaluations: EG %g, PolyakEG %g, PolyakEG-LS %g and %g", cost[0], cost[1], cost[2], cost[3]),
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
	measured := fmt.Sprintf("relative distance after 20 iterations: EG %.3g, PolyakEG %.3g", egLeft, polyakLeft)
	return report.Experiment{
		Title:   "A cosh game in the plane",
		Setting: "F(y, z) = (sinh y + ρz, sinh z − ρy). Twenty iterations with γ = 1/(L₀ + L₁‖F‖).",
		Open:    "ρ = 0.3, as in the larger game, and the start (4, 4). Neither was fitted to the paper's figures.",
		Figures: plane("cosh-2d", "Cosh game: 20 iterations", eg, polyak),
		Claims: []report.Claim{
			claim("PolyakEG nears the solution sooner than EG.", "a smaller distance after 20 iterations", polyakLeft < egLeft, "%s", measured),
			{Text: "The two distances are 0.144 and 0.022.", Rule: "none, as the paper gives neither ρ nor the start", Measured: measured, Verdict: report.NotChecked},
		},
	}
}

// coshGame is the saddle operator of the 200-dimensional game, with its L0 and L1.
func (b *bench) coshGame(rho float64) (op algorithms.Operator, l0, l1 float64) {
	const side, weightZ = 100, 1.44
	scales := floats.LogSpan(make([]float64, 40), 0.9, 1.1)
	for _, curvature := range floats.Span(make([]float64, 60), 2e-3, 2e-1) {
		scales = append(scales, 1/math.Sqrt(curvature))
	}
	u, v := b.orthogonal(side), b.orthogonal(side) // u_i and v_i are their rows
	y, z, stretch := make([]float64, side), make([]float64, side), math.Sqrt(weightZ)
	op = algorithms.Func(2*side, func(dst, x []float64) {
		multiply(y, u, x[:side])
		multiply(z, v, x[side:])
		for i, s := range scales {
			coupling := rho / (s * s)
			floats.AddScaled(dst[:side], math.Sinh(y[i]/s)/s+coupling*z[i], u.RawRowView(i))
			floats.AddScaled(dst[side:], weightZ*math.Sinh(z[i]/(stretch*s))/(stretch*s)-coupling*y[i], v.RawRowView(i))
		}
	})
	least := floats.Min(scales)
	return op, math.Hypot(1, rho) / (least * least), 1 / ((1 - rho) * least)
}

func cosh200(b *bench) report.Experiment {
	e := report.Experiment{
		Title: "A cosh game in 200 dimensions",
		Setting: "100 unknowns for each player, with curvatures from 0.002 to 1.23. EG and PolyakEG have γ = 1/(L₀ + L₁‖F‖), " +
			"and PolyakEG-LS β = 3 and A = 1/√2. The paper states both ρ = 0.05 and ρ = 0.3, so both are run.",
		Open: "U and V are random orthogonal; 10,000 evaluations; a normal start, of deviation 1 (near) and of deviation 4 (far). " +
			"The line search's estimates only grow, so its result depends on the start. PolyakEG is also run with the smaller γ that the paper's theory " +
			"proves safe, W(A)/(L₀ + L₁‖F‖), for comparison.",
	}
	search := func(lambda float64) entrant {
		return entrant{fmt.Sprintf("PolyakEG-LS, λ = %g", lambda), algorithms.Settings{Method: "polyak-eg-ls", L0: lambda, L1: lambda, Critical: 1 / math.Sqrt2, Beta: 3}}
	}
	for _, rho := range []float64{0.05, 0.3} {
		op, l0, l1 := b.coshGame(rho)
		start := b.gaussian(200)
		for _, where := range []string{"near", "far"} {
			c := b.race(op, start, make([]float64, 200), 0,
				coshRule("EG", "eg", l0, l1, 0), coshRule("PolyakEG", "polyak-eg", l0, l1, 0), search(0.1), search(0.01),
				entrant{"PolyakEG, proved γ", algorithms.Settings{Method: "polyak-eg", L0: l0, L1: l1, Critical: 1 / math.Sqrt2}})
			setting := fmt.Sprintf("ρ = %g and a %s start", rho, where)
			e.Figures = append(e.Figures, chart(fmt.Sprintf("cosh-200-rho-%g-%s", rho, where), "Cosh game with "+setting, "relative distance", c))
			e.Claims = append(e.Claims,
				claim("With "+setting+", PolyakEG is faster than EG.", "a smaller final distance", lowest(c[1], c[0]), "%s", finals(c[:2]...)),
				claim("With "+setting+", both line searches are much faster still.", "each ends at no more than half of PolyakEG's distance",
					2*max(c[2].last(), c[3].last()) <= c[1].last(), "%s", finals(c[1:]...)))
			floats.Scale(4, start)
		}
	}
	return e
}

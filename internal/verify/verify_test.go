package verify_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/sparse"
	"github.com/polyak-solver/polyak/internal/verify"
)

const dim = 40

// chain is F_i = scale_i·(3x_i − (1 + skew)x_{i−1} − (1 − skew)x_{i+1} + g(x_i) − 1), as spoil leaves it.
type chain struct {
	g, slope, integral func(float64) float64
	skew               float64
	scale              func(i int) float64
	spoil              func(f float64) float64
	set                algorithms.Set
	centre             func(rng *rand.Rand) float64
	passes             int
}

func cubic() *chain {
	return &chain{
		g: func(x float64) float64 { return x * x * x }, slope: func(x float64) float64 { return 3 * x * x }, integral: func(x float64) float64 { return x * x * x * x / 4 },
		scale: func(int) float64 { return 1 }, spoil: func(f float64) float64 { return f }, centre: (*rand.Rand).NormFloat64,
	}
}

func (c *chain) linear() (entries []sparse.Entry) {
	for i := range dim {
		for k, a := range []float64{-1 - c.skew, 3, -1 + c.skew} {
			if j := i + k - 1; j >= 0 && j < dim {
				entries = append(entries, sparse.Entry{Row: i, Column: j, Value: c.scale(i) * a})
			}
		}
	}
	return entries
}

func (c *chain) jacobian(x []float64) ([]sparse.Entry, error) {
	entries := c.linear()
	for i := range x {
		entries = append(entries, sparse.Entry{Row: i, Column: i, Value: c.scale(i) * c.slope(x[i])})
	}
	return entries, nil
}

func (c *chain) objective(x []float64) (sum float64, _ error) {
	for _, e := range c.linear() {
		sum += e.Value * x[e.Row] * x[e.Column] / 2
	}
	for _, v := range x {
		sum += c.integral(v) - v
	}
	return c.spoil(sum), nil
}

func (c *chain) check(seed uint64, claim func(*verify.Claims)) error {
	rng, centre, linear := rand.New(rand.NewPCG(seed, 0)), make([]float64, dim), c.linear()
	for j := range centre {
		centre[j] = c.centre(rng)
	}
	claims := verify.Claims{F: func(x []float64) ([]float64, error) {
		c.passes++
		f, near := make([]float64, dim), slices.Clone(x)
		if c.set != nil {
			c.set.Project(near)
		}
		for _, e := range linear {
			f[e.Row] += e.Value * x[e.Column]
		}
		for i := range f {
			if f[i] = c.spoil(f[i] + c.scale(i)*(c.g(x[i])-1)); math.Abs(near[i]-x[i]) > 1e-12 {
				return nil, errors.New("F was evaluated outside the set")
			}
		}
		return f, nil
	}}
	if c.set != nil {
		claims.Project = c.set.Project
		c.set.Project(centre)
	}
	claim(&claims)
	return verify.Near(claims, centre)
}

func kinked(c *chain) {
	c.g, c.slope = func(x float64) float64 { return 5 * max(x, 0) }, func(x float64) float64 { return 5 * math.Ceil(min(max(x, 0), 1)) }
	c.integral, c.centre = func(x float64) float64 { return 2.5 * x * max(x, 0) }, func(rng *rand.Rand) float64 { return float64(rng.IntN(3)-1) * 1e-3 }
}

func noisy(size float64) func(*chain) {
	return func(c *chain) {
		rng := rand.New(rand.NewPCG(2, 2))
		c.spoil = func(f float64) float64 { return f + size*rng.NormFloat64() }
	}
}

// Faults must be found in these too.
var awkward = map[string]func(*chain){
	"plain": func(*chain) {}, "kinks": kinked, "slight noise": noisy(1e-8),
	"float32":     func(c *chain) { c.spoil = func(f float64) float64 { return float64(float32(f)) } },
	"bounds":      func(c *chain) { c.set = algorithms.Box(make([]float64, dim), slices.Repeat([]float64{0.5}, dim)) },
	"scaled rows": func(c *chain) { c.scale = func(i int) float64 { return math.Pow(10, float64(i%7*4-12)) } },
}

var murky = map[string]func(*chain){
	"noise": noisy(1e-5), "loud noise": noisy(1e-2),
	"staircase":      func(c *chain) { c.spoil = func(f float64) float64 { return math.Round(f*1e3) / 1e3 } },
	"cancelled bits": func(c *chain) { c.spoil = func(f float64) float64 { return float64(float32(f+1e4)) - 1e4 } },
	"noisy kinks":    func(c *chain) { kinked(c); noisy(1e-6)(c) },
	"simplex":        func(c *chain) { kinked(c); c.set, c.centre = algorithms.Simplex(dim), (*rand.Rand).NormFloat64 },
	"ball":           func(c *chain) { c.set = algorithms.Ball(make([]float64, dim), 1) },
	"ripples": func(c *chain) {
		c.g, c.slope = func(x float64) float64 { return math.Sin(1e7*x) / 1e7 }, func(x float64) float64 { return math.Cos(1e7 * x) }
		c.integral = func(x float64) float64 { return -math.Cos(1e7*x) / 1e14 }
	},
	"a root at the bound": func(c *chain) {
		c.g, c.slope, c.integral = math.Sqrt, func(x float64) float64 { return 0.5 / math.Sqrt(x) }, func(x float64) float64 { return x * math.Sqrt(x) / 1.5 }
		c.set = algorithms.Box(make([]float64, dim), nil)
	},
}

func TestTrueClaimsPass(t *testing.T) {
	for _, cases := range []map[string]func(*chain){awkward, murky} {
		for name, change := range cases {
			c := cubic()
			change(c)
			symmetric := name != "scaled rows"
			for seed := range uint64(seeds) {
				err := errors.Join(
					c.check(seed, func(v *verify.Claims) { v.Jacobian, v.Sparsity, v.Symmetric = c.jacobian, c.linear(), symmetric }),
					c.check(seed, func(v *verify.Claims) { v.Sparsity, v.Symmetric = c.linear(), symmetric }))
				if symmetric {
					err = errors.Join(err, c.check(seed, func(v *verify.Claims) { v.Objective = c.objective }))
				}
				if err != nil {
					t.Errorf("%s, seed %d: %v", name, seed, err)
				}
			}
		}
	}
}

const seeds = 10

func TestATrueJacobianCostsFewPasses(t *testing.T) {
	c := cubic()
	if err := c.check(0, func(v *verify.Claims) { v.Jacobian = c.jacobian }); err != nil || c.passes > 4 {
		t.Errorf("%d passes, and %v", c.passes, err)
	}
}

func TestFalseClaimsAreNamed(t *testing.T) {
	at := func(e sparse.Entry) bool { return e.Row == 17 && e.Column == 16 }
	edited := func(c *chain, edit func(e *sparse.Entry)) func(*verify.Claims) {
		return func(v *verify.Claims) {
			v.Jacobian = func(x []float64) ([]sparse.Entry, error) {
				entries, err := c.jacobian(x)
				for k := range entries {
					edit(&entries[k])
				}
				return entries, err
			}
		}
	}
	for name, change := range awkward {
		c := cubic()
		change(c)
		c.skew = 0.5
		times := func(factor float64) func(*verify.Claims) {
			return edited(c, func(e *sparse.Entry) {
				if at(*e) {
					e.Value *= factor
				}
			})
		}
		const entry = "entry [17, 16] (F of x18, by x17)"
		is := func(factor float64) string { return fmt.Sprintf("%s is %.6g, and", entry, -1.5*c.scale(17)*factor) }
		for want, claim := range map[string]func(*verify.Claims){
			is(2): times(2), is(-1): times(-1), entry + " is 0": times(0), entry + " is NaN": times(math.NaN()),
			"jac disagrees":                   edited(c, func(e *sparse.Entry) { e.Row, e.Column = e.Column, e.Row }),
			"lacks " + entry + ", which jac":  func(v *verify.Claims) { v.Jacobian, v.Sparsity = c.jacobian, slices.DeleteFunc(c.linear(), at) },
			"lacks " + entry + ", which diff": func(v *verify.Claims) { v.Sparsity = slices.DeleteFunc(c.linear(), at) },
			"symmetric does not":              func(v *verify.Claims) { v.Symmetric = true },
			"symmetric does not hold":         func(v *verify.Claims) { v.Jacobian, v.Symmetric = c.jacobian, true },
			"not the gradient":                func(v *verify.Claims) { v.Objective = c.objective },
		} {
			if (name == "float32" || name == "kinks") && want == "not the gradient" {
				continue // the skew part is lost in the objective's rounding, or is next to nothing beside F
			}
			for seed := range uint64(seeds) {
				if err := c.check(seed, claim); !errors.As(err, new(*verify.Fault)) || !strings.Contains(err.Error(), want) {
					t.Errorf("%s, seed %d: got %v, want %q", name, seed, err, want)
				}
			}
		}
	}
}

package algorithms

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/polyak-solver/polyak/internal/defaults"
	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/sets"
)

// Zero stands for a true zero in Settings.Tol and Settings.MaxIter, where 0 means the default.
const Zero = -1

// State is everything that a method carries from one update to the next, by name.
// Counters are stored as floats.
type State map[string][]float64

// Settings steer a run. The zero value runs auto to a relative residual of 1e-6
// and an estimated error of 1e-4.
// A setting that the method does not use is an error.
type Settings struct {
	Method string // one of Methods; "" is auto

	Tol  float64 // on the relative residual; 0 is 1e-6
	XTol float64 // on the estimated error; 0 is the larger of 1e-4 and 100·Tol

	// The budgets; 0 is no limit. With none of the three, MaxPasses is 1,000 for a
	// mini-batch method and 10,000 otherwise. A resumed run counts iterations and
	// passes from its first start, and time from now.
	MaxIter   int
	MaxPasses float64
	MaxTime   time.Duration

	Batch int    // 0 is n/16, kept within 32..4096 and at most n
	Seed  uint64 // of the mini-batches

	X0  []float64 // nil is the feasible point nearest 0
	Set Set       // nil is no constraint, or the one in the operator's Traits
	// Constraints hold beside Set; nil is none, or those in the operator's Traits.
	Constraints []Constraint

	Gamma    float64 // γ; for a line search or an adaptive baseline the first γ, where 0 is 1
	Critical float64 // A; 0 is 0.8, or 1/√2 with mini-batches
	Beta     float64 // β; 0 is 3, or 10/3 with mini-batches

	// A method with no line search needs Gamma or one of these rules:
	// γ = A/L; with Holder = ν, γ = (A/L)^(1/ν) ‖F‖^((1−ν)/ν); γ = W(A)/(L0 + L1‖F‖).
	// For polyak-eg-ls, L0 and L1 are the first estimates λ⁰ and λ¹.
	Lipschitz, Holder float64
	L0, L1            float64

	Decreasing bool // seg divides γ by √(k+1)

	// Observe, if set, sees the start and every update.
	Observe func(Progress)
	// Save, if set, is offered the state before every update. The state is valid
	// only during the call. An error ends the run.
	Save func(State) error
	// Resume continues from a saved state, with the same bits as an unbroken run. If the
	// state lacks something that the method keeps, the method starts anew from its answer.
	Resume State
}

// Resolve checks the settings for an operator of n components and fills in the defaults.
func (s Settings) Resolve(n int) (Settings, error) {
	s.Method = cmp.Or(s.Method, defaults.Method)
	if _, ok := findMethod(s.Method); !ok {
		return s, fmt.Errorf("method is %q: it must be one of %s", s.Method, strings.Join(Methods(), ", "))
	}
	if err := s.checkRanges(); err != nil {
		return s, err
	}
	if err := s.checkRule(); err != nil {
		return s, err
	}
	critical, beta, passes := 0.8, 3.0, 10000.0
	if Uses(s.Method, "batch") {
		critical, beta, passes = 1/math.Sqrt2, 10.0/3, 1000
		s.Batch = cmp.Or(s.Batch, min(max(n/16, 32), 4096, n))
	}
	if Uses(s.Method, "beta") {
		s.Beta = cmp.Or(s.Beta, beta)
	}
	if Uses(s.Method, "gamma") && !Uses(s.Method, "lipschitz") && s.L0 == 0 {
		s.Gamma = cmp.Or(s.Gamma, 1)
	}
	if Uses(s.Method, "beta") || s.Lipschitz > 0 || s.L0 > 0 {
		s.Critical = cmp.Or(s.Critical, critical)
	}
	if s.MaxIter == 0 && s.MaxPasses == 0 && s.MaxTime == 0 {
		s.MaxPasses = passes
	}
	s.Tol = cmp.Or(s.Tol, defaults.Tol)
	s.XTol = cmp.Or(s.XTol, max(1e-4, 100*s.Tol))
	return s, nil
}

// CheckDim checks X0, Set and Constraints for an operator of dim unknowns.
func (s Settings) CheckDim(dim int) error {
	if s.X0 != nil && len(s.X0) != dim {
		return fmt.Errorf("x0 has %d entries: it must have %d", len(s.X0), dim)
	}
	if j := kernel.FirstNonFinite(s.X0); j >= 0 {
		return fmt.Errorf("x0[%d] is %g: it must be finite", j, s.X0[j])
	}
	return errors.Join(sets.Check(s.Set, dim), checkConstraints(s.Constraints, dim))
}

// maxBatch bounds the row list that a worker expands for one shard.
const maxBatch = 1 << 26

func (s *Settings) checkRanges() error {
	leastBeta, decreasing := 1.0, 0.0
	if s.Method == "polyak-eg-ls" {
		leastBeta = 2
	}
	if s.Decreasing {
		decreasing = 1
	}
	belowOne := s.Critical < 1 || !strings.HasPrefix(s.Method, "dec-")
	for _, c := range []struct {
		name   string
		value  float64
		valid  bool
		rule   string
		common bool
	}{
		{"tol", s.Tol, s.Tol > 0 || s.Tol == Zero, "not be negative", true},
		{"xtol", s.XTol, s.XTol > 0, "be positive", true},
		{"max-iter", float64(s.MaxIter), s.MaxIter >= Zero, "not be negative", true},
		{"max-passes", s.MaxPasses, s.MaxPasses > 0, "be positive", true},
		{"max-time", s.MaxTime.Seconds(), s.MaxTime > 0, "be positive", true},
		{"batch", float64(s.Batch), s.Batch > 0 && s.Batch <= maxBatch, fmt.Sprint("be from 1 to ", maxBatch), false},
		{"gamma", s.Gamma, s.Gamma > 0, "be positive", false},
		{"critical", s.Critical, s.Critical > 0 && s.Critical <= 1 && belowOne, "be in (0, 1], and below 1 for the decreasing methods", false},
		{"beta", s.Beta, s.Beta > leastBeta, fmt.Sprintf("be above %g for %s", leastBeta, s.Method), false},
		{"lipschitz", s.Lipschitz, s.Lipschitz > 0, "be positive", false},
		{"holder", s.Holder, s.Holder > 0 && s.Holder <= 1, "be in (0, 1]", false},
		{"l0", s.L0, s.L0 > 0, "be positive", false},
		{"l1", s.L1, s.L1 > 0, "not be negative", false},
		{"decreasing", decreasing, true, "", false},
	} {
		switch {
		case c.value == 0:
		case !c.common && !Uses(s.Method, c.name):
			return fmt.Errorf("%s is not used by method %s", c.name, s.Method)
		case !kernel.Finite(c.value):
			return fmt.Errorf("%s is %g: it must be finite", c.name, c.value)
		case !c.valid:
			return fmt.Errorf("%s is %g: it must %s", c.name, c.value, c.rule)
		}
	}
	return nil
}

func (s *Settings) checkRule() error {
	rules := 0
	for _, v := range []float64{s.Gamma, s.Lipschitz, s.L0} {
		if v > 0 {
			rules++
		}
	}
	searches := Uses(s.Method, "beta")
	switch {
	case rules > 1:
		return errors.New("gamma, lipschitz and l0 each set the step: give only one")
	case s.Holder > 0 && s.Lipschitz == 0:
		return errors.New("holder is the exponent: it needs the constant in lipschitz")
	case s.L1 > 0 && s.L0 == 0 && !searches:
		return errors.New("l1 needs l0")
	case rules == 0 && !searches && Uses(s.Method, "lipschitz"):
		return fmt.Errorf("method %s needs a step: give --gamma or --lipschitz, or pick a method with a line search (-ls)", s.Method)
	case s.Gamma > 0 && s.Critical > 0 && !searches:
		return fmt.Errorf("critical is not used by method %s with a constant gamma", s.Method)
	}
	return nil
}

// rule returns γ as a function of ‖F(x)‖, by the paper's sufficient choices.
func (s *Settings) rule() func(normF float64) float64 {
	switch {
	case s.L0 > 0:
		nu := kernel.LambertW(s.Critical)
		return func(normF float64) float64 { return nu / (s.L0 + s.L1*normF) }
	case s.Holder > 0:
		factor := math.Pow(s.Critical/s.Lipschitz, 1/s.Holder)
		return func(normF float64) float64 { return factor * math.Pow(normF, (1-s.Holder)/s.Holder) }
	case s.Lipschitz > 0:
		return func(float64) float64 { return s.Critical / s.Lipschitz }
	}
	return func(float64) float64 { return s.Gamma }
}

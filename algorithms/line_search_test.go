package algorithms_test

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/algorithms"
)

// printedSearch is PolyakEG-LS as the paper prints it. It shares no code with the package.
type printedSearch struct {
	f                         func(dst, x []float64)
	x                         []float64
	lambda0, lambda1, beta, a float64
	toggle, rejected          int
}

// nu solves ν·exp(ν) = A by bisection.
func (p *printedSearch) nu() float64 {
	low, high := 0.0, 1.0
	for range 60 {
		if middle := (low + high) / 2; middle*math.Exp(middle) <= p.a {
			low = middle
		} else {
			high = middle
		}
	}
	return low
}

func (p *printedSearch) iterate() (gamma float64) {
	fx, xHat := at(p.f, p.x), make([]float64, len(p.x))
	for {
		gamma = p.nu() / (p.lambda0 + p.lambda1*norm(fx))
		floats.AddScaledTo(xHat, p.x, -gamma, fx)
		if distance(fx, at(p.f, xHat)) <= p.a*norm(fx) {
			break
		}
		if p.rejected++; p.toggle == 0 {
			p.lambda0, p.toggle = p.lambda0*(p.beta-p.lambda0/(p.lambda0+p.lambda1*norm(fx))), 1
		} else {
			p.lambda1, p.toggle = p.lambda1*(p.beta-p.lambda1*norm(fx)/(p.lambda0+p.lambda1*norm(fx))), 0
		}
	}
	fHat := at(p.f, xHat)
	alpha := (floats.Dot(fHat, p.x) - floats.Dot(fHat, xHat)) / square(norm(fHat))
	floats.AddScaled(p.x, -alpha, fHat)
	return gamma
}

func TestPolyakEGLSAcceptsTheGammasOfThePrintedAlgorithm(t *testing.T) {
	var carried [2]bool // a later iteration took up the search with this toggle
	for _, s := range []settings{
		{L0: 0.01, L1: 0.01, Beta: 3, Critical: 1 / math.Sqrt2},
		{L0: 0.1, L1: 0.1, Beta: 3, Critical: 1 / math.Sqrt2},
		{L0: 0.002, L1: 0.3, Beta: 2.2, Critical: 0.5},
		{L0: 0.4, L1: 0.001, Beta: 2.5, Critical: 0.9},
		{L0: 0.01, L1: 0.05, Beta: 5, Critical: 1},
	} {
		t.Run(fmt.Sprintf("λ=%g,%g", s.L0, s.L1), func(t *testing.T) {
			s.Method, s.X0, s.MaxIter, s.Tol = "polyak-eg-ls", []float64{4, -2, 1, 3}, 25, algorithms.Zero
			paper := printedSearch{f: coshGame(0.3), x: append([]float64(nil), s.X0...), lambda0: s.L0, lambda1: s.L1, beta: s.Beta, a: s.Critical}
			for k, step := range history(t, algorithms.Func(len(s.X0), paper.f), s)[1:] {
				toggle, rejected := paper.toggle, paper.rejected
				gamma := paper.iterate()
				if !(math.Abs(step.Gamma-gamma) <= 1e-9*gamma) || step.Rejected != paper.rejected {
					t.Fatalf("γ_%d is %g after %d rejections, want %g after %d", k, step.Gamma, step.Rejected, gamma, paper.rejected)
				}
				carried[toggle] = carried[toggle] || k > 0 && paper.rejected > rejected
			}
			if paper.lambda1 == s.L1 {
				t.Error("λ¹ never had its turn")
			}
		})
	}
	if !carried[0] || !carried[1] {
		t.Errorf("the cases do not carry both toggles between iterations: %v", carried)
	}
}

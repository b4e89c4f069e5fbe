package game_test

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func FuzzOperator(f *testing.F) {
	table := newRandomTable(f, true, true)
	for seed := range uint64(4) {
		f.Add(generator{rand.New(rand.NewPCG(seed, 0)), table}.game().text)
	}
	f.Add("q = var('q', 3, lower=0)\nmaximize(q, q * (8 - sum(q)), owner=[0, 0, 1])")
	f.Add("X = columns('x')\np = var('p', X, total=1, upper=mean(X) + 1)\nbalance(p, p - mean(project(X * p, at_most=column('a'), lower=-inf)))")
	f.Add("W = var('W', [columns('x'), 2], radius=2)\nminimize(W, mean(min(columns('x') @ W)) + sum(abs(W)))\nrequire('r', norm(W, axis=0) <= 1)")
	f.Fuzz(func(t *testing.T, text string) {
		p, err := newProblem(text, table.data)
		if err != nil {
			return
		}
		g := engineOf(p)
		constants, err := g.Calibrate(totalOver(g, nil))
		if err != nil {
			return
		}
		x := slices.Repeat([]float64{0.5}, g.Dim())
		averageOf(t, g.WithConstants(constants), x, nil, []int{0, 0, 10})
	})
}

package lex

import (
	"math/rand/v2"
	"strconv"
	"testing"
)

func TestNumbersHaveStrconvsBits(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 100_000 {
		text := strconv.FormatFloat(rng.NormFloat64()*powersOfTen[rng.IntN(12)], "feg"[rng.IntN(3)], rng.IntN(22)-1, 64)
		want, _ := strconv.ParseFloat(text, 64)
		if got, end, _ := ScanNumber([]byte(text), 0); got != want || end != len(text) {
			t.Fatalf("%s was read as %v", text, got)
		}
	}
}

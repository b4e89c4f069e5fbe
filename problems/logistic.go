package problems

import (
	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/score"
)

const separableAdvice = "the classes are separable, wholly or in part, so set --l2 above 0"

// newLogistic is log(1 + exp(−y(s + c))).
func newLogistic(b base) (Problem, error) {
	if b.L2 == 0 {
		b.traits.NoSolution = separableAdvice
	}
	return newCurve(b, curve{many: logisticBlock, mean: probability, meanName: "probability"}).problem(), nil
}

func logisticBlock(b *block, s []float64, bias float64) {
	kernel.Logistic(b.labels, s, b.memos, bias, b.wantLoss)
}

func probability(prediction float64) float64 {
	p, _ := score.Sigmoid(prediction)
	return p
}

// Package score holds the measures that training and prediction share.
package score

import (
	"cmp"
	"math"
	"slices"
)

// LogLoss is log(1 + exp(−margin)), without overflow.
func LogLoss(margin float64) float64 {
	return max(-margin, 0) + math.Log1p(math.Exp(-math.Abs(margin)))
}

// Sigmoid is 1/(1 + exp(−t)), with its derivative.
func Sigmoid(t float64) (value, slope float64) {
	e := math.Exp(-math.Abs(t))
	large := 1 / (1 + e)
	if slope = e * large * large; t < 0 {
		return e * large, slope
	}
	return large, slope
}

// Tally is the positive and negative rows that share one score.
type Tally struct{ Score, Positive, Negative float64 }

// AUC is the chance that a positive row outscores a negative one, a tie counting
// half. It sorts tallies, and is NaN without both classes.
func AUC(tallies []Tally) float64 {
	slices.SortFunc(tallies, func(a, b Tally) int { return cmp.Compare(a.Score, b.Score) })
	var wins, positives, negatives float64
	var tied Tally
	for i, t := range tallies {
		tied.Positive, tied.Negative = tied.Positive+t.Positive, tied.Negative+t.Negative
		if i+1 == len(tallies) || tallies[i+1].Score != t.Score {
			wins += tied.Positive * (negatives + tied.Negative/2)
			positives, negatives, tied = positives+tied.Positive, negatives+tied.Negative, Tally{}
		}
	}
	return wins / (positives * negatives)
}

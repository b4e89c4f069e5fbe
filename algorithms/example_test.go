package algorithms_test

import (
	"context"
	"fmt"
	"log"

	"github.com/polyak-solver/polyak/algorithms"
)

// The game min over y, max over z of y²/2 + 5yz − 25z² − 11y + 95z.
func ExampleSolve() {
	op := algorithms.Func(2, func(dst, x []float64) {
		y, z := x[0], x[1]
		dst[0], dst[1] = y+5*z-11, -5*y+50*z-95
	})
	result, err := algorithms.Solve(context.Background(), op, algorithms.Settings{Method: "polyak-eg-ls", Tol: 1e-9})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s at %.4f\n", result.Status, result.X)
	// Output: converged at [1.0000 2.0000]
}

// The mean of some points, as the root of (1/n) Σ (x − p_i), held to a simplex.
func ExampleSum() {
	points := [][]float64{{1, 0, -1}, {0.6, 1.2, -1}}
	op := algorithms.Sum(len(points), 3, func(dst, x []float64, i int) {
		for j := range dst {
			dst[j] = x[j] - points[i][j]
		}
	})
	result, err := algorithms.Solve(context.Background(), op, algorithms.Settings{Set: algorithms.Simplex(3)})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.3f\n", result.X)
	// Output: [0.600 0.400 0.000]
}

package coordinator_test

import (
	"context"
	"fmt"
	"log"

	"github.com/polyak-solver/polyak/coordinator"
)

// centre has F_i(x) = x − i, so its root is the mean of 0, 1, …, n − 1.
type centre struct{ n int }

func (centre) Dim() int   { return 1 }
func (c centre) Len() int { return c.n }

func (centre) Add(sum, x []float64, rows []int) error {
	for _, i := range rows {
		sum[0] += x[0] - float64(i)
	}
	return nil
}

// With Config.NATS set, and worker.Serve running on other machines, the same call gives the same bits.
func ExampleSolve() {
	result, err := coordinator.Solve(context.Background(), centre{1001}, coordinator.Config{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s at %.2f\n", result.Status, result.X[0])
	// Output: converged at 500.00
}

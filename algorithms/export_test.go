package algorithms

import "testing"

// GoMatrixFree makes auto treat every problem as too large for a dense Jacobian, until the test ends.
func GoMatrixFree(t *testing.T) {
	before := maxDense
	maxDense = 0
	t.Cleanup(func() { maxDense = before })
}

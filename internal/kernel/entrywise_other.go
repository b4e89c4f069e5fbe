//go:build !amd64

package kernel

func entrywise(op Op, dst, a, b, c []float64) { entrywiseGo(op, dst, a, b, c) }

func clipVectors(_, _, _, _, _, _ []float64) int { return 0 }

func dot(a, b []float64) float64 { return laneDotGo(a, b) }

func laneSum(a []float64) float64 { return laneDotGo(a, []float64{1}) }

func largestVectors(_, _ []float64, _, _ *float64) int { return 0 }

//go:build !amd64

package kernel

func gatherQuads(*Matrix, []float64, int, []int32, []int) int { return 0 }

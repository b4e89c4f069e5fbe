package kernel

import "golang.org/x/sys/cpu"

func cpuPaths() []path {
	var found []path
	if !cpu.X86.HasAVX2 || !cpu.X86.HasFMA {
		return nil
	}
	if cpu.X86.HasAVX512F && cpu.X86.HasAVX512DQ {
		found = append(found, path{"avx512", [3]fuseFunc{fuseFloat64AVX512, fuseFloat32AVX512, fuseUint8AVX512}, tileAVX512})
	}
	return append(found, path{"avx2", [3]fuseFunc{fuseFloat64AVX2, fuseFloat32AVX2, fuseUint8AVX2}, tileAVX2})
}

func fuseFloat64AVX512(q *quad, x, y *float64, n int)
func fuseFloat32AVX512(q *quad, x, y *float64, n int)
func fuseUint8AVX512(q *quad, x, y *float64, n int)
func fuseFloat64AVX2(q *quad, x, y *float64, n int)
func fuseFloat32AVX2(q *quad, x, y *float64, n int)
func fuseUint8AVX2(q *quad, x, y *float64, n int)
func tileAVX512(depth int, a, b, c *float64, ldc int)
func tileAVX2(depth int, a, b, c *float64, ldc int)

package kernel

import "golang.org/x/sys/cpu"

func cpuPaths() []path {
	if !cpu.X86.HasAVX2 || !cpu.X86.HasFMA {
		return nil
	}
	avx2 := path{
		name: "avx2", width: 4, tile: tileAVX2, pairs: pairFuncs{packPairsAVX2, tilePairsAVX2}, addColumns: addColumnsAVX2,
		strips:   stripFuncs{fuseAVX2, dotsAVX2, addAVX2, dotsPairAVX2, addPairAVX2, lengthsAVX2, momentsAVX2, packAVX2},
		logistic: []logisticStage{{4, logisticAVX2}, {1, logisticGo}},
	}
	if !cpu.X86.HasAVX512F || !cpu.X86.HasAVX512DQ {
		return []path{avx2}
	}
	pairs := avx2.pairs
	if cpu.X86.HasAVX512VNNI {
		pairs.tile = tilePairsVNNI
	}
	return []path{{
		name: "avx512", width: 8, tile: tileAVX512, pairs: pairs, addColumns: addColumnsAVX2,
		strips:   stripFuncs{fuseAVX512, dotsAVX512, addAVX512, dotsPairAVX512, addPairAVX512, lengthsAVX512, momentsAVX512, packAVX512},
		logistic: append([]logisticStage{{8, logisticAVX512}}, avx2.logistic...),
	}, avx2}
}

func fuseAVX512(q *strip)
func dotsAVX512(q *strip)
func addAVX512(q *strip)
func dotsPairAVX512(q *strip)
func addPairAVX512(q *strip)
func lengthsAVX512(q *strip)
func momentsAVX512(q *strip)
func packAVX512(q *strip)
func logisticAVX512(labels, scores, memos *float64, n int, offset float64, want int)
func tileAVX512(depth int, a, b, c *float64, ldc, height int)
func tilePairsVNNI(depth int, a, b *pair, c *float64, factor float64)

func fuseAVX2(q *strip)
func dotsAVX2(q *strip)
func addAVX2(q *strip)
func dotsPairAVX2(q *strip)
func addPairAVX2(q *strip)
func lengthsAVX2(q *strip)
func momentsAVX2(q *strip)
func packAVX2(q *strip)
func logisticAVX2(labels, scores, memos *float64, n int, offset float64, want int)
func tileAVX2(depth int, a, b, c *float64, ldc, height int)
func packPairsAVX2(panels int, first, second *byte, multiples, plain, weighted *pair)
func tilePairsAVX2(depth int, a, b *pair, c *float64, factor float64)
func addColumnsAVX2(dst, columns []float64, stride int, weights []float64)

#include "go_asm.h"
#include "textflag.h"

#define PAIRS(at) \
	VPMOVZXBD at(SI), Y0; \
	VPMOVZXBD at(DX), Y1; \
	VPSLLD $16, Y1, Y1; \
	VPOR Y0, Y1, Y0; \
	VPMULLW Y0, Y2, Y1; \
	VMOVDQU Y0, (4*at)(DI); \
	VMOVDQU Y1, (4*at)(BX)

// This routine equals packPairsGo, and serves AVX-512 too.
TEXT ·packPairsAVX2(SB), NOSPLIT, $0-48
	MOVQ panels+0(FP), CX
	MOVQ first+8(FP), SI
	MOVQ second+16(FP), DX
	MOVQ multiples+24(FP), AX
	MOVQ plain+32(FP), DI
	MOVQ weighted+40(FP), BX
	VPBROADCASTD (AX), Y2

panel:
	PAIRS(0); PAIRS(8)
	ADDQ $16, SI
	ADDQ $16, DX
	ADDQ $(4*const_pairPanelLen), DI
	ADDQ $(4*const_pairPanelLen), BX
	DECQ CX
	JNZ  panel
	VZEROUPPER
	RET

// Both routines equal tilePairsGo, bit for bit:
//
//	for i := range 16 {
//		for j := range 16 {
//			sum := 0
//			for k := range depth {
//				sum += a[k*16+i][0]*b[k*16+j][0] + a[k*16+i][1]*b[k*16+j][1]
//			}
//			c[i*16+j] += factor * sum
//		}
//	}

#define SIXTEEN(do) \
	do(0, Z0); do(1, Z1); do(2, Z2); do(3, Z3); do(4, Z4); do(5, Z5); do(6, Z6); do(7, Z7); \
	do(8, Z8); do(9, Z9); do(10, Z10); do(11, Z11); do(12, Z12); do(13, Z13); do(14, Z14); do(15, Z15)
#define ZERO(i, sum) VPXORD sum, sum, sum
#define DOT(i, sum) VPDPWSSD.BCST (4*i)(SI), Z16, sum
#define HALF(half, sum, at) VEXTRACTI64X4 $half, sum, Y16; VCVTDQ2PD Y16, Z16; VFMADD213PD at(DI), Z17, Z16; VMOVUPD Z16, at(DI)
#define FLUSH(i, sum) HALF(0, sum, (128*i)); HALF(1, sum, (128*i+64))

TEXT ·tilePairsVNNI(SB), NOSPLIT, $0-40
	MOVQ depth+0(FP), CX
	MOVQ a+8(FP), SI
	MOVQ b+16(FP), DX
	MOVQ c+24(FP), DI
	VBROADCASTSD factor+32(FP), Z17
	MOVQ DI, AX
	SIXTEEN(ZERO)

step:
	PREFETCHT0 (AX)
	ADDQ $32, AX
	VMOVDQU32 (DX), Z16
	SIXTEEN(DOT)
	ADDQ $64, SI
	ADDQ $64, DX
	DECQ CX
	JNZ  step
	SIXTEEN(FLUSH)
	VZEROUPPER
	RET

#define FOUR(do) do(0, Y0, Y1); do(1, Y2, Y3); do(2, Y4, Y5); do(3, Y6, Y7)
#define ZEROS(i, left, right) VPXOR left, left, left; VPXOR right, right, right
#define DOTS(i, left, right) \
	VPBROADCASTD (4*i)(R10), Y10; \
	VPMADDWD Y8, Y10, Y11; \
	VPMADDWD Y9, Y10, Y10; \
	VPADDD Y11, left, left; \
	VPADDD Y10, right, right
#define QUARTER(half, sum, at) VEXTRACTI128 $half, sum, X8; VCVTDQ2PD X8, Y8; VFMADD213PD at(DI), Y12, Y8; VMOVUPD Y8, at(DI)
#define FLUSHES(i, left, right) QUARTER(0, left, (128*i)); QUARTER(1, left, (128*i+32)); QUARTER(0, right, (128*i+64)); QUARTER(1, right, (128*i+96))

// Blocks of 4 × 16.
TEXT ·tilePairsAVX2(SB), NOSPLIT, $0-40
	MOVQ a+8(FP), SI
	MOVQ c+24(FP), DI
	VBROADCASTSD factor+32(FP), Y12
	MOVQ $4, R9

block:
	FOUR(ZEROS)
	MOVQ SI, R10
	MOVQ b+16(FP), DX
	MOVQ depth+0(FP), CX

step:
	VMOVDQU (DX), Y8
	VMOVDQU 32(DX), Y9
	FOUR(DOTS)
	ADDQ $64, R10
	ADDQ $64, DX
	DECQ CX
	JNZ  step
	FOUR(FLUSHES)
	ADDQ $16, SI
	ADDQ $512, DI
	DECQ R9
	JNZ  block
	VZEROUPPER
	RET

#include "go_asm.h"
#include "textflag.h"

// Every routine here equals fuseGo, bit for bit:
//
//	for j := range n {
//		for r := range 4 {
//			q.dots[r] += q.next[r][j] * x[j]
//			y[j] += q.coef[r] * q.prev[r][j]
//		}
//	}
//
// BX is q, SI is x, DI is y, AX is j, R8-R11 are next and R12-R15 are prev.
// Vector registers 0-3 hold the dots and 4-7 the coefficients.

#define ROWS \
	MOVQ quad_next+0(BX), R8; \
	MOVQ quad_next+8(BX), R9; \
	MOVQ quad_next+16(BX), R10; \
	MOVQ quad_next+24(BX), R11; \
	MOVQ quad_prev+0(BX), R12; \
	MOVQ quad_prev+8(BX), R13; \
	MOVQ quad_prev+16(BX), R14; \
	MOVQ quad_prev+24(BX), R15; \
	VXORPD X0, X0, X0; \
	VXORPD X1, X1, X1; \
	VXORPD X2, X2, X2; \
	VXORPD X3, X3, X3; \
	XORQ AX, AX; \
	SUBQ $8, CX

// One prefetch for each cache line of each row ahead.
#define PREFETCH(size) \
	TESTQ $(64/size-1), AX; \
	JNZ fetched; \
	MOVQ quad_ahead+0(BX), DX; \
	PREFETCHT1 (DX)(AX*size); \
	MOVQ quad_ahead+8(BX), DX; \
	PREFETCHT1 (DX)(AX*size); \
	MOVQ quad_ahead+16(BX), DX; \
	PREFETCHT1 (DX)(AX*size); \
	MOVQ quad_ahead+24(BX), DX; \
	PREFETCHT1 (DX)(AX*size); \
fetched:

// Loads that widen 8, 4 and 1 elements into register 10.
#define F64x8(row) VMOVUPD (row)(AX*8), Z10
#define F32x8(row) VCVTPS2PD (row)(AX*4), Z10
#define U8x8(row) VPMOVZXBQ (row)(AX*1), Z10; VCVTQQ2PD Z10, Z10
#define F64x4(row, j) VMOVUPD (j*8)(row)(AX*8), Y10
#define F32x4(row, j) VCVTPS2PD (j*4)(row)(AX*4), Y10
#define U8x4(row, j) VPMOVZXBD j(row)(AX*1), X10; VCVTDQ2PD X10, Y10
#define F64x1(row) VMOVSD (row)(AX*8), X10
#define F32x1(row) VCVTSS2SD (row)(AX*4), X4, X10
#define U8x1(row) MOVBLZX (row)(AX*1), DX; VCVTSI2SDL DX, X4, X10

// FOLD adds the four lanes of a register, halves first.
#define FOLD(wide, narrow) \
	VEXTRACTF128 $1, wide, X10; \
	VADDPD X10, narrow, narrow; \
	VHADDPD narrow, narrow, narrow

#define FINISH(load) \
	FOLD(Y0, X0); FOLD(Y1, X1); FOLD(Y2, X2); FOLD(Y3, X3); \
	ADDQ $8, CX; \
	JMP tailtest; \
tail: \
	VMOVSD (SI)(AX*8), X8; \
	VMOVSD (DI)(AX*8), X9; \
	load(R8); VFMADD231SD X10, X8, X0; \
	load(R9); VFMADD231SD X10, X8, X1; \
	load(R10); VFMADD231SD X10, X8, X2; \
	load(R11); VFMADD231SD X10, X8, X3; \
	load(R12); VFMADD231SD X10, X4, X9; \
	load(R13); VFMADD231SD X10, X5, X9; \
	load(R14); VFMADD231SD X10, X6, X9; \
	load(R15); VFMADD231SD X10, X7, X9; \
	VMOVSD X9, (DI)(AX*8); \
	INCQ AX; \
tailtest: \
	CMPQ AX, CX; \
	JLT tail; \
	VMOVSD X0, quad_dots+0(BX); \
	VMOVSD X1, quad_dots+8(BX); \
	VMOVSD X2, quad_dots+16(BX); \
	VMOVSD X3, quad_dots+24(BX); \
	VZEROUPPER

#define AVX512(load, size) \
	ROWS; \
	VBROADCASTSD quad_coef+0(BX), Z4; \
	VBROADCASTSD quad_coef+8(BX), Z5; \
	VBROADCASTSD quad_coef+16(BX), Z6; \
	VBROADCASTSD quad_coef+24(BX), Z7; \
	JMP test; \
loop: \
	PREFETCH(size); \
	VMOVUPD (SI)(AX*8), Z8; \
	VMOVUPD (DI)(AX*8), Z9; \
	load(R8); VFMADD231PD Z10, Z8, Z0; \
	load(R9); VFMADD231PD Z10, Z8, Z1; \
	load(R10); VFMADD231PD Z10, Z8, Z2; \
	load(R11); VFMADD231PD Z10, Z8, Z3; \
	load(R12); VFMADD231PD Z10, Z4, Z9; \
	load(R13); VFMADD231PD Z10, Z5, Z9; \
	load(R14); VFMADD231PD Z10, Z6, Z9; \
	load(R15); VFMADD231PD Z10, Z7, Z9; \
	VMOVUPD Z9, (DI)(AX*8); \
	ADDQ $8, AX; \
test: \
	CMPQ AX, CX; \
	JLE loop; \
	VEXTRACTF64X4 $1, Z0, Y10; VADDPD Y10, Y0, Y0; \
	VEXTRACTF64X4 $1, Z1, Y10; VADDPD Y10, Y1, Y1; \
	VEXTRACTF64X4 $1, Z2, Y10; VADDPD Y10, Y2, Y2; \
	VEXTRACTF64X4 $1, Z3, Y10; VADDPD Y10, Y3, Y3

#define HALF(load, j, d0, d1, d2, d3) \
	VMOVUPD (j*8)(SI)(AX*8), Y8; \
	VMOVUPD (j*8)(DI)(AX*8), Y9; \
	load(R8, j); VFMADD231PD Y10, Y8, d0; \
	load(R9, j); VFMADD231PD Y10, Y8, d1; \
	load(R10, j); VFMADD231PD Y10, Y8, d2; \
	load(R11, j); VFMADD231PD Y10, Y8, d3; \
	load(R12, j); VFMADD231PD Y10, Y4, Y9; \
	load(R13, j); VFMADD231PD Y10, Y5, Y9; \
	load(R14, j); VFMADD231PD Y10, Y6, Y9; \
	load(R15, j); VFMADD231PD Y10, Y7, Y9; \
	VMOVUPD Y9, (j*8)(DI)(AX*8)

// Y11-Y14 are lanes 4-7 of the dots, so that the sums match AVX-512's.
#define AVX2(load, size) \
	ROWS; \
	VXORPD X11, X11, X11; \
	VXORPD X12, X12, X12; \
	VXORPD X13, X13, X13; \
	VXORPD X14, X14, X14; \
	VBROADCASTSD quad_coef+0(BX), Y4; \
	VBROADCASTSD quad_coef+8(BX), Y5; \
	VBROADCASTSD quad_coef+16(BX), Y6; \
	VBROADCASTSD quad_coef+24(BX), Y7; \
	JMP test; \
loop: \
	PREFETCH(size); \
	HALF(load, 0, Y0, Y1, Y2, Y3); \
	HALF(load, 4, Y11, Y12, Y13, Y14); \
	ADDQ $8, AX; \
test: \
	CMPQ AX, CX; \
	JLE loop; \
	VADDPD Y11, Y0, Y0; \
	VADDPD Y12, Y1, Y1; \
	VADDPD Y13, Y2, Y2; \
	VADDPD Y14, Y3, Y3

TEXT ·fuseFloat64AVX512(SB), NOSPLIT, $0-32
	MOVQ q+0(FP), BX
	MOVQ x+8(FP), SI
	MOVQ y+16(FP), DI
	MOVQ n+24(FP), CX
	AVX512(F64x8, 8)
	FINISH(F64x1)
	RET

TEXT ·fuseFloat32AVX512(SB), NOSPLIT, $0-32
	MOVQ q+0(FP), BX
	MOVQ x+8(FP), SI
	MOVQ y+16(FP), DI
	MOVQ n+24(FP), CX
	AVX512(F32x8, 4)
	FINISH(F32x1)
	RET

TEXT ·fuseUint8AVX512(SB), NOSPLIT, $0-32
	MOVQ q+0(FP), BX
	MOVQ x+8(FP), SI
	MOVQ y+16(FP), DI
	MOVQ n+24(FP), CX
	AVX512(U8x8, 1)
	FINISH(U8x1)
	RET

TEXT ·fuseFloat64AVX2(SB), NOSPLIT, $0-32
	MOVQ q+0(FP), BX
	MOVQ x+8(FP), SI
	MOVQ y+16(FP), DI
	MOVQ n+24(FP), CX
	AVX2(F64x4, 8)
	FINISH(F64x1)
	RET

TEXT ·fuseFloat32AVX2(SB), NOSPLIT, $0-32
	MOVQ q+0(FP), BX
	MOVQ x+8(FP), SI
	MOVQ y+16(FP), DI
	MOVQ n+24(FP), CX
	AVX2(F32x4, 4)
	FINISH(F32x1)
	RET

TEXT ·fuseUint8AVX2(SB), NOSPLIT, $0-32
	MOVQ q+0(FP), BX
	MOVQ x+8(FP), SI
	MOVQ y+16(FP), DI
	MOVQ n+24(FP), CX
	AVX2(U8x4, 1)
	FINISH(U8x1)
	RET

#include "textflag.h"

// This routine equals addColumnsGo, bit for bit, and serves AVX-512 too:
//
//	for i := range dst {
//		for k := range weights {
//			dst[i] += weights[k] * columns[k*stride+i]
//		}
//	}
//
// DI is dst, CX what is left of it, SI the same row of the columns, and R9 to R10 the weights.

#define ROWS(n, start, term, next, load, add, store) \
start: \
	CMPQ CX, $n; \
	JLT  next; \
	load; \
	MOVQ SI, AX; \
	MOVQ R9, BX; \
term: \
	VBROADCASTSD (BX), Y8; \
	add; \
	ADDQ R8, AX; \
	ADDQ $8, BX; \
	CMPQ BX, R10; \
	JNE  term; \
	store; \
	ADDQ $(8*n), DI; \
	ADDQ $(8*n), SI; \
	SUBQ $n, CX; \
	JMP  start; \
next:

#define LOAD(at, sum) VMOVUPD at(DI), sum
#define ADD(at, sum) VFMADD231PD at(AX), Y8, sum
#define STORE(at, sum) VMOVUPD sum, at(DI)
#define FOUR(do) do(0, Y0); do(32, Y1); do(64, Y2); do(96, Y3)
#define LOAD16 FOUR(LOAD)
#define ADD16 FOUR(ADD)
#define STORE16 FOUR(STORE)
#define LOAD4 LOAD(0, Y0)
#define ADD4 ADD(0, Y0)
#define STORE4 STORE(0, Y0)
#define LOAD1 VMOVSD (DI), X0
#define ADD1 VFMADD231SD (AX), X8, X0
#define STORE1 VMOVSD X0, (DI)

TEXT ·addColumnsAVX2(SB), NOSPLIT, $0-80
	MOVQ dst_base+0(FP), DI
	MOVQ dst_len+8(FP), CX
	MOVQ columns_base+24(FP), SI
	MOVQ stride+48(FP), R8
	SHLQ $3, R8
	MOVQ weights_base+56(FP), R9
	MOVQ weights_len+64(FP), R10
	LEAQ (R9)(R10*8), R10
	ROWS(16, start16, term16, end16, LOAD16, ADD16, STORE16)
	ROWS(4, start4, term4, end4, LOAD4, ADD4, STORE4)
	ROWS(1, start1, term1, end1, LOAD1, ADD1, STORE1)
	VZEROUPPER
	RET

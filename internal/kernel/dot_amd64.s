#include "textflag.h"

// Both routines equal laneDotGo, bit for bit. They serve AVX-512 too: on a block of rows,
// the longer fold of wider sums would cost what they save.
//
// SI is a, DI is b, CX their length and AX the entry.

#define UNTIL(multiple, label) MOVQ CX, DX; ANDQ $-multiple, DX; JMP label

#define TOTAL(four, one) \
	VXORPD X0, X0, X0; VXORPD X1, X1, X1; VXORPD X2, X2, X2; VXORPD X3, X3, X3; \
	XORQ AX, AX; \
	UNTIL(16, test16); \
loop16: \
	four(0, Y0); four(32, Y1); four(64, Y2); four(96, Y3); \
	ADDQ $16, AX; \
test16: \
	CMPQ AX, DX; \
	JLT  loop16; \
	VADDPD Y1, Y0, Y0; VADDPD Y3, Y2, Y2; VADDPD Y2, Y0, Y0; \
	UNTIL(4, test4); \
loop4: \
	four(0, Y0); \
	ADDQ $4, AX; \
test4: \
	CMPQ AX, DX; \
	JLT  loop4; \
	VEXTRACTF128 $1, Y0, X1; VADDPD X1, X0, X0; VHADDPD X0, X0, X0; \
	JMP  test1; \
loop1: \
	one; \
	INCQ AX; \
test1: \
	CMPQ AX, CX; \
	JLT  loop1; \
	VZEROUPPER

#define DOT4(at, sum) VMOVUPD at(SI)(AX*8), Y4; VFMADD231PD at(DI)(AX*8), Y4, sum
#define DOT1 VMOVSD (SI)(AX*8), X4; VFMADD231SD (DI)(AX*8), X4, X0
#define SUM4(at, sum) VADDPD at(SI)(AX*8), sum, sum
#define SUM1 VADDSD (SI)(AX*8), X0, X0

TEXT ·dotAVX2(SB), NOSPLIT, $0-56
	MOVQ  a_base+0(FP), SI
	MOVQ  a_len+8(FP), CX
	MOVQ  b_base+24(FP), DI
	TOTAL(DOT4, DOT1)
	MOVSD X0, ret+48(FP)
	RET

TEXT ·sumAVX2(SB), NOSPLIT, $0-32
	MOVQ  a_base+0(FP), SI
	MOVQ  a_len+8(FP), CX
	TOTAL(SUM4, SUM1)
	MOVSD X0, ret+24(FP)
	RET

// func largestAVX2(a, b []float64, product, size *float64)
TEXT ·largestAVX2(SB), NOSPLIT, $0-64
	MOVQ         a_base+0(FP), SI
	MOVQ         a_len+8(FP), CX
	MOVQ         b_base+24(FP), DI
	MOVQ         product+48(FP), R8
	MOVQ         size+56(FP), R9
	VBROADCASTSD (R8), Y0
	VXORPD       Y1, Y1, Y1
	VPCMPEQQ     Y4, Y4, Y4
	VPSRLQ       $1, Y4, Y4          // all but the sign
	XORQ         AX, AX

next:
	PREFETCHT0 2048(SI)(AX*8)
	VMOVUPD    (SI)(AX*8), Y2
	VMULPD     (DI)(AX*8), Y2, Y3
	VANDPD     Y4, Y2, Y2
	VMAXPD     Y0, Y3, Y0
	VMAXPD     Y1, Y2, Y1
	ADDQ       $4, AX
	CMPQ       AX, CX
	JLT        next

	VEXTRACTF128 $1, Y0, X2
	VEXTRACTF128 $1, Y1, X3
	VMAXPD       X2, X0, X0
	VMAXPD       X3, X1, X1
	VUNPCKHPD    X0, X0, X2
	VUNPCKHPD    X1, X1, X3
	VMAXSD       X2, X0, X0
	VMAXSD       X3, X1, X1
	VMOVSD       X0, (R8)
	VMOVSD       X1, (R9)
	VZEROUPPER
	RET

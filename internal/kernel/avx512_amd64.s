#include "go_asm.h"
#include "textflag.h"

#define V0 Z0
#define V1 Z1
#define V2 Z2
#define V3 Z3
#define V4 Z4
#define V5 Z5
#define V6 Z6
#define V7 Z7
#define V8 Z8
#define V9 Z9
#define V10 Z10
#define V11 Z11
#define V12 Z12
#define V13 Z13
#define V14 Z14
#define V15 Z15

#define WIDTH 64

#define F64(row, j) VMOVUPD (row)(AX*8), Z10
#define F32(row, j) VCVTPS2PD (row)(AX*4), Z10
#define U8(row, j) VPMOVZXBQ (row)(AX*1), Z10; VCVTQQ2PD Z10, Z10

#define EIGHT(lanes, load, scale) lanes(load, scale, 0, Z0, Z1, Z2, Z3)
#define ZERO VXORPD X0, X0, X0; VXORPD X1, X1, X1; VXORPD X2, X2, X2; VXORPD X3, X3, X3
#define HALF(wide, narrow) VEXTRACTF64X4 $1, wide, Y10; VADDPD Y10, narrow, narrow
#define HALVES HALF(Z0, Y0); HALF(Z1, Y1); HALF(Z2, Y2); HALF(Z3, Y3)

#define PICK(sign, negative, positive, dst) VPMOVQ2M sign, K1; VBLENDMPD negative, positive, K1, dst

#include "strip_amd64.h"
#include "logistic_amd64.h"

TEXT ·fuseAVX512(SB), NOSPLIT, $0-8
	MOVQ q+0(FP), BX
	FUSE

TEXT ·lengthsAVX512(SB), NOSPLIT, $0-8
	MOVQ q+0(FP), BX
	LENGTHS

TEXT ·momentsAVX512(SB), NOSPLIT, $0-8
	MOVQ q+0(FP), BX
	MOMENTS

TEXT ·packAVX512(SB), NOSPLIT, $0-8
	MOVQ q+0(FP), BX
	PACK

TEXT ·logisticAVX512(SB), 0, $512-48
	MOVQ         labels+0(FP), SI
	MOVQ         scores+8(FP), DI
	MOVQ         memos+16(FP), R8
	MOVQ         n+24(FP), CX
	VBROADCASTSD offset+32(FP), V15
	MOVQ         want+40(FP), DX
	MOVQ         SP, R9
	LOGISTIC
	RET

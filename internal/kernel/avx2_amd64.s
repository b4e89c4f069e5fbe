#include "go_asm.h"
#include "textflag.h"

#define V0 Y0
#define V1 Y1
#define V2 Y2
#define V3 Y3
#define V4 Y4
#define V5 Y5
#define V6 Y6
#define V7 Y7
#define V8 Y8
#define V9 Y9
#define V10 Y10
#define V11 Y11
#define V12 Y12
#define V13 Y13
#define V14 Y14
#define V15 Y15

#define WIDTH 32

#define F64(row, j) VMOVUPD (j*8)(row)(AX*8), Y10
#define F32(row, j) VCVTPS2PD (j*4)(row)(AX*4), Y10
#define U8(row, j) VPMOVZXBD j(row)(AX*1), X10; VCVTDQ2PD X10, Y10

// Y11-Y14 are lanes 4-7 of the sums, so that these match AVX-512's.
#define EIGHT(lanes, load, scale) lanes(load, scale, 0, Y0, Y1, Y2, Y3); lanes(load, scale, 4, Y11, Y12, Y13, Y14)
#define CLEAR(low, high) VXORPD low, low, low; VXORPD high, high, high
#define ZERO CLEAR(X0, X11); CLEAR(X1, X12); CLEAR(X2, X13); CLEAR(X3, X14)
#define HALVES VADDPD Y11, Y0, Y0; VADDPD Y12, Y1, Y1; VADDPD Y13, Y2, Y2; VADDPD Y14, Y3, Y3

#define PICK(sign, negative, positive, dst) VBLENDVPD sign, negative, positive, dst

#include "strip_amd64.h"
#include "logistic_amd64.h"

TEXT ·fuseAVX2(SB), NOSPLIT, $0-8
	MOVQ q+0(FP), BX
	FUSE

TEXT ·lengthsAVX2(SB), NOSPLIT, $0-8
	MOVQ q+0(FP), BX
	LENGTHS

TEXT ·momentsAVX2(SB), NOSPLIT, $0-8
	MOVQ q+0(FP), BX
	MOMENTS

TEXT ·packAVX2(SB), NOSPLIT, $0-8
	MOVQ q+0(FP), BX
	PACK

TEXT ·logisticAVX2(SB), 0, $512-48
	MOVQ         labels+0(FP), SI
	MOVQ         scores+8(FP), DI
	MOVQ         memos+16(FP), R8
	MOVQ         n+24(FP), CX
	VBROADCASTSD offset+32(FP), V15
	MOVQ         want+40(FP), DX
	MOVQ         SP, R9
	LOGISTIC
	RET

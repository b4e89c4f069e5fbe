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
#define COMPARE(x, is, y) VCMPPD $is, y, x, Y9
#define BLEND(yes, no, dst) VBLENDVPD Y9, yes, no, dst
#define ROUND(x, dst) VROUNDPD $8, x, dst

// FIRST chooses the first CX bytes of a vector for LOAD_FIRST and STORE_FIRST.
#define FIRST VMOVQ CX, X9; VPBROADCASTQ X9, Y9; VPCMPGTQ ·laneOffsets(SB), Y9, Y9
#define LOAD_FIRST(from, v) VMASKMOVPD from, Y9, v
#define STORE_FIRST(v, to) VMASKMOVPD v, Y9, to

#include "strip_amd64.h"
#include "logistic_amd64.h"
#include "elementary_amd64.h"
#include "entrywise_amd64.h"

TEXT ·fuseAVX2(SB), NOSPLIT, $0-8
	MOVQ q+0(FP), BX
	FUSE

TEXT ·dotsAVX2(SB), NOSPLIT, $0-8
	MOVQ q+0(FP), BX
	DOTS

TEXT ·addAVX2(SB), NOSPLIT, $0-8
	MOVQ q+0(FP), BX
	ADD

TEXT ·dotsPairAVX2(SB), NOSPLIT, $0-8
	MOVQ q+0(FP), BX
	DOTS_PAIR

TEXT ·addPairAVX2(SB), NOSPLIT, $0-8
	MOVQ q+0(FP), BX
	ADD_PAIR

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

TEXT ·entrywiseAVX2(SB), NOSPLIT, $320-104
	MOVBLZX op+0(FP), DX
	MOVQ dst_base+8(FP), DI; MOVQ dst_len+16(FP), CX
	MOVQ a_base+32(FP), R8; MOVQ a_len+40(FP), R11
	MOVQ b_base+56(FP), R9; MOVQ b_len+64(FP), R12
	MOVQ c_base+80(FP), R10; MOVQ c_len+88(FP), R13
	ENTRYWISE

TEXT ·clipAVX2(SB), NOSPLIT, $320-144
	MOVQ sum_base+0(FP), DI; MOVQ sum_len+8(FP), CX
	MOVQ count_base+24(FP), SI
	MOVQ v_base+48(FP), R8; MOVQ v_len+56(FP), R11
	MOVQ level_base+72(FP), R9; MOVQ level_len+80(FP), R12
	MOVQ lower_base+96(FP), R10; MOVQ lower_len+104(FP), R13
	MOVQ upper_base+120(FP), AX; MOVQ upper_len+128(FP), DX
	CLIP

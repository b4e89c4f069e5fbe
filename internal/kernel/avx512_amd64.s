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
#define COMPARE(x, is, y) VCMPPD $is, y, x, K1
#define BLEND(yes, no, dst) VBLENDMPD yes, no, K1, dst
#define ROUND(x, dst) VRNDSCALEPD $8, x, dst

// FIRST chooses the first CX bytes of a vector for LOAD_FIRST and STORE_FIRST.
#define FIRST VPBROADCASTQ CX, Z9; VPCMPGTQ ·laneOffsets(SB), Z9, K1
#define LOAD_FIRST(from, v) VMOVUPD.Z from, K1, v
#define STORE_FIRST(v, to) VMOVUPD v, K1, to

#include "strip_amd64.h"
#include "logistic_amd64.h"
#include "elementary_amd64.h"
#include "entrywise_amd64.h"

TEXT ·fuseAVX512(SB), NOSPLIT, $0-8
	MOVQ q+0(FP), BX
	FUSE

TEXT ·dotsAVX512(SB), NOSPLIT, $0-8
	MOVQ q+0(FP), BX
	DOTS

TEXT ·addAVX512(SB), NOSPLIT, $0-8
	MOVQ q+0(FP), BX
	ADD

TEXT ·dotsPairAVX512(SB), NOSPLIT, $0-8
	MOVQ q+0(FP), BX
	DOTS_PAIR

TEXT ·addPairAVX512(SB), NOSPLIT, $0-8
	MOVQ q+0(FP), BX
	ADD_PAIR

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

TEXT ·entrywiseAVX512(SB), NOSPLIT, $320-104
	MOVBLZX op+0(FP), DX
	MOVQ dst_base+8(FP), DI; MOVQ dst_len+16(FP), CX
	MOVQ a_base+32(FP), R8; MOVQ a_len+40(FP), R11
	MOVQ b_base+56(FP), R9; MOVQ b_len+64(FP), R12
	MOVQ c_base+80(FP), R10; MOVQ c_len+88(FP), R13
	ENTRYWISE

TEXT ·clipAVX512(SB), NOSPLIT, $320-144
	MOVQ sum_base+0(FP), DI; MOVQ sum_len+8(FP), CX
	MOVQ count_base+24(FP), SI
	MOVQ v_base+48(FP), R8; MOVQ v_len+56(FP), R11
	MOVQ level_base+72(FP), R9; MOVQ level_len+80(FP), R12
	MOVQ lower_base+96(FP), R10; MOVQ lower_len+104(FP), R13
	MOVQ upper_base+120(FP), AX; MOVQ upper_len+128(FP), DX
	CLIP

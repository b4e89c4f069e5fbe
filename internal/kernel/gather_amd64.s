#include "go_asm.h"
#include "textflag.h"

// gatherAVX2 equals the dense loop of gather, on both assembly paths. It takes four rows at a
// time, and transposes a square wherever four columns adjoin.
//
// R8-R11 are the rows, SI the place in rows and R15 its end. AX is the place in columns, R13 its
// end and DX the column. BX is the place in dst of the first column, DI that of this one, and R12 the stride.

#define ROW(k, row) MOVL (4*k)(SI), row; IMULQ rowBytes+24(FP), row; ADDQ values+16(FP), row

// These load four columns of one row.
#define ALONG8(row, x, y) VMOVUPD (row)(DX*8), y
#define ALONG4(row, x, y) VCVTPS2PD (row)(DX*4), y
#define ALONG1(row, x, y) VPMOVZXBD (row)(DX*1), x; VCVTDQ2PD x, y

// These load one column of the four rows into Y0.
#define DOWN8 \
	VMOVSD (R8)(DX*8), X0; VMOVHPD (R9)(DX*8), X0, X0; \
	VMOVSD (R10)(DX*8), X1; VMOVHPD (R11)(DX*8), X1, X1; \
	VINSERTF128 $1, X1, Y0, Y0
#define DOWN(insert, size) \
	VPXOR X0, X0, X0; \
	insert $0, (R8)(DX*size), X0, X0; insert $1, (R9)(DX*size), X0, X0; \
	insert $2, (R10)(DX*size), X0, X0; insert $3, (R11)(DX*size), X0, X0
#define DOWN4 DOWN(VPINSRD, 4); VCVTPS2PD X0, Y0
#define DOWN1 DOWN(VPINSRB, 1); VPMOVZXBD X0, X0; VCVTDQ2PD X0, Y0

#define PUT VMOVUPD Y0, (DI); ADDQ R12, DI
#define ADJOINS(c, otherwise) LEAQ c(DX), CX; CMPQ CX, (8*c)(AX); JNE otherwise

#define GATHER(along, down, quad, column, single, next) \
quad: \
	ROW(0, R8); ROW(1, R9); ROW(2, R10); ROW(3, R11); \
	MOVQ R14, AX; \
	MOVQ BX, DI; \
column: \
	MOVQ (AX), DX; \
	LEAQ 24(AX), CX; \
	CMPQ CX, R13; \
	JCC  single; \
	ADJOINS(3, single); ADJOINS(2, single); ADJOINS(1, single); \
	along(R8, X0, Y0); along(R9, X1, Y1); along(R10, X2, Y2); along(R11, X3, Y3); \
	VUNPCKLPD Y1, Y0, Y4; VUNPCKHPD Y1, Y0, Y5; VUNPCKLPD Y3, Y2, Y6; VUNPCKHPD Y3, Y2, Y7; \
	VINSERTF128 $1, X6, Y4, Y0; PUT; \
	VINSERTF128 $1, X7, Y5, Y0; PUT; \
	VPERM2F128 $0x31, Y6, Y4, Y0; PUT; \
	VPERM2F128 $0x31, Y7, Y5, Y0; PUT; \
	ADDQ $32, AX; \
	JMP  next; \
single: \
	down; PUT; \
	ADDQ $8, AX; \
next: \
	CMPQ AX, R13; \
	JCS  column; \
	ADDQ $32, BX; \
	ADDQ $16, SI; \
	CMPQ SI, R15; \
	JCS  quad; \
	VZEROUPPER; \
	RET

TEXT ·gatherAVX2(SB), NOSPLIT, $0-81
	MOVQ dst+0(FP), BX
	MOVQ stride+8(FP), R12
	SHLQ $3, R12
	MOVQ rows_base+32(FP), SI
	MOVQ rows_len+40(FP), R15
	LEAQ (SI)(R15*4), R15
	MOVQ columns_base+56(FP), R14
	MOVQ columns_len+64(FP), R13
	LEAQ (R14)(R13*8), R13
	CMPB storage+80(FP), $const_Float32
	JEQ  quad4
	JHI  quad1
	GATHER(ALONG8, DOWN8, quad8, column8, single8, next8)
	GATHER(ALONG4, DOWN4, quad4, column4, single4, next4)
	GATHER(ALONG1, DOWN1, quad1, column1, single1, next1)

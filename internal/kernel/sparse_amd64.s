#include "go_asm.h"
#include "textflag.h"

// These equal sparseDotsGo and sparseAddGo, bit for bit. They are scalar: the time goes
// to cache misses, which prefetches overlap and gathers do not.
//
// BX is the group, SI is x, DI is g, R8 is index, R9 is values, R10 is r, AX is e and
// CX is the end of the row. X7 is unit and X8 is zero.

#define GROUP \
	MOVQ sparseGroup_x(BX), SI; \
	MOVQ sparseGroup_g(BX), DI; \
	MOVQ sparseGroup_index(BX), R8; \
	MOVQ sparseGroup_values(BX), R9; \
	MOVQ sparseGroup_dots(BX), R12; \
	VMOVSD sparseGroup_unit(BX), X7; \
	VXORPD X8, X8, X8; \
	XORQ R10, R10

#define ROW \
	MOVQ sparseGroup_rows(BX), DX; \
	MOVL (DX)(R10*4), DX; \
	MOVQ sparseGroup_start(BX), CX; \
	MOVL (CX)(DX*4), AX; \
	MOVL 4(CX)(DX*4), CX

// Each sets X2 to the value of entry e+k.
#define FLOAT64(k) VMOVSD (8*k)(R9)(AX*8), X2
#define FLOAT32(k) VCVTSS2SD (4*k)(R9)(AX*4), X8, X2
#define UINT8(k) MOVBLZX k(R9)(AX*1), R11; VCVTSI2SDL R11, X8, X2

#define DOT_COLUMN(k) \
	MOVL (4*k)(R8)(AX*4), DX; \
	PREFETCHT0 (DI)(DX*8)

#define DOT_VALUE(k, sum) \
	DOT_COLUMN(k); \
	VMULSD (SI)(DX*8), X2, X2; \
	VADDSD X2, sum, sum

#define DOT_FLOAT64(k, sum) FLOAT64(k); DOT_VALUE(k, sum)
#define DOT_FLOAT32(k, sum) FLOAT32(k); DOT_VALUE(k, sum)
#define DOT_UINT8(k, sum) UINT8(k); DOT_VALUE(k, sum)
#define DOT_ONE(k, sum) DOT_COLUMN(k); VADDSD (SI)(DX*8), sum, sum

// The hardware cannot foresee a sampled row, but follows a long one once it has begun.
#define PREFETCH_LATER(size) \
	MOVQ sparseGroup_later(BX), DX; \
	MOVL (DX)(R10*4), DX; \
	MOVQ sparseGroup_start(BX), CX; \
	MOVL (CX)(DX*4), AX; \
	MOVL 4(CX)(DX*4), CX; \
	PREFETCHT1 (R8)(AX*4); \
	PREFETCHT1 64(R8)(AX*4); \
	PREFETCHT1 -4(R8)(CX*4); \
	PREFETCHT1 (R9)(AX*size); \
	PREFETCHT1 -1(R9)(CX*size)

// X0 is even and X1 is odd. A value has size bytes.
#define DOTS(ENTRY, size) \
	GROUP; \
row: \
	PREFETCH_LATER(size); \
	ROW; \
	VXORPD X0, X0, X0; \
	VXORPD X1, X1, X1; \
	DECQ CX; \
	CMPQ AX, CX; \
	JGE last; \
	PCALIGN $32; \
pair: \
	ENTRY(0, X0); \
	ENTRY(1, X1); \
	ADDQ $2, AX; \
	CMPQ AX, CX; \
	JLT pair; \
last: \
	JGT summed; \
	ENTRY(0, X0); \
summed: \
	VADDSD X1, X0, X0; \
	VMULSD X7, X0, X0; \
	VMOVSD X0, (R12)(R10*8); \
	INCQ R10; \
	CMPQ R10, (sparseGroup_rows+8)(BX); \
	JLT row; \
	RET

// R13 is index, moved on to the next group.
#define ADD_TERM(k, term) \
	MOVL (4*k)(R8)(AX*4), DX; \
	VADDSD (DI)(DX*8), term, X3; \
	VMOVSD X3, (DI)(DX*8); \
	MOVL (4*k)(R13)(AX*4), DX; \
	PREFETCHT0 (SI)(DX*8)

#define ADD_VALUE(k) VMULSD X0, X2, X2; ADD_TERM(k, X2)

#define ADD_FLOAT64(k) FLOAT64(k); ADD_VALUE(k)
#define ADD_FLOAT32(k) FLOAT32(k); ADD_VALUE(k)
#define ADD_UINT8(k) UINT8(k); ADD_VALUE(k)
#define ADD_ONE(k) ADD_TERM(k, X0)

// X0 is c. Without its sign, only a zero has no bit set.
#define ADD(ENTRY) \
	GROUP; \
	MOVQ sparseGroup_ahead(BX), R13; \
	LEAQ (R8)(R13*4), R13; \
row: \
	VMULSD (R12)(R10*8), X7, X0; \
	VMOVQ X0, DX; \
	ADDQ DX, DX; \
	JEQ added; \
	ROW; \
	DECQ CX; \
	CMPQ AX, CX; \
	JGE last; \
	PCALIGN $32; \
pair: \
	ENTRY(0); \
	ENTRY(1); \
	ADDQ $2, AX; \
	CMPQ AX, CX; \
	JLT pair; \
last: \
	JGT added; \
	ENTRY(0); \
added: \
	INCQ R10; \
	CMPQ R10, (sparseGroup_rows+8)(BX); \
	JLT row; \
	RET

TEXT ·sparseDotsFloat64(SB), NOSPLIT, $0-8
	MOVQ s+0(FP), BX
	DOTS(DOT_FLOAT64, 8)

TEXT ·sparseDotsFloat32(SB), NOSPLIT, $0-8
	MOVQ s+0(FP), BX
	DOTS(DOT_FLOAT32, 4)

TEXT ·sparseDotsUint8(SB), NOSPLIT, $0-8
	MOVQ s+0(FP), BX
	DOTS(DOT_UINT8, 1)

TEXT ·sparseDotsOnes(SB), NOSPLIT, $0-8
	MOVQ s+0(FP), BX
	DOTS(DOT_ONE, 1)

TEXT ·sparseAddFloat64(SB), NOSPLIT, $0-8
	MOVQ s+0(FP), BX
	ADD(ADD_FLOAT64)

TEXT ·sparseAddFloat32(SB), NOSPLIT, $0-8
	MOVQ s+0(FP), BX
	ADD(ADD_FLOAT32)

TEXT ·sparseAddUint8(SB), NOSPLIT, $0-8
	MOVQ s+0(FP), BX
	ADD(ADD_UINT8)

TEXT ·sparseAddOnes(SB), NOSPLIT, $0-8
	MOVQ s+0(FP), BX
	ADD(ADD_ONE)

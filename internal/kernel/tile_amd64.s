#include "textflag.h"

// Both routines equal tileGo, bit for bit:
//
//	for i := range height {
//		for j := range 16 {
//			for k := range depth {
//				c[i*ldc+j] += a[k*16+i] * b[k*16+j]
//			}
//		}
//	}

#define LOAD(left, right, gap) VMOVUPD (AX), left; VMOVUPD gap(AX), right; ADDQ R8, AX
#define STORE(left, right, gap) VMOVUPD left, (AX); VMOVUPD right, gap(AX); ADDQ R8, AX
#define WIDE(i, left, right) VBROADCASTSD (i*8)(R10), Z18; VFMADD231PD Z16, Z18, left; VFMADD231PD Z17, Z18, right
#define NARROW(i, left, right) VBROADCASTSD (i*8)(R10), Y10; VFMADD231PD Y8, Y10, left; VFMADD231PD Y9, Y10, right

// Blocks of 8 × 16.
TEXT ·tileAVX512(SB), NOSPLIT, $0-48
	MOVQ a+8(FP), SI
	MOVQ c+24(FP), DI
	MOVQ ldc+32(FP), R8
	SHLQ $3, R8
	MOVQ height+40(FP), R9
	SHRQ $3, R9

block:
	MOVQ DI, AX
	LOAD(Z0, Z1, 64); LOAD(Z2, Z3, 64); LOAD(Z4, Z5, 64); LOAD(Z6, Z7, 64)
	LOAD(Z8, Z9, 64); LOAD(Z10, Z11, 64); LOAD(Z12, Z13, 64); LOAD(Z14, Z15, 64)
	MOVQ SI, R10
	MOVQ b+16(FP), R11
	MOVQ depth+0(FP), CX

step:
	PREFETCHT0 (AX)
	ADDQ $64, AX
	VMOVUPD (R11), Z16
	VMOVUPD 64(R11), Z17
	WIDE(0, Z0, Z1); WIDE(1, Z2, Z3); WIDE(2, Z4, Z5); WIDE(3, Z6, Z7)
	WIDE(4, Z8, Z9); WIDE(5, Z10, Z11); WIDE(6, Z12, Z13); WIDE(7, Z14, Z15)
	ADDQ $128, R10
	ADDQ $128, R11
	DECQ CX
	JNZ  step

	MOVQ DI, AX
	STORE(Z0, Z1, 64); STORE(Z2, Z3, 64); STORE(Z4, Z5, 64); STORE(Z6, Z7, 64)
	STORE(Z8, Z9, 64); STORE(Z10, Z11, 64); STORE(Z12, Z13, 64); STORE(Z14, Z15, 64)
	MOVQ AX, DI
	ADDQ $64, SI
	DECQ R9
	JNZ  block
	VZEROUPPER
	RET

// Blocks of 4 × 8. DX is the byte offset of the block's columns.
TEXT ·tileAVX2(SB), NOSPLIT, $0-48
	MOVQ a+8(FP), SI
	MOVQ c+24(FP), DI
	MOVQ ldc+32(FP), R8
	SHLQ $3, R8
	MOVQ height+40(FP), R9
	SHRQ $2, R9
	XORQ DX, DX

block:
	LEAQ (DI)(DX*1), AX
	LOAD(Y0, Y1, 32); LOAD(Y2, Y3, 32); LOAD(Y4, Y5, 32); LOAD(Y6, Y7, 32)
	MOVQ SI, R10
	MOVQ b+16(FP), R11
	ADDQ DX, R11
	MOVQ depth+0(FP), CX

step:
	VMOVUPD (R11), Y8
	VMOVUPD 32(R11), Y9
	NARROW(0, Y0, Y1); NARROW(1, Y2, Y3); NARROW(2, Y4, Y5); NARROW(3, Y6, Y7)
	ADDQ $128, R10
	ADDQ $128, R11
	DECQ CX
	JNZ  step

	LEAQ (DI)(DX*1), AX
	STORE(Y0, Y1, 32); STORE(Y2, Y3, 32); STORE(Y4, Y5, 32); STORE(Y6, Y7, 32)
	XORQ $64, DX
	JNZ  block
	LEAQ (DI)(R8*4), DI
	ADDQ $32, SI
	DECQ R9
	JNZ  block
	VZEROUPPER
	RET

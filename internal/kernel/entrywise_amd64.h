// The bodies of the entrywise routines, for either vector width. They equal entrywiseGo and the
// loop of ClipSums, bit for bit.
//
// DI is dst and CX its length. R8-R10 are the arguments, and R11-R13 their lengths, which become
// their steps. BX is four aligned vectors in the frame.

#define FRAME LEAQ 63(SP), BX; ANDQ $-64, BX; SHLQ $3, CX

// SPREAD copies an argument of length 1 across a vector of the frame, and gives it a step of 0.
#define SPREAD(i, from, step) \
	CMPQ step, $1; \
	MOVQ $WIDTH, step; \
	JNE  5(PC); \
	VBROADCASTSD (from), V0; \
	LEAQ (i*64)(BX), from; \
	VMOVUPD V0, (from); \
	XORQ step, step

// STAGE moves what is left of an argument to the frame, where a whole vector may be read.
#define STAGE(i, from) LOAD_FIRST((from), V0); LEAQ (i*64)(BX), from; VMOVUPD V0, (from)

// Of two zeros, or with a NaN, VMINPD returns one fixed operand. Both orders together give Go's min.
#define MIN(x, y, dst) VMINPD x, y, V2; VMINPD y, x, dst; VORPD V2, dst, dst
#define MAX(x, y, dst) VXORPD V13, x, V3; VXORPD V13, y, V4; MIN(V3, V4, dst); VXORPD V13, dst, dst

#define TRUTH(is) COMPARE(V1, is, (R9)); BLEND(V14, V10, V0)

#define CASE(op, label) CMPL DX, $op; JEQ label

// A loop's body lies between EACH and NEXT, and turns V1 into V0. CX is the bytes left, less a vector.
#define EACH(label) PCALIGN $32; label: VMOVUPD (R8), V1
#define NEXT(label) \
	VMOVUPD V0, (DI); \
	ADDQ R11, R8; \
	ADDQ $WIDTH, DI; \
	SUBQ $WIDTH, CX; \
	JGE  label; \
	JMP  rest
#define NEXT2(label) ADDQ R12, R9; NEXT(label)
#define NEXT3(label) ADDQ R13, R10; NEXT2(label)

// The last few entries take one more turn of the same loop, in the frame. Meanwhile SI is their
// place in dst, and AX their bytes.
#define ENTRYWISE \
	FRAME; \
	SPREAD(0, R8, R11); SPREAD(1, R9, R12); SPREAD(2, R10, R13); \
	CONSTANTS; \
	XORQ AX, AX; \
	SUBQ $WIDTH, CX; \
	JLT  rest; \
choose: \
	CASE(const_Mul, mul); CASE(const_Add, add); CASE(const_Sub, sub); CASE(const_opMulAdd, muladd); \
	CASE(const_Chain, chain); CASE(const_Neg, neg); CASE(const_opSelect, select); CASE(const_Abs, abs); \
	CASE(const_Max, max); CASE(const_Min, min); CASE(const_Less, less); CASE(const_LessEqual, atmost); \
	CASE(const_Equal, equal); CASE(const_NotEqual, unequal); CASE(const_Div, div); CASE(const_Sqrt, sqrt); \
	CASE(const_Exp, exp); CASE(const_Log, log); CASE(const_Tanh, tanh); CASE(const_Sigmoid, sigmoid); \
	CASE(const_Softplus, softplus); \
	EACH(pow); VMOVUPD (R9), V15; POW; NEXT2(pow); \
	EACH(neg); VXORPD V13, V1, V0; NEXT(neg); \
	EACH(abs); VANDNPD V1, V13, V0; NEXT(abs); \
	EACH(sqrt); VSQRTPD V1, V0; NEXT(sqrt); \
	EACH(exp); EXP(V1); NEXT(exp); \
	EACH(log); LOG(V1); NEXT(log); \
	EACH(tanh); TANH; NEXT(tanh); \
	EACH(sigmoid); SIGMOID; NEXT(sigmoid); \
	EACH(softplus); SOFTPLUS; NEXT(softplus); \
	EACH(add); VADDPD (R9), V1, V0; NEXT2(add); \
	EACH(sub); VSUBPD (R9), V1, V0; NEXT2(sub); \
	EACH(mul); VMULPD (R9), V1, V0; NEXT2(mul); \
	EACH(div); VDIVPD (R9), V1, V0; NEXT2(div); \
	EACH(chain); VMULPD (R9), V1, V0; COMPARE(V1, EQ, V10); BLEND(V10, V0, V0); NEXT2(chain); \
	EACH(max); VMOVUPD (R9), V0; MAX(V1, V0, V0); NEXT2(max); \
	EACH(min); VMOVUPD (R9), V0; MIN(V1, V0, V0); NEXT2(min); \
	EACH(less); TRUTH(LT); NEXT2(less); \
	EACH(atmost); TRUTH(LE); NEXT2(atmost); \
	EACH(equal); TRUTH(EQ); NEXT2(equal); \
	EACH(unequal); TRUTH(NE); NEXT2(unequal); \
	EACH(select); COMPARE(V10, EQ, (R10)); BLEND((R9), V1, V0); NEXT3(select); \
	EACH(muladd); VMOVUPD (R10), V0; VFMADD231PD (R9), V1, V0; NEXT3(muladd); \
rest: \
	ADDQ $WIDTH, CX; \
	JEQ  whole; \
	FIRST; \
	STAGE(0, R8); STAGE(1, R9); STAGE(2, R10); \
	MOVQ DI, SI; \
	MOVQ CX, AX; \
	LEAQ 192(BX), DI; \
	XORQ CX, CX; \
	JMP  choose; \
whole: \
	ADDQ AX, CX; \
	JEQ  done; \
	FIRST; \
	VMOVUPD 192(BX), V0; \
	STORE_FIRST(V0, (SI)); \
done: \
	VZEROUPPER; \
	RET

// CLIP takes whole vectors, at least one. SI is count, and AX and DX are a fourth argument and its length.
#define CLIP \
	FRAME; \
	SPREAD(0, R8, R11); SPREAD(1, R9, R12); SPREAD(2, R10, R13); SPREAD(3, AX, DX); \
	CONSTANTS; \
	EACH(clip); \
	VSUBPD (R9), V1, V1; \
	VMOVUPD (R10), V5; \
	VMOVUPD (AX), V6; \
	MAX(V1, V5, V0); \
	MIN(V0, V6, V0); \
	COMPARE(V5, LT, V0); BLEND(V14, V10, V1); \
	COMPARE(V0, LT, V6); BLEND(V1, V10, V1); \
	VADDPD (DI), V0, V0; \
	VADDPD (SI), V1, V1; \
	VMOVUPD V0, (DI); \
	VMOVUPD V1, (SI); \
	ADDQ R11, R8; ADDQ R12, R9; ADDQ R13, R10; ADDQ DX, AX; \
	ADDQ $WIDTH, DI; \
	ADDQ $WIDTH, SI; \
	SUBQ $WIDTH, CX; \
	JGT  clip; \
	VZEROUPPER; \
	RET

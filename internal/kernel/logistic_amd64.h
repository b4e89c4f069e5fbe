// The body of the logistic routines, for either vector width. It equals logisticGo, bit for
// bit. The including file defines V0-V15, their WIDTH in bytes, and PICK.
//
// SI is labels, DI is scores, R8 is memos, CX their length, DX is want and V15 the offset.

#define C(i) ·logisticConstants+((i)*64)(SB)

#define CONSTANTS \
	VMOVUPD C(const_cOne), V14; \
	VMOVUPD C(const_cSign), V13; \
	VMOVUPD C(const_cLeast), V12; \
	VMOVUPD C(const_cRound), V11; \
	VXORPD V10, V10, V10

// TERMS takes one step of Horner's rule in V5, for the even terms in V6 and the odd ones in V7.
#define TERMS(i) VFMADD213PD C(i), V5, V6; VFMADD213PD C(i+1), V5, V7

// SERIES sets V6 to the polynomial in V4 whose twelve coefficients start at i, and V5 to V4².
#define SERIES(i) \
	VMULPD V4, V4, V5; \
	VMOVUPD C(i+10), V6; \
	VMOVUPD C(i+11), V7; \
	TERMS(i+8); TERMS(i+6); TERMS(i+4); TERMS(i+2); TERMS(i); \
	VFMADD231PD V4, V7, V6

// REDUCE sets V2 and V6 to the power and the q of reduce(V4, rounder).
#define REDUCE(rounder) \
	VMOVUPD C(const_cLog2E), V2; \
	VFMADD213PD rounder, V4, V2; \
	VSUBPD rounder, V2, V3; \
	VFNMADD231PD C(const_cLn2High), V3, V4; \
	VFNMADD231PD C(const_cLn2Low), V3, V4; \
	SERIES(const_cExp); \
	VFMADD213PD V4, V5, V6; \
	VPSLLQ $52, V2, V2

// DECAY sets V2 to exp(−|V1|). VMAXPD passes on a NaN in the operand that is written first.
#define DECAY \
	VORPD V13, V1, V4; \
	VMAXPD V4, V12, V4; \
	REDUCE(V11); \
	VADDPD V14, V6, V6; \
	VMULPD V6, V2, V2; \
	VMULPD C(const_cLower), V2, V2

// ATANH sets V6 to 2·atanh(V2/V4).
#define ATANH \
	VADDPD V2, V2, V2; \
	VDIVPD V4, V2, V2; \
	VMULPD V2, V2, V4; \
	SERIES(const_cLog); \
	VMULPD V2, V4, V4; \
	VFMADD213PD V2, V4, V6

// LOG1P sets V6 to log(1 + V2).
#define LOG1P \
	VADDPD V11, V2, V3; \
	VSUBPD V11, V3, V3; \
	VADDPD C(const_cTwo), V3, V4; \
	VADDPD V2, V4, V4; \
	VSUBPD V3, V2, V2; \
	ATANH; \
	VFMADD231PD C(const_cLn2), V3, V6

// The losses have a loop of their own, as short chains overlap better. It takes the decays from
// labels and the margins from the frame at R9.
#define LOGISTIC \
	CONSTANTS; \
	SHLQ $3, CX; \
	XORQ AX, AX; \
slopes: \
	VMOVUPD (SI)(AX*1), V0; \
	VADDPD (DI)(AX*1), V15, V1; \
	VMULPD V0, V1, V1; \
	DECAY; \
	VADDPD V14, V2, V3; \
	VDIVPD V3, V14, V3; \
	VMULPD V2, V3, V4; \
	PICK(V1, V3, V4, V5); \
	VXORPD V13, V0, V0; \
	VMULPD V0, V5, V5; \
	VMOVUPD V5, (DI)(AX*1); \
	VMULPD V3, V4, V5; \
	TESTQ $const_wantDoubts, DX; \
	JZ memo; \
	VANDPD V13, V1, V5; \
	VORPD V4, V5, V5; \
memo: \
	VMOVUPD V5, (R8)(AX*1); \
	VMOVUPD V2, (SI)(AX*1); \
	VMOVUPD V1, (R9)(AX*1); \
	ADDQ $WIDTH, AX; \
	CMPQ AX, CX; \
	JLT slopes; \
	TESTQ $const_wantLosses, DX; \
	JZ done; \
	XORQ AX, AX; \
losses: \
	VMOVUPD (SI)(AX*1), V2; \
	LOG1P; \
	VMINPD (R9)(AX*1), V10, V1; \
	VSUBPD V1, V6, V6; \
	VMOVUPD V6, (SI)(AX*1); \
	ADDQ $WIDTH, AX; \
	CMPQ AX, CX; \
	JLT losses; \
done: \
	VZEROUPPER

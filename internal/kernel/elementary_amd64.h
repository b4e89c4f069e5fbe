// Elementary functions of V1, for either vector width. Each equals its twin in elementary.go, bit
// for bit, and leaves its result in V0. They need CONSTANTS, and may change V2-V9.
// The including file defines ROUND, and COMPARE, whose outcome BLEND uses.

// The predicates of COMPARE. Only NE holds for a NaN.
#define EQ 0x00
#define NE 0x04
#define LT 0x11
#define LE 0x12
#define GT 0x1e

// EXP is of x.
#define EXP(x) \
	VMOVUPD C(const_cRoundDown), V8; \
	VMOVUPD C(const_cHigher), V0; \
	COMPARE(x, LT, V10); \
	BLEND(V11, V8, V8); \
	BLEND(C(const_cLower), V0, V0); \
	VMOVUPD C(const_cGreatest), V4; \
	VMINPD x, V4, V4; \
	VMAXPD V4, V12, V4; \
	REDUCE(V8); \
	VADDPD V14, V6, V6; \
	VMULPD V6, V2, V2; \
	VMULPD V2, V0, V0

// LOG is of x. V3 is k, and V2 is m and then s.
#define LOG(x) \
	COMPARE(x, LT, C(const_cNormal)); \
	BLEND(C(const_cHigher), V14, V2); \
	VMULPD x, V2, V2; \
	VMOVUPD C(const_cBias), V5; \
	BLEND(C(const_cBiasRaised), V5, V5); \
	VPADDQ C(const_cRootGap), V2, V3; \
	VPSRLQ $52, V3, V3; \
	VPSLLQ $52, V3, V4; \
	VPADDQ V14, V2, V2; \
	VPSUBQ V4, V2, V2; \
	VORPD C(const_cWhole), V3, V3; \
	VSUBPD V5, V3, V3; \
	VADDPD V14, V2, V4; \
	VSUBPD V14, V2, V2; \
	ATANH; \
	VFMADD231PD C(const_cLn2Low), V3, V6; \
	VFMADD231PD C(const_cLn2High), V3, V6; \
	VORPD C(const_cInf), V13, V2; \
	COMPARE(x, LT, C(const_cInf)); BLEND(V6, x, V0); \
	COMPARE(x, EQ, V10); BLEND(V2, V0, V0); \
	COMPARE(x, LT, V10); BLEND(C(const_cNaN), V0, V0)

#define TANH \
	VORPD V13, V1, V4; \
	VADDPD V4, V4, V4; \
	VMOVUPD C(const_cFlat), V2; \
	VMAXPD V4, V2, V4; \
	REDUCE(V11); \
	VMULPD C(const_cLower), V2, V2; \
	VSUBPD V14, V2, V0; \
	VFMADD231PD V6, V2, V0; \
	VADDPD C(const_cTwo), V0, V2; \
	VDIVPD V2, V0, V0; \
	VANDNPD V0, V13, V0; \
	VANDPD V1, V13, V2; \
	VORPD V2, V0, V0

#define SIGMOID DECAY; PICK(V1, V2, V14, V0); VADDPD V14, V2, V2; VDIVPD V2, V0, V0
#define SOFTPLUS DECAY; LOG1P; VMAXPD V1, V10, V0; VADDPD V6, V0, V0

// POW raises V1 to V15. After the exponential come the sign for an odd exponent, the NaN for
// a fractional one, and the exact cases.
#define POW \
	VANDNPD V1, V13, V8; \
	LOG(V8); \
	VMULPD V15, V0, V7; \
	COMPARE(V0, EQ, V10); BLEND(V10, V7, V7); \
	COMPARE(V15, EQ, V10); BLEND(V10, V7, V7); \
	EXP(V7); \
	VMULPD C(const_cHalf), V15, V2; \
	ROUND(V2, V3); \
	VSUBPD V3, V2, V2; \
	VANDNPD V2, V13, V2; \
	COMPARE(V2, EQ, C(const_cHalf)); BLEND(V13, V10, V2); \
	VANDPD V1, V2, V2; \
	VORPD V2, V0, V0; \
	ROUND(V15, V2); \
	VORPD C(const_cInf), V13, V3; \
	COMPARE(V2, NE, V15); BLEND(V1, V10, V2); \
	COMPARE(V1, GT, V3); BLEND(V2, V10, V2); \
	COMPARE(V2, LT, V10); BLEND(C(const_cNaN), V0, V0); \
	VMULPD V1, V1, V2; \
	COMPARE(V15, EQ, C(const_cTwo)); BLEND(V2, V0, V0); \
	COMPARE(V15, EQ, V14); BLEND(V1, V0, V0)

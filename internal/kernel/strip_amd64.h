// The routines on a strip of dense rows, for either vector width. Each equals its twin in
// strip_twins.go, bit for bit. The including file defines the registers V0-V15, the loads
// F64, F32 and U8, which widen elements into V10, and EIGHT, ZERO and HALVES.
//
// BX is the strip, AX the column, CX the last column that starts a vector, SI is x and DI is g.
// R8-R11 are four rows. V0-V3 hold their sums, V4-V7 their coefficients and V15 the unit.

#define AIM(list, r0, r1, r2, r3) \
	MOVQ list(BX), CX; \
	MOVQ 0(CX)(AX*8), r0; ADDQ DX, r0; \
	MOVQ 8(CX)(AX*8), r1; ADDQ DX, r1; \
	MOVQ 16(CX)(AX*8), r2; ADDQ DX, r2; \
	MOVQ 24(CX)(AX*8), r3; ADDQ DX, r3

#define KEEP(r, row, size) MOVQ row, (strip_fetch+r*8)(BX); PREFETCHT0 -1(row)(SI*size)
#define FETCH(r, size) MOVQ (strip_fetch+r*8)(BX), DX; PREFETCHT0 (DX)(AX*size)

// TAIL makes a vector's copy in strip.tails stand in for it at column AX.
#define TAIL(i, vector) LEAQ (strip_tails+i*64)(BX), vector; SUBQ DX, vector

// QUADS takes four rows at a time, eight columns a step, and prefetches each cache line of
// four rows ahead. begin sees the place of the first row in AX. The last six names are labels.
#define QUADS(begin, step, tail, end, load, scale, size, quad, loop, fetch, fetched, test, done) \
quad: \
	MOVQ strip_k(BX), AX; \
	MOVQ strip_values(BX), DX; \
	MOVQ strip_cols(BX), SI; \
	ADDQ strip_lead(BX), DX; \
	AIM(strip_ahead, R8, R9, R10, R11); \
	SUBQ strip_lead(BX), DX; \
	KEEP(0, R8, size); KEEP(1, R9, size); KEEP(2, R10, size); KEEP(3, R11, size); \
	AIM(strip_next, R8, R9, R10, R11); \
	begin; \
	LEAQ -8(SI), CX; \
	MOVQ strip_x(BX), SI; \
	MOVQ strip_g(BX), DI; \
	XORQ AX, AX; \
	JMP  test; \
loop: \
	TESTQ $(64/size-1), AX; \
	JNZ   fetched; \
fetch: \
	FETCH(0, size); FETCH(1, size); FETCH(2, size); FETCH(3, size); \
fetched: \
	step(load, scale); \
	ADDQ $8, AX; \
test: \
	CMPQ AX, CX; \
	JLE  loop; \
	CMPQ AX, strip_cols(BX); \
	JEQ  done; \
	MOVQ CX, AX; \
	LEAQ (AX*8), DX; \
	TAIL(0, SI); TAIL(1, DI); \
	tail; \
	JMP fetch; \
done: \
	MOVQ strip_k(BX), AX; \
	end; \
	ADDQ $4, AX; \
	MOVQ AX, strip_k(BX); \
	CMPQ AX, strip_count(BX); \
	JLT  quad; \
	VZEROUPPER; \
	RET

#define NOTHING
#define WHOLE(v)
#define UNIT(v) VMULPD V15, v, v

#define STRIP(begin, step, tail, end) \
	MOVQ $0, strip_k(BX); \
	VBROADCASTSD strip_unit(BX), V15; \
	CMPB strip_storage(BX), $const_Float32; \
	JEQ  quad4; \
	JHI  quad1; \
	QUADS(begin, step, tail, end, F64, WHOLE, 8, quad8, loop8, fetch8, fetched8, test8, done8); \
	QUADS(begin, step, tail, end, F32, WHOLE, 4, quad4, loop4, fetch4, fetched4, test4, done4); \
	QUADS(begin, step, tail, end, U8, UNIT, 1, quad1, loop1, fetch1, fetched1, test1, done1)

#define COEFFICIENTS \
	MOVQ strip_coef(BX), CX; \
	VBROADCASTSD 0(CX)(AX*8), V4; \
	VBROADCASTSD 8(CX)(AX*8), V5; \
	VBROADCASTSD 16(CX)(AX*8), V6; \
	VBROADCASTSD 24(CX)(AX*8), V7

// FOLD stores the sums of the four rows' lanes.
#define FOLD \
	HALVES; \
	VHADDPD Y1, Y0, Y0; \
	VHADDPD Y3, Y2, Y2; \
	VPERM2F128 $0x21, Y2, Y0, Y1; \
	VBLENDPD $12, Y2, Y0, Y0; \
	VADDPD Y1, Y0, Y0; \
	MOVQ strip_out(BX), DX; \
	VMOVUPD Y0, (DX)(AX*8)

#define CENTRED(load, scale, row, j) load(row, j); scale(V10); VSUBPD V8, V10, V10

// fuse and its halves: R12-R15 are the rows of prev.
#define LOAD_X(j) VMOVUPD (j*8)(SI)(AX*8), V8
#define LOAD_G(j) VMOVUPD (j*8)(DI)(AX*8), V9
#define DOT_ROWS(load, j, s0, s1, s2, s3) \
	load(R8, j); VFMADD231PD V10, V8, s0; \
	load(R9, j); VFMADD231PD V10, V8, s1; \
	load(R10, j); VFMADD231PD V10, V8, s2; \
	load(R11, j); VFMADD231PD V10, V8, s3
#define ADD_ROWS(load, j) \
	load(R12, j); VFMADD231PD V10, V4, V9; \
	load(R13, j); VFMADD231PD V10, V5, V9; \
	load(R14, j); VFMADD231PD V10, V6, V9; \
	load(R15, j); VFMADD231PD V10, V7, V9; \
	VMOVUPD V9, (j*8)(DI)(AX*8)

#define DOTS_LANES(load, scale, j, s0, s1, s2, s3) LOAD_X(j); DOT_ROWS(load, j, s0, s1, s2, s3)
#define DOTS_STEP(load, scale) EIGHT(DOTS_LANES, load, scale)
#define DOTS STRIP(ZERO, DOTS_STEP, NOTHING, FOLD)

#define DOTS_PAIR_LANES(load, scale, j, s0, s1, s2, s3) \
	LOAD_X(j); \
	load(R8, j); VFMADD231PD V10, V8, s0; \
	load(R9, j); VFMADD231PD V10, V8, s1
#define DOTS_PAIR_STEP(load, scale) EIGHT(DOTS_PAIR_LANES, load, scale)
#define DOTS_PAIR STRIP(ZERO, DOTS_PAIR_STEP, NOTHING, FOLD)

#define ADD_BEGIN AIM(strip_prev, R12, R13, R14, R15); COEFFICIENTS
#define ADD_LANES(load, scale, j, s0, s1, s2, s3) LOAD_G(j); ADD_ROWS(load, j)
#define ADD_STEP(load, scale) EIGHT(ADD_LANES, load, scale)
#define ADD STRIP(ADD_BEGIN, ADD_STEP, NOTHING, NOTHING)

#define ADD_PAIR_LANES(load, scale, j, s0, s1, s2, s3) \
	LOAD_G(j); \
	load(R12, j); VFMADD231PD V10, V4, V9; \
	load(R13, j); VFMADD231PD V10, V5, V9; \
	VMOVUPD V9, (j*8)(DI)(AX*8)
#define ADD_PAIR_STEP(load, scale) EIGHT(ADD_PAIR_LANES, load, scale)
#define ADD_PAIR STRIP(ADD_BEGIN, ADD_PAIR_STEP, NOTHING, NOTHING)

#define FUSE_BEGIN ADD_BEGIN; ZERO
#define FUSE_LANES(load, scale, j, s0, s1, s2, s3) LOAD_X(j); LOAD_G(j); DOT_ROWS(load, j, s0, s1, s2, s3); ADD_ROWS(load, j)
#define FUSE_STEP(load, scale) EIGHT(FUSE_LANES, load, scale)
#define FUSE STRIP(FUSE_BEGIN, FUSE_STEP, NOTHING, FOLD)

// lengths
#define SQUARE(sum) VMULPD V10, V9, V4; VFMADD231PD V10, V4, sum
#define LENGTHS_LANES(load, scale, j, s0, s1, s2, s3) \
	VMOVUPD (j*8)(SI)(AX*8), V8; \
	VMOVUPD (j*8)(DI)(AX*8), V9; \
	CENTRED(load, scale, R8, j); SQUARE(s0); \
	CENTRED(load, scale, R9, j); SQUARE(s1); \
	CENTRED(load, scale, R10, j); SQUARE(s2); \
	CENTRED(load, scale, R11, j); SQUARE(s3)
#define LENGTHS_STEP(load, scale) EIGHT(LENGTHS_LANES, load, scale)
#define LENGTHS STRIP(ZERO, LENGTHS_STEP, NOTHING, FOLD)

// moments: R12 is h.
#define MOMENTS_BEGIN COEFFICIENTS; MOVQ strip_h(BX), R12
#define WEIGH(weight) VMULPD V10, weight, V1; VADDPD V1, V9, V9; VFMADD231PD V10, V1, V0
#define MOMENTS_LANES(load, scale, j, s0, s1, s2, s3) \
	VMOVUPD (j*8)(SI)(AX*8), V8; \
	VMOVUPD (j*8)(DI)(AX*8), V9; \
	VMOVUPD (j*8)(R12)(AX*8), V0; \
	CENTRED(load, scale, R8, j); WEIGH(V4); \
	CENTRED(load, scale, R9, j); WEIGH(V5); \
	CENTRED(load, scale, R10, j); WEIGH(V6); \
	CENTRED(load, scale, R11, j); WEIGH(V7); \
	VMOVUPD V9, (j*8)(DI)(AX*8); \
	VMOVUPD V0, (j*8)(R12)(AX*8)
#define MOMENTS_STEP(load, scale) EIGHT(MOMENTS_LANES, load, scale)
#define MOMENTS_TAIL TAIL(2, R12)
#define MOMENTS STRIP(MOMENTS_BEGIN, MOMENTS_STEP, MOMENTS_TAIL, NOTHING)

// pack: R12 is the place in out. It moves by R13, in turn to a panel's second half and to the
// next panel. R14 is the offset of the first row within a panel.
#define PACK_BEGIN \
	COEFFICIENTS; \
	IMUL3Q $(const_side*8), AX, R14; \
	MOVQ strip_out(BX), R12; \
	ADDQ R14, R12; \
	MOVQ $64, R13
#define PUT(r, j, weight) VMULPD V10, weight, V10; VMOVUPD V10, ((r*const_side+j)*8)(R12)
#define PACK_LANES(load, scale, j, s0, s1, s2, s3) \
	VMOVUPD (j*8)(SI)(AX*8), V8; \
	CENTRED(load, scale, R8, j); PUT(0, j, V4); \
	CENTRED(load, scale, R9, j); PUT(1, j, V5); \
	CENTRED(load, scale, R10, j); PUT(2, j, V6); \
	CENTRED(load, scale, R11, j); PUT(3, j, V7)
#define PACK_STEP(load, scale) EIGHT(PACK_LANES, load, scale); ADDQ R13, R12; XORQ $(64^(const_panelLen*8-64)), R13
#define PACK_TAIL MOVQ strip_h(BX), R12; ADDQ R14, R12
#define PACK STRIP(PACK_BEGIN, PACK_STEP, PACK_TAIL, NOTHING)

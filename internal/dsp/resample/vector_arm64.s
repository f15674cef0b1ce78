//go:build !purego

#include "go_asm.h"
#include "textflag.h"

// The three kernels share these registers:
//	R0  the job           R1 the next output frame    R2  its first tap in the input
//	R3  the fraction      R4 output frames left       R5  the cubics of the next eight taps
//	R6  taps left         R9 bytes in a frame
//	V31 the position within the phase, 0 to 1         F30 2^-24

// The assembler lacks these two. They take register numbers, and work on four lanes.
#define SUM(m, n, d) WORD $(0x4E20D400 | (m<<16) | (n<<5) | d) // FADD
#define SUMPAIRS(m, n, d) WORD $(0x6E20D400 | (m<<16) | (n<<5) | d) // FADDP

#define ZERO(v) VEOR v.B16, v.B16, v.B16

#define BEGIN \
	MOVD  job_dst(R0), R1; \
	MOVD  job_src(R0), R2; \
	MOVD  job_fraction(R0), R3; \
	MOVD  job_frames(R0), R4; \
	MOVD  job_frameBytes(R0), R9; \
	MOVW  $0x33800000, R7; \
	FMOVS R7, F30

// PHASE sets R5, R6 and V31 for the fraction.
#define PHASE \
	MOVD   job_phases(R0), R7; \
	UMULH  R3, R7, R8; \
	MUL    R3, R7; \
	MOVD   job_taps(R0), R6; \
	MUL    R6, R8; \
	MOVD   job_table(R0), R5; \
	ADD    R8<<4, R5; \
	LSR    $40, R7; \
	UCVTFS R7, F31; \
	FMULS  F30, F31; \
	VDUP   V31.S[0], V31.S4

// WEIGH evaluates the next eight taps into V22 and V23, and sets the zero flag after the last.
#define WEIGH \
	VLD1.P 64(R5), [V16.S4, V17.S4, V18.S4, V19.S4]; \
	VLD1.P 64(R5), [V20.S4, V21.S4, V22.S4, V23.S4]; \
	VFMLA  V31.S4, V16.S4, V18.S4; \
	VFMLA  V31.S4, V17.S4, V19.S4; \
	VFMLA  V31.S4, V18.S4, V20.S4; \
	VFMLA  V31.S4, V19.S4, V21.S4; \
	VFMLA  V31.S4, V20.S4, V22.S4; \
	VFMLA  V31.S4, V21.S4, V23.S4; \
	SUBS   $8, R6

// STEP moves to the next output frame, and sets the zero flag after the last.
#define STEP \
	ADD  R9, R1; \
	MOVD job_stepBytes(R0), R7; \
	MOVD job_stepFraction(R0), R8; \
	ADD  R7, R2; \
	ADDS R8, R3; \
	CSEL CS, R9, ZR, R7; \
	ADD  R7, R2; \
	SUBS $1, R4

// func monoNEON(j *job)
TEXT ·monoNEON(SB), NOSPLIT, $0-8
	MOVD j+0(FP), R0
	BEGIN

frame:
	PHASE
	MOVD R2, R7
	ZERO(V0)
	ZERO(V1)

taps:
	WEIGH
	VLD1.P 32(R7), [V4.S4, V5.S4]
	VFMLA  V22.S4, V4.S4, V0.S4
	VFMLA  V23.S4, V5.S4, V1.S4
	BNE    taps

	SUM(1, 0, 0)
	SUMPAIRS(0, 0, 0)
	SUMPAIRS(0, 0, 0)
	FMOVS F0, (R1)
	STEP
	BNE   frame
	RET

// func stereoNEON(j *job)
// The loads part left from right.
TEXT ·stereoNEON(SB), NOSPLIT, $0-8
	MOVD j+0(FP), R0
	BEGIN

frame:
	PHASE
	MOVD R2, R7
	ZERO(V0)
	ZERO(V1)
	ZERO(V2)
	ZERO(V3)

taps:
	WEIGH
	VLD2.P 32(R7), [V4.S4, V5.S4]
	VLD2.P 32(R7), [V6.S4, V7.S4]
	VFMLA  V22.S4, V4.S4, V0.S4
	VFMLA  V22.S4, V5.S4, V1.S4
	VFMLA  V23.S4, V6.S4, V2.S4
	VFMLA  V23.S4, V7.S4, V3.S4
	BNE    taps

	SUM(2, 0, 0)
	SUM(3, 1, 1)
	SUMPAIRS(1, 0, 0)
	SUMPAIRS(0, 0, 0)
	FMOVD F0, (R1)
	STEP
	BNE   frame
	RET

// The wide kernel puts channels in the lanes, and sums from both ends towards the central taps:
//	R10 bytes of this frame done    R7, R8 the early and the late sample    R11, R12 their weights

#define ENDS \
	MOVD job_taps(R0), R8; \
	SUB  $1, R8; \
	MOVD job_weights(R0), R11; \
	ADD  R8<<2, R11, R12; \
	ADD  R10, R2, R7; \
	MUL  R9, R8; \
	ADD  R7, R8

#define INWARDS \
	ADD R9, R7; \
	SUB R9, R8; \
	ADD $4, R11; \
	SUB $4, R12; \
	CMP R12, R11

// func wideNEON(j *job)
// It needs four channels or more.
TEXT ·wideNEON(SB), NOSPLIT, $0-8
	MOVD j+0(FP), R0
	BEGIN

frame:
	PHASE
	MOVD job_weights(R0), R7

weights:
	WEIGH
	VST1.P [V22.S4, V23.S4], 32(R7)
	BNE    weights
	MOVD   ZR, R10

group:
	SUBS R10, R9, R13
	BEQ  next
	ZERO(V0)
	ZERO(V4)
	CMP  $64, R13
	BLT  upToFour
	ENDS
	ZERO(V1)
	ZERO(V2)
	ZERO(V3)
	ZERO(V5)
	ZERO(V6)
	ZERO(V7)

sixteen:
	VLD1R (R11), [V8.S4]
	VLD1R (R12), [V9.S4]
	VLD1  (R7), [V16.S4, V17.S4, V18.S4, V19.S4]
	VLD1  (R8), [V20.S4, V21.S4, V22.S4, V23.S4]
	VFMLA V8.S4, V16.S4, V0.S4
	VFMLA V8.S4, V17.S4, V1.S4
	VFMLA V8.S4, V18.S4, V2.S4
	VFMLA V8.S4, V19.S4, V3.S4
	VFMLA V9.S4, V20.S4, V4.S4
	VFMLA V9.S4, V21.S4, V5.S4
	VFMLA V9.S4, V22.S4, V6.S4
	VFMLA V9.S4, V23.S4, V7.S4
	INWARDS
	BLO   sixteen

	SUM(4, 0, 0)
	SUM(5, 1, 1)
	SUM(6, 2, 2)
	SUM(7, 3, 3)
	ADD  R10, R1, R7
	VST1 [V0.S4, V1.S4, V2.S4, V3.S4], (R7)
	ADD  $64, R10
	B    group

upToFour:
	// A last group of fewer than four channels overlaps the one before it.
	SUB  $16, R9, R13
	CMP  R13, R10
	CSEL GT, R13, R10, R10
	ENDS

four:
	VLD1R (R11), [V8.S4]
	VLD1R (R12), [V9.S4]
	VLD1  (R7), [V16.S4]
	VLD1  (R8), [V20.S4]
	VFMLA V8.S4, V16.S4, V0.S4
	VFMLA V9.S4, V20.S4, V4.S4
	INWARDS
	BLO   four

	SUM(4, 0, 0)
	ADD  R10, R1, R7
	VST1 [V0.S4], (R7)
	ADD  $16, R10
	B    group

next:
	STEP
	BNE frame
	RET

//go:build !purego

#include "go_asm.h"
#include "textflag.h"

// The three kernels share these registers:
//	R8  the job           DI  the next output frame    SI   its first tap in the input
//	R9  the fraction      R10 output frames left       BX   the cubics of the next eight taps
//	Y15 the position within the phase, 0 to 1          X14  2^-24

#define FLOAT(bits, x) \
	MOVL  $bits, AX; \
	VMOVD AX, x

#define BEGIN \
	MOVQ job_dst(R8), DI; \
	MOVQ job_src(R8), SI; \
	MOVQ job_fraction(R8), R9; \
	MOVQ job_frames(R8), R10; \
	FLOAT(0x33800000, X14)

// PHASE sets BX and Y15 for the fraction, and CX to the number of taps.
#define PHASE \
	MOVQ         job_phases(R8), AX; \
	MULQ         R9; \
	MOVQ         job_taps(R8), CX; \
	IMULQ        CX, DX; \
	SHLQ         $4, DX; \
	MOVQ         job_table(R8), BX; \
	ADDQ         DX, BX; \
	SHRQ         $40, AX; \
	VCVTSI2SSL   AX, X14, X15; \
	VMULSS       X14, X15, X15; \
	VBROADCASTSS X15, Y15

// WEIGH evaluates the next eight taps into Y8.
#define WEIGH \
	VMOVUPS     (BX), Y8; \
	VFMADD213PS 32(BX), Y15, Y8; \
	VFMADD213PS 64(BX), Y15, Y8; \
	VFMADD213PS 96(BX), Y15, Y8; \
	ADDQ        $128, BX

// STEP moves to the next output frame, and sets the zero flag after the last.
#define STEP \
	ADDQ job_frameBytes(R8), DI; \
	ADDQ job_stepBytes(R8), SI; \
	ADDQ job_stepFraction(R8), R9; \
	SBBQ AX, AX; \
	ANDQ job_frameBytes(R8), AX; \
	ADDQ AX, SI; \
	DECQ R10

// FOLD adds Y0's four pairs of lanes into its lowest pair.
#define FOLD \
	VEXTRACTF128 $1, Y0, X1; \
	VADDPS       X1, X0, X0; \
	VMOVHLPS     X0, X0, X1; \
	VADDPS       X1, X0, X0

DATA counting<>+0(SB)/8, $0x0706050403020100
GLOBL counting<>(SB), RODATA|NOPTR, $8

// func monoAVX2(j *job)
TEXT ·monoAVX2(SB), NOSPLIT, $0-8
	MOVQ j+0(FP), R8
	BEGIN

frame:
	PHASE
	MOVQ   SI, DX
	VXORPS Y0, Y0, Y0

taps:
	WEIGH
	VFMADD231PS (DX), Y8, Y0
	ADDQ        $32, DX
	SUBQ        $8, CX
	JNZ         taps

	FOLD
	VMOVSHDUP X0, X1
	VADDSS    X1, X0, X0
	VMOVSS    X0, (DI)
	STEP
	JNZ       frame
	VZEROUPPER
	RET

// func stereoAVX2(j *job)
// Each weight is doubled to meet a left and a right sample.
TEXT ·stereoAVX2(SB), NOSPLIT, $0-8
	MOVQ      j+0(FP), R8
	BEGIN
	VMOVQ      counting<>(SB), X12
	VPUNPCKLBW X12, X12, X12
	VPSRLDQ    $8, X12, X13
	VPMOVZXBD  X12, Y12        // 0 0 1 1 2 2 3 3
	VPMOVZXBD  X13, Y13        // 4 4 5 5 6 6 7 7

frame:
	PHASE
	MOVQ   SI, DX
	VXORPS Y0, Y0, Y0
	VXORPS Y1, Y1, Y1

taps:
	WEIGH
	VPERMPS     Y8, Y12, Y2
	VPERMPS     Y8, Y13, Y3
	VFMADD231PS (DX), Y2, Y0
	VFMADD231PS 32(DX), Y3, Y1
	ADDQ        $64, DX
	SUBQ        $8, CX
	JNZ         taps

	VADDPS Y1, Y0, Y0
	FOLD
	VMOVQ  X0, (DI)
	STEP
	JNZ    frame
	VZEROUPPER
	RET

// The wide kernel puts channels in the lanes, and sums from both ends towards the central taps:
//	R11 bytes in a frame    R12 bytes of this frame done
//	AX, DX the early and the late sample    BX, CX their weights

#define ENDS \
	MOVQ  job_taps(R8), DX; \
	DECQ  DX; \
	MOVQ  job_weights(R8), BX; \
	LEAQ  (BX)(DX*4), CX; \
	LEAQ  (SI)(R12*1), AX; \
	IMULQ R11, DX; \
	ADDQ  AX, DX

#define INWARDS \
	ADDQ R11, AX; \
	SUBQ R11, DX; \
	ADDQ $4, BX; \
	SUBQ $4, CX; \
	CMPQ BX, CX

// func wideAVX2(j *job)
TEXT ·wideAVX2(SB), NOSPLIT, $0-8
	MOVQ      j+0(FP), R8
	BEGIN
	MOVQ      job_frameBytes(R8), R11
	VPMOVZXBD counting<>(SB), Y13
	VPSLLD    $2, Y13, Y13            // each lane's offset in bytes

frame:
	PHASE
	MOVQ job_weights(R8), DX

weights:
	WEIGH
	VMOVUPS Y8, (DX)
	ADDQ    $32, DX
	SUBQ    $8, CX
	JNZ     weights
	XORQ    R12, R12

group:
	MOVQ   R11, R13
	SUBQ   R12, R13
	JLE    next
	ENDS
	VXORPS Y0, Y0, Y0
	VXORPS Y4, Y4, Y4
	CMPQ   R13, $128
	JLT    upToEight
	VXORPS Y1, Y1, Y1
	VXORPS Y2, Y2, Y2
	VXORPS Y3, Y3, Y3
	VXORPS Y5, Y5, Y5
	VXORPS Y6, Y6, Y6
	VXORPS Y7, Y7, Y7

thirtyTwo:
	VBROADCASTSS (BX), Y8
	VBROADCASTSS (CX), Y9
	VFMADD231PS  (AX), Y8, Y0
	VFMADD231PS  32(AX), Y8, Y1
	VFMADD231PS  64(AX), Y8, Y2
	VFMADD231PS  96(AX), Y8, Y3
	VFMADD231PS  (DX), Y9, Y4
	VFMADD231PS  32(DX), Y9, Y5
	VFMADD231PS  64(DX), Y9, Y6
	VFMADD231PS  96(DX), Y9, Y7
	INWARDS
	JCS          thirtyTwo

	VADDPS  Y4, Y0, Y0
	VADDPS  Y5, Y1, Y1
	VADDPS  Y6, Y2, Y2
	VADDPS  Y7, Y3, Y3
	VMOVUPS Y0, (DI)(R12*1)
	VMOVUPS Y1, 32(DI)(R12*1)
	VMOVUPS Y2, 64(DI)(R12*1)
	VMOVUPS Y3, 96(DI)(R12*1)
	ADDQ    $128, R12
	JMP     group

upToEight:
	VMOVQ        R13, X12
	VPBROADCASTD X12, Y12
	VPCMPGTD     Y13, Y12, Y12 // the lanes that lie within the frame

masked:
	VBROADCASTSS (BX), Y8
	VBROADCASTSS (CX), Y9
	VMASKMOVPS   (AX), Y12, Y1
	VMASKMOVPS   (DX), Y12, Y5
	VFMADD231PS  Y1, Y8, Y0
	VFMADD231PS  Y5, Y9, Y4
	INWARDS
	JCS          masked

	VADDPS     Y4, Y0, Y0
	VMASKMOVPS Y0, Y12, (DI)(R12*1)
	ADDQ       $32, R12
	JMP        group

next:
	STEP
	JNZ frame
	VZEROUPPER
	RET

// func toFloatAVX2(dst *float32, src *int32, vectors int)
TEXT ·toFloatAVX2(SB), NOSPLIT, $0-24
	MOVQ         dst+0(FP), DI
	MOVQ         src+8(FP), SI
	MOVQ         vectors+16(FP), CX
	FLOAT(0x30000000, X1)           // 2^-31
	VBROADCASTSS X1, Y1

loop:
	VCVTDQ2PS (SI), Y0
	VMULPS    Y1, Y0, Y0
	VMOVUPS   Y0, (DI)
	ADDQ      $32, SI
	ADDQ      $32, DI
	DECQ      CX
	JNZ       loop
	VZEROUPPER
	RET

// func toIntAVX2(dst *int32, src *float32, vectors int)
// An overflow converts to the most negative integer, whose complement is the most positive.
TEXT ·toIntAVX2(SB), NOSPLIT, $0-24
	MOVQ         dst+0(FP), DI
	MOVQ         src+8(FP), SI
	MOVQ         vectors+16(FP), CX
	FLOAT(0x4F000000, X1)           // 2^31
	VBROADCASTSS X1, Y1

loop:
	VMULPS    (SI), Y1, Y0
	VCMPPS    $13, Y1, Y0, Y2 // greater or equal
	VCVTPS2DQ Y0, Y0
	VPXOR     Y2, Y0, Y0
	VMOVDQU   Y0, (DI)
	ADDQ      $32, SI
	ADDQ      $32, DI
	DECQ      CX
	JNZ       loop
	VZEROUPPER
	RET

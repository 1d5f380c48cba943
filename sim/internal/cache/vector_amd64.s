//go:build !purego

#include "go_asm.h"
#include "textflag.h"

// The lanes 0 to 15, then the permutation that moves each lane up by one.
DATA lanes<>+0(SB)/8, $0x0706050403020100
DATA lanes<>+8(SB)/8, $0x0f0e0d0c0b0a0908
DATA lanes<>+16(SB)/8, $0x0605040302010007
GLOBL lanes<>(SB), RODATA|NOPTR, $24

// PUSH puts the way in Y2 in front of the set at R10, which is in Y0 and Y1.
// Lanes that KEEP0 and KEEP1 select stay as they are.
#define PUSH(KEEP0, KEEP1) \
	VPERMD    Y0, Y14, Y3         \
	VPBLENDD  $1, Y2, Y3, Y4      \
	VPBLENDVB KEEP0, Y0, Y4, Y4   \
	VMOVDQU   Y4, (R10)           \
	CMPQ      rules_stride(R8), $const_vectorWays \
	JEQ       next                \
	VPERMD    Y1, Y14, Y5         \
	VPBLENDD  $1, Y3, Y5, Y5      \
	VPBLENDVB KEEP1, Y1, Y5, Y5   \
	VMOVDQU   Y5, 32(R10)

// func runVector(r *rules, ways []uint32, tallies []tally, events, out []Event) int
TEXT ·runVector(SB), NOSPLIT, $0-112
	MOVQ r+0(FP), R8
	MOVQ events_base+56(FP), SI
	MOVQ events_len+64(FP), R9
	LEAQ (SI)(R9*8), R9
	MOVQ out_base+80(FP), DI
	MOVQ rules_shift(R8), R15
	ADDQ $const_LineShift, R15

	VPMOVZXBD    lanes<>+0(SB), Y12
	VPMOVZXBD    lanes<>+8(SB), Y13
	VPMOVZXBD    lanes<>+16(SB), Y14
	VPCMPEQD     Y11, Y11, Y11
	VPSRLD       $31, Y11, Y11       // the dirty bit
	VPBROADCASTD rules_last(R8), Y2
	VPCMPGTD     Y2, Y12, Y9         // the lanes past the last way
	VPCMPGTD     Y2, Y13, Y10

next:
	CMPQ  SI, R9
	JEQ   done
	MOVQ  (SI), R11
	ADDQ  $8, SI
	SHRXQ R15, R11, AX               // AX: the line
	ANDL  $(const_refField|const_kindMask), R11
	MOVL  R11, BX
	ANDL  $const_kindMask, BX        // BX: the kind
	MOVQ  R11, R12
	SHLQ  $6, R12
	ADDQ  tallies_base+32(FP), R12   // R12: the tally

	MOVQ  rules_reciprocal(R8), DX
	TESTQ DX, DX
	JNE   modulo
	MOVQ  rules_sets(R8), R10
	DECQ  R10
	ANDQ  AX, R10

search:
	IMULQ        rules_stride(R8), R10
	SHLQ         $2, R10
	ADDQ         ways_base+8(FP), R10 // R10: the set
	LEAL         const_dirty(AX*4), R13
	VMOVD        R13, X2
	VPBROADCASTD X2, Y2
	VMOVDQU      (R10), Y0
	VPOR         Y11, Y0, Y3
	VPCMPEQD     Y2, Y3, Y3
	VMOVMSKPS    Y3, CX
	CMPQ         rules_stride(R8), $const_vectorWays
	JEQ          searched
	VMOVDQU      32(R10), Y1
	VPOR         Y11, Y1, Y3
	VPCMPEQD     Y2, Y3, Y3
	VMOVMSKPS    Y3, DX
	SHLL         $8, DX
	ORL          DX, CX

searched:
	MOVBLZX rules_dirties(R8)(BX*1), R14
	TESTL   CX, CX
	JEQ     absent

	INCQ   (const_present*8)(R12)
	TZCNTL CX, CX                    // CX: the way
	MOVL   (R10)(CX*4), R13
	ANDNL  R14, R13, DX              // DX: 1 if it becomes dirty now
	ADDQ   DX, (const_dirtied*8)(R12)
	ORL    R14, R13
	TESTL  CX, CX
	JEQ    stays
	CMPB   rules_moves(R8)(BX*1), $0
	JEQ    stays

	VMOVD        R13, X2
	VMOVD        CX, X6
	VPBROADCASTD X6, Y6
	VPCMPGTD     Y6, Y13, Y7
	VPCMPGTD     Y6, Y12, Y6
	PUSH(Y6, Y7)
	JMP          next

stays:
	TESTL DX, DX
	JEQ   next
	MOVL  R13, (R10)(CX*4)
	JMP   next

absent:
	MOVQ rules_last(R8), CX
	MOVL (R10)(CX*4), CX             // CX: the oldest way
	MOVL CX, DX
	ANDL $const_stateMask, DX        // DX: its state
	INCQ (R12)(DX*8)
	CMPB rules_inserts(R8)(BX*1), $0
	JEQ  next

	LEAL  -1(R13)(R14*1), R13
	VMOVD R13, X2

	ANDL    $const_refField, R11
	SHLQ    $const_LineShift, AX
	ORQ     R11, AX
	ORQ     rules_fetchKind(R8), AX
	MOVQ    AX, (DI)
	MOVBLZX rules_fetches(R8)(BX*1), AX
	LEAQ    (DI)(AX*8), DI

	SHRL    $const_stateBits, CX
	SHLQ    $const_LineShift, CX
	ORQ     R11, CX
	MOVBLZX rules_dropKind(R8)(DX*1), AX
	ORQ     AX, CX
	MOVQ    CX, (DI)
	MOVBLZX rules_drops(R8)(DX*1), AX
	LEAQ    (DI)(AX*8), DI

	PUSH(Y9, Y10)
	JMP next

// Lemire's remainder by two multiplications, exact for 32 bits.
modulo:
	MOVQ  AX, R10
	MOVQ  rules_scatter(R8), R13
	TESTQ R13, R13
	JEQ   scattered
	MOVQ  rules_pageShift(R8), R14
	SHRXQ R14, AX, R10
	IMULQ R13, R10
	RORXQ $32, R10, CX
	MOVL  CX, CX
	XORQ  CX, R10
	IMULQ R13, R10
	SHRQ  $32, R10
	SHLXL R14, R10, R10
	BZHIL R14, AX, CX
	ORL   CX, R10

scattered:
	IMULQ R10, DX
	MULXQ rules_sets(R8), DX, R10
	JMP   search

done:
	VZEROUPPER
	SUBQ out_base+80(FP), DI
	SHRQ $3, DI
	MOVQ DI, ret+104(FP)
	RET

#include "textflag.h"

// func lines(row *float64, words *int, count int)
TEXT ·lines(SB), NOSPLIT, $0-24
	MOVQ row+0(FP), AX
	MOVQ words+8(FP), BX
	MOVQ count+16(FP), CX

next:
	MOVQ       (BX), DX
	PREFETCHT0 (AX)(DX*8)
	ADDQ       $8, BX
	DECQ       CX
	JNZ        next
	RET

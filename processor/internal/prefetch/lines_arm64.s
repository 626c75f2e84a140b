#include "textflag.h"

// func lines(row *float64, words *int, count int)
TEXT ·lines(SB), NOSPLIT, $0-24
	MOVD row+0(FP), R0
	MOVD words+8(FP), R1
	MOVD count+16(FP), R2

next:
	MOVD.P 8(R1), R3
	ADD    R3<<3, R0, R3
	PRFM   (R3), PLDL1KEEP
	SUBS   $1, R2
	BNE    next
	RET

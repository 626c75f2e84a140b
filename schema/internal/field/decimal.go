package field

import (
	"math"
	"math/big"
)

// BigEndianDecimal returns the big-endian two's-complement integer in data, over 10^scale, as an Int or a Float.
func BigEndianDecimal(data []byte, scale int64) Value {
	for len(data) > 1 && int8(data[0]) == int8(data[1])>>7 {
		data = data[1:] // a fixed size is padded with the sign
	}
	if len(data) > 8 || scale < 0 || scale > MaxScale {
		return Value{Kind: Float, Float: bigDecimal(data, scale)}
	}
	var unscaled int64
	for i, b := range data {
		unscaled = unscaled<<8 | int64(b)
		if i == 0 {
			unscaled = int64(int8(b))
		}
	}
	switch {
	case scale == 0:
		return Value{Kind: Int, Int: unscaled} // an id from a database keeps every digit
	case unscaled < 0:
		return Value{Kind: Float, Float: -Decimal(-uint64(unscaled), int(scale))}
	}
	return Value{Kind: Float, Float: Decimal(uint64(unscaled), int(scale))}
}

// EncodedDecimal is BigEndianDecimal for a value that stands in a name as it was written.
func EncodedDecimal(data []byte, scale int64, written []byte) Value {
	v := BigEndianDecimal(data, scale)
	x, _ := v.Number()
	return Value{Kind: Encoded, Float: x, Text: written}
}

// maxDigits bounds the work that one decimal can ask for. A longer one reads as NaN.
const maxDigits = 1000

func bigDecimal(data []byte, scale int64) float64 {
	if len(data) > maxDigits/2 || scale > maxDigits || scale < -maxDigits {
		return math.NaN()
	}
	unscaled := new(big.Int).SetBytes(data)
	if len(data) > 0 && data[0] >= 0x80 {
		unscaled.Sub(unscaled, new(big.Int).Lsh(big.NewInt(1), uint(8*len(data))))
	}
	power := new(big.Int).Exp(big.NewInt(10), big.NewInt(max(scale, -scale)), nil)
	if scale < 0 {
		unscaled, power = unscaled.Mul(unscaled, power), big.NewInt(1)
	}
	f, _ := new(big.Rat).SetFrac(unscaled, power).Float64()
	return f
}

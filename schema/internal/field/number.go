package field

import (
	"bytes"
	"errors"
	"math"
	"math/bits"
	"strconv"

	"github.com/shiftwatch-stream/shiftwatch/internal/human/timestamp"
)

// Number returns the value as a number, which may be NaN or infinite. A boolean is 0 or 1, and a
// string counts if it holds a number or a boolean.
func (v *Value) Number() (float64, bool) {
	switch v.Kind {
	case Float, Encoded:
		return v.Float, true
	case Int, Bool:
		return float64(v.Int), true
	case Instant, Wall:
		return float64(v.Int), v.Counted
	case Digits:
		return parseFloat(v.Text)
	case String:
		text := bytes.TrimSpace(v.Text)
		switch string(text) {
		case "true", "True", "TRUE":
			return 1, true
		case "false", "False", "FALSE":
			return 0, true
		}
		return parseFloat(text)
	default:
		return 0, false
	}
}

// parseFloat gives strconv.ParseFloat's result for a decimal number, sooner where it has
// at most 19 digits and no exponent.
func parseFloat(text []byte) (float64, bool) {
	var minus int // as a number and not a branch, which the signs of noise would defeat
	if len(text) > 0 && text[0] == '-' {
		minus = 1
	}
	mantissa, i := timestamp.Digits(text, minus, 0)
	count, scale := i-minus, 0
	if i < len(text) && text[i] == '.' {
		point := i + 1
		if mantissa == 0 && count == 1 {
			count = 0 // the zero of 0.123 takes no room
		}
		mantissa, i = timestamp.Digits(text, point, mantissa)
		scale = i - point
	}
	count += scale
	if i == len(text) && count > 0 && count <= MaxScale {
		return math.Float64frombits(math.Float64bits(Decimal(mantissa, scale)) | uint64(minus)<<63), true
	}
	if bytes.ContainsAny(text, "xX_") {
		return 0, false // Go's own spellings, which in a record are more likely an id
	}
	f, err := strconv.ParseFloat(string(text), 64)
	return f, err == nil || errors.Is(err, strconv.ErrRange)
}

// MaxScale is the largest power of ten that fits a uint64.
const MaxScale = 19

var powers = [MaxScale + 1]uint64{
	1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19,
}

// Decimal returns mantissa / 10^scale, correctly rounded, for a scale of at most MaxScale.
func Decimal(mantissa uint64, scale int) float64 {
	power := powers[scale]
	if mantissa < 1<<53 {
		return float64(mantissa) / float64(power) // both are exact, so there is one rounding
	}
	// Divide to at least 62 bits, and let the last one stand for the remainder so that a near tie
	// is not taken for a tie.
	up, down := bits.LeadingZeros64(mantissa), bits.LeadingZeros64(power)
	mantissa <<= up
	quotient, remainder := bits.Div64(mantissa>>2, mantissa<<62, power<<down)
	if remainder != 0 {
		quotient |= 1
	}
	return float64(int64(quotient)) * math.Float64frombits(uint64(1023+down-up-62)<<52)
}

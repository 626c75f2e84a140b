package procedure

import (
	"math"

	"github.com/shiftwatch-stream/shiftwatch/internal/portable"
)

// Sum adds non-negative numbers of any size. The zero Sum is 0.
//
// Its result does not depend on the order or the grouping of the terms, down to the last bit, so
// that one partition and twenty give the same decision. Each term is cut at fixed powers of two
// into 32-bit digits, digits of the same weight are added without carry, and the four highest
// weights are kept (after Demmel and Nguyen's reproducible summation). What is dropped is below
// 2^-80 of the largest term, for each term. It holds up to 2^32 terms.
type Sum struct {
	// The fields are exported for the service's own use: a summary stores them.
	Top    int64     // Digits[i] has the weight 2^(32·(Top − i))
	Digits [4]uint64 // all zero where the sum is 0
}

// maxLog keeps a term's power of two inside an int64. A larger term counts as this one.
const maxLog = 1e18

// Add adds a finite x.
func (s *Sum) Add(x float64) {
	const fraction = 1<<52 - 1
	bits := math.Float64bits(x)
	if exponent := int64(bits >> 52); exponent > 0 {
		s.add(bits&fraction|(fraction+1), exponent-1075)
	}
}

// AddLog adds e^log, for terms that do not fit a float.
func (s *Sum) AddLog(log float64) {
	if log < -maxLog {
		return
	}
	power := min(log, maxLog) / math.Ln2
	whole := math.Floor(power)
	s.add(uint64(portable.Exp2(power-whole)*(1<<52)), int64(whole)-52)
}

// add adds mantissa·2^exponent.
func (s *Sum) add(mantissa uint64, exponent int64) {
	shift := uint(exponent & 31)
	low := mantissa << shift
	s.Merge(Sum{Top: exponent>>5 + 2, Digits: [4]uint64{mantissa >> 1 >> (63 - shift), low >> 32, low & math.MaxUint32}})
}

// Merge adds another Sum.
func (s *Sum) Merge(other Sum) {
	if other.isZero() {
		return
	}
	if s.isZero() || other.Top > s.Top {
		*s, other = other, *s
	}
	if below := s.Top - other.Top; below >= 0 {
		for i := below; i < int64(len(s.Digits)); i++ {
			s.Digits[i] += other.Digits[i-below]
		}
	}
}

func (s *Sum) isZero() bool { return s.Digits[0]|s.Digits[1]|s.Digits[2]|s.Digits[3] == 0 }

// scaled returns the sum in units of its top digit's weight.
func (s Sum) scaled() (scaled float64) {
	for i := len(s.Digits) - 1; i >= 0; i-- {
		scaled = float64(scaled/(1<<32)) + float64(s.Digits[i])
	}
	return scaled
}

// Float returns the sum, which is 0 or +Inf where it does not fit.
func (s Sum) Float() float64 { return math.Ldexp(s.scaled(), 32*int(max(-64, min(s.Top, 64)))) }

// Log returns the natural log of the sum, which is -Inf only where the sum is 0.
func (s Sum) Log() float64 {
	if x := s.Float(); x > 1e-300 && x < 1e300 {
		return portable.Log(x)
	}
	return portable.Log(s.scaled()) + float64(32*float64(s.Top)*math.Ln2)
}

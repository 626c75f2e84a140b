package portable

import (
	"math"
	"math/big"
)

const (
	leastNormal = 0x1p-1022
	oneBits     = exponentBias << fractionBits
)

// Log returns the natural logarithm of x, to within 2 ulps.
//
// With x = 2^k·c·(1 + r), where c is the nearest of 1, 1 + 1/steps, … below 2, it is k·ln 2 + ln c + ln(1 + r).
// The second term is in a table, and r is so small that seven terms of the third's series are enough.
func Log(x float64) float64 {
	const shift = fractionBits - stepBits
	bits, k := math.Float64bits(x), int64(0)
	if !(x >= leastNormal && x <= math.MaxFloat64) {
		switch {
		case x == 0:
			return math.Inf(-1)
		case x > math.MaxFloat64:
			return x
		case !(x > 0):
			return math.NaN()
		}
		bits, k = math.Float64bits(x*(1<<fractionBits)), -fractionBits
	}
	nearest := int64(bits+1<<(shift-1)-oneBits) >> shift
	exponent, c := nearest>>stepBits, &centres[nearest&(steps-1)]
	r := (math.Float64frombits(bits-uint64(exponent)<<fractionBits) - c.at) / c.at

	r2, twos := r*r, float64(k+exponent)
	series := -1.0/4 + float64(r*(1.0/5)) + float64(r2*(-1.0/6+float64(r*(1.0/7))))
	series = float64(r2 * (-1.0/2 + float64(r*(1.0/3)) + float64(r2*series)))
	return float64(twos*ln2High) + c.logHigh + (r + (float64(twos*ln2Low) + c.logLow + series))
}

// Log1p returns ln(1 + x), to within 3 ulps even where x is near 0.
func Log1p(x float64) float64 {
	sum := 1 + x
	switch {
	case sum == 1:
		return x
	case sum > 0 && sum < 1<<fractionBits:
		return Log(sum) + (x-(sum-1))/sum // what the sum lost, times the slope
	}
	return Log(sum)
}

// Asinh returns the inverse hyperbolic sine of x, to within 4 ulps.
func Asinh(x float64) float64 {
	size := math.Abs(x)
	if size > 1e9 { // the square could overflow, and 1 is nothing beside it
		return math.Copysign(Log(size)+math.Ln2, x)
	}
	square := float64(x * x)
	return math.Copysign(Log1p(size+square/(1+math.Sqrt(1+square))), x)
}

// centres holds each c with its logarithm. logHigh has no bits below those of ln2High, so their sums are exact.
var centres = func() (table [steps]struct{ at, logHigh, logLow float64 }) {
	log := new(big.Float).SetPrec(precision)
	for i := range table {
		rounded, _ := log.Float64()
		high := float64(math.Round(rounded*(1<<32)) / (1 << 32))
		table[i].at, table[i].logHigh, table[i].logLow = float64(steps+i)/steps, high, rest(log, high)

		// From n/steps to (n + 1)/steps the logarithm gains 2·atanh(1/m), with m = 2n + 1: the sum of 2/(j·m^j) over odd j.
		m := float64(2*(steps+i) + 1)
		power := big.NewFloat(2 * m).SetPrec(precision)
		for j := 1.0; j < 11; j += 2 {
			power.Quo(power, big.NewFloat(m*m))
			log.Add(log, new(big.Float).Quo(power, big.NewFloat(j)))
		}
	}
	return table
}()

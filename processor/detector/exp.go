package detector

import "math"

// expPair returns e^x and e^-x, for |x| up to a few hundred, to within a few units in the last
// place. It exists because math.Exp and a division were most of a gaussian step.
//
// With x = k·ln 2/64 + r, e^±x is 2^(±k/64)·(cosh r ± sinh r), and r is so small that three terms
// of each series are enough.
func expPair(x float64) (up, down float64) {
	const (
		round    = 3 << 51 // adding it rounds to a whole number, which is then in the low bits
		stepHigh = 0x1.62e42feep-7
		stepLow  = math.Ln2/64 - stepHigh
	)
	shifted := x*(64/math.Ln2) + round
	k, whole := int32(math.Float64bits(shifted)), shifted-round
	r := x - whole*stepHigh - whole*stepLow
	r2 := r * r
	cosh := 1 + r2*(1.0/2+r2*(1.0/24))
	sinh := r + r*r2*(1.0/6+r2*(1.0/120))
	return exp2By64(k) * (cosh + sinh), exp2By64(-k) * (cosh - sinh)
}

// exp2By64 returns 2^(k/64).
func exp2By64(k int32) float64 {
	return math.Float64frombits(rootsOfTwo[k&63] + uint64(k>>6)<<52)
}

var rootsOfTwo = func() (bits [64]uint64) {
	for i := range bits {
		bits[i] = math.Float64bits(math.Exp2(float64(i) / 64))
	}
	return bits
}()

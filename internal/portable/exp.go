package portable

import (
	"math"
	"math/big"
)

// With x = k·ln 2/steps + r, e^x is 2^(k/steps)·e^r. The first factor is in a table, and r is so small that
// five terms of the second's series are enough.
const (
	stepBits = 7
	steps    = 1 << stepBits

	// ln2High has so few bits that its product with any k is exact.
	ln2High = 0x1.62e42feep-1
	ln2Low  = math.Ln2 - ln2High

	// rounder, added to a number, rounds it to a whole one, which is then in the low bits of the sum.
	rounder = 3 << 51

	fractionBits, exponentBias = 52, 1023 // of a float64
)

// Exp returns e^x, to within 1 ulp.
func Exp(x float64) float64 {
	k, r := reduce(x)
	switch {
	case math.Abs(x) < 700:
		return scale(k, expm1(r))
	case math.Abs(x) < 800:
		return scaleFar(k, expm1(r))
	}
	return beyond(x)
}

// Exp2 returns 2^x, to within 1 ulp. It is exact for a whole x.
func Exp2(x float64) float64 {
	if !(math.Abs(x) < 1100) {
		return beyond(x)
	}
	shifted := float64(x*steps) + rounder
	r := float64((x - float64((shifted-rounder)/steps)) * math.Ln2)
	return scaleFar(int32(math.Float64bits(shifted)), expm1(r))
}

// ExpPair returns e^x and e^-x for |x| < 700, to within 3 ulps, at little more than the cost of one.
func ExpPair(x float64) (up, down float64) {
	k, r := reduce(x)
	r2 := r * r
	cosh := 1 + float64(r2*(1.0/2+float64(r2*(1.0/24))))
	sinh := r + float64(r*r2*(1.0/6+float64(r2*(1.0/120))))
	return root(k) * (cosh + sinh), root(-k) * (cosh - sinh)
}

// Pow returns x^y, to within 2 + 3·|y·ln x| ulps. Unlike math.Pow, it is not exact for whole numbers.
func Pow(x, y float64) float64 {
	switch {
	case x == 1 || y == 0:
		return 1
	case y == 1:
		return x
	case math.Signbit(x) && math.Abs(math.Mod(y, 2)) == 1:
		return -Pow(-x, y)
	case x < 0 && (y == math.Trunc(y) || math.IsInf(x, -1)):
		return Pow(-x, y)
	}
	return Exp(y * Log(x))
}

// Sinh returns the hyperbolic sine of x, to within 3 ulps. It overflows where Exp does.
func Sinh(x float64) float64 {
	size := math.Abs(x)
	if !(size < 1) {
		up := Exp(size)
		return math.Copysign(float64(up/2)-0.5/up, x)
	}
	square, series := x*x, 0.0 // the difference above would cancel
	for _, c := range [...]float64{1.0 / 355687428096000, 1.0 / 1307674368000, 1.0 / 6227020800, 1.0 / 39916800, 1.0 / 362880, 1.0 / 5040, 1.0 / 120, 1.0 / 6} {
		series = float64((series + c) * square)
	}
	return x + float64(x*series)
}

func reduce(x float64) (k int32, r float64) {
	shifted := float64(x*(steps/math.Ln2)) + rounder
	whole := shifted - rounder
	return int32(math.Float64bits(shifted)), x - float64(whole*(ln2High/steps)) - float64(whole*(ln2Low/steps))
}

// expm1 returns e^r - 1 for a reduced r.
func expm1(r float64) float64 {
	r2 := r * r
	return r + float64(r2*(1.0/2+float64(r*(1.0/6))+float64(r2*(1.0/24+float64(r*(1.0/120))))))
}

// root returns 2^(k/steps), which must be a normal number.
func root(k int32) float64 {
	return math.Float64frombits(roots[k&(steps-1)].bits + uint64(k>>stepBits)<<fractionBits)
}

// scale returns 2^(k/steps)·(1 + excess).
func scale(k int32, excess float64) float64 {
	s := root(k)
	return s + float64(s*(roots[k&(steps-1)].lost+excess))
}

// scaleFar is scale for a result that may overflow or be subnormal.
func scaleFar(k int32, excess float64) float64 {
	half := k / 2 &^ (steps - 1)
	return float64(scale(k-half, excess) * root(half))
}

// beyond returns the exponential of a NaN, or of a number so large that it is 0 or infinite.
func beyond(x float64) float64 {
	switch {
	case x > 0:
		return math.Inf(1)
	case x < 0:
		return 0
	}
	return math.NaN()
}

// precision is the number of bits with which tables are computed.
const precision = 128

// roots holds 2^(i/steps), and the share of it that rounding lost.
var roots = func() (table [steps]struct {
	bits uint64
	lost float64
}) {
	step, exact := big.NewFloat(2).SetPrec(precision), big.NewFloat(1).SetPrec(precision)
	for range stepBits {
		step.Sqrt(step)
	}
	for i := range table {
		rounded, _ := exact.Float64()
		table[i].bits, table[i].lost = math.Float64bits(rounded), rest(exact, rounded)/rounded
		exact.Mul(exact, step)
	}
	return table
}()

// rest returns exact - part.
func rest(exact *big.Float, part float64) float64 {
	difference, _ := new(big.Float).Sub(exact, big.NewFloat(part)).Float64()
	return difference
}

package portable

import "math"

// Erfc returns the complementary error function of x, to within 16 ulps. It is slow for x near 1.
func Erfc(x float64) float64 {
	switch {
	case x < 0:
		return 2 - Erfc(-x)
	case x < 0.75:
		// erf x = 2/√π·e^(-x²)·(x + 2x³/3 + 4x⁵/15 + …)
		series := 1.0
		for n := 33.0; n > 1; n -= 2 {
			series = 1 + 2*x*x*series/n
		}
		return 1 - float64(2/math.SqrtPi*gauss(x)*x*series)
	case x < 28:
		// Laplace's continued fraction: erfc x = e^(-x²)/√π / (x + (1/2)/(x + (2/2)/(x + (3/2)/(x + …))))
		fraction := x
		for n := math.Ceil(12 + 220/(x*x)); n > 0; n-- {
			fraction = x + n/2/fraction
		}
		return gauss(x) / (math.SqrtPi * fraction)
	}
	return beyond(-x)
}

// gauss returns e^(-x²). The rounding of x² would cost x² ulps, so it splits off a part of x whose square is exact.
func gauss(x float64) float64 {
	high := float64(float32(x))
	return float64(Exp(-high*high) * Exp((high-x)*(high+x)))
}

// The quantile is tabled as its Taylor series around 16 points in each of the halvings of p from 1/2 down.
const (
	cellBits, halvings, terms = 4, 13, 11

	cellShift = fractionBits - cellBits
	halfBits  = (exponentBias - 1) << fractionBits
)

// NormalAbove returns the z that a standard normal variable exceeds with probability p. Its error is under 1e-15 times
// the larger of 1 and |z|. It is quick where p is further than 2^-14 from 0 and 1, and takes no p below 1e-300 but 0.
func NormalAbove(p float64) float64 {
	if p > 0.5 {
		return -NormalAbove(1 - p)
	}
	cell := (halfBits + 1<<(cellShift-1) - 1 - math.Float64bits(p)) >> cellShift
	if cell >= uint64(len(quantiles)) {
		return solveNormal(p)
	}
	c, d := &quantiles[cell], p-math.Float64frombits(halfBits-cell<<cellShift)
	d2 := d * d
	even := c[2] + float64(d2*(c[4]+float64(d2*(c[6]+float64(d2*(c[8]+float64(d2*c[10])))))))
	odd := c[1] + float64(d2*(c[3]+float64(d2*(c[5]+float64(d2*(c[7]+float64(d2*c[9])))))))
	return c[0] + float64(d*(odd+float64(d*even)))
}

func density(z float64) float64 { return Exp(-z*z/2) / (math.Sqrt2 * math.SqrtPi) }

// solveNormal is NormalAbove for p ≤ 1/2, by Newton's method on the logarithm of the tail. That is concave, so
// from a start above the root each step falls towards it.
func solveNormal(p float64) float64 {
	switch {
	case p == 0:
		return math.Inf(1)
	case p == 0.5:
		return 0
	case !(p >= 1e-300):
		return math.NaN()
	}
	z := math.Sqrt(-2 * Log(2*p))
	for step := -1.0; step < -1e-9; z += step {
		tail := Erfc(z/math.Sqrt2) / 2
		step = Log(tail/p) * tail / density(z)
	}
	return z
}

// quantiles holds the coefficients of each series. They follow from z′ = -1/density(z), by which z″ = z·z′².
var quantiles = func() (table [halvings<<cellBits + 1][terms]float64) {
	for cell := range table {
		z := &table[cell]
		z[0] = solveNormal(math.Float64frombits(halfBits - uint64(cell)<<cellShift))
		z[1] = -1 / density(z[0])
		var slope, square [terms]float64 // the series of z′ and of z′²
		for n := range terms - 2 {
			slope[n] = float64(n+1) * z[n+1]
			square[n] = productTerm(&slope, &slope, n)
			z[n+2] = productTerm(z, &square, n) / float64((n+1)*(n+2))
		}
	}
	return table
}()

// productTerm returns the nth coefficient of the product of two series.
func productTerm(a, b *[terms]float64, n int) (sum float64) {
	for i := range n + 1 {
		sum += float64(a[i] * b[n-i])
	}
	return sum
}

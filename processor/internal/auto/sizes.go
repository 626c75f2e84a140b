package auto

import "math"

// These have no branch, which on noise would be mispredicted half of the time.

// lesser returns whichever is nearer to 0.
func lesser(a, b float64) float64 {
	x, y := math.Float64bits(a), math.Float64bits(b)
	if y<<1 < x<<1 { // a conditional move, on the bits without their signs
		x = y
	}
	return math.Float64frombits(x)
}

func positive(x float64) float64 { return max(x, 0) }

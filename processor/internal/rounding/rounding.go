// Package rounding says which differences between floats are no differences at all.
package rounding

import "math"

const (
	// share leaves room for the rounding of a sum or mean of thousands of values.
	share = 1e-12
	// least keeps squares and ratios of differences finite.
	least = 1e-100
)

// SD is the standard deviation of rounding to a step of 1.
const SD = 0.3

// Of returns the largest difference from x that arithmetic alone explains. It is above 0.
func Of(x float64) float64 { return float64(share*math.Abs(x)) + least }

// OfDifference returns the largest error in the difference of two readings near x, such as a counter's. Each
// is taken to be off by its last bit or two.
func OfDifference(x float64) float64 { return 4.0 / (1 << 52) * math.Abs(x) }

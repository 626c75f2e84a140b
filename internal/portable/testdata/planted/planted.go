// Package planted has arithmetic that the guards must find, on lines that their test names.
package planted

import "math"

func product(x, y float64) float64 { return x * y }

func Rounded(x, y, z float64) float64 { return float64(x*y) + math.Sqrt(z) }

func AcrossACall(x, y, z float64) float64 { return product(x, y) + z }

func Narrow(x, y, z float32) float32 { return z - x*y }

var AsAValue = math.Exp

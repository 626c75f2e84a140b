package criticism_test

import (
	"fmt"
	"math/rand/v2"

	"github.com/shiftwatch-stream/shiftwatch/processor/criticism"
)

func Example() {
	// Of 500 streams, the first 40 are one deviation high.
	const streams, ticks = 500, 5
	rng := rand.New(rand.NewPCG(1, 1))
	values := make([]float64, streams*ticks)
	for i := range values {
		values[i] = rng.NormFloat64()
		if i < 40*ticks {
			values[i]++
		}
	}
	result := criticism.Run(criticism.Options{
		Test: "criticism", Residuals: "none", Direction: "up", Identify: "none", Alpha: 0.05, Permutations: 999, Block: 1,
	}, values, ticks, 1)
	fmt.Println("outbreak:", result.P <= 0.05)
	// Output: outbreak: true
}

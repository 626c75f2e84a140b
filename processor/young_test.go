package processor_test

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/shiftwatch-stream/shiftwatch/processor"
)

func TestALeapInAYoungStreamStandsOutInALargeFamily(t *testing.T) {
	const streams, age = 500, 45
	random := rand.New(rand.NewPCG(1, 1))
	var observations []processor.Observation
	for minute := range age + 5 {
		for i := range streams {
			value := 1000 + 20*random.NormFloat64()/random.Float64() // whose tail is as heavy as Cauchy's
			if i == 0 {
				value = 1000 + 20*random.NormFloat64() + 4000*float64(min(minute/age, 1))
			}
			observations = append(observations, at(fmt.Sprint("s", i), float64(minute), value))
		}
	}
	equal(t, "decisions", runAll(t, monitorOf("auto"), observations...).brief(), []string{"47 change s0 raised"})
}

package onlinefdr_test

import (
	"fmt"
	"log"

	"github.com/shiftwatch-stream/shiftwatch/processor/onlinefdr"
)

func Example() {
	rule, err := onlinefdr.New(onlinefdr.Options{Rule: "lord", Alpha: 0.1, Decay: 0.99, Smoothing: 1})
	if err != nil {
		log.Fatal(err)
	}
	state := make([]float64, rule.Words())
	for _, p := range []float64{0.4, 0.003, 0.0002, 0.003} {
		level := rule.Step(state, p)
		fmt.Printf("p %.4f, level %.4f: %v\n", p, level, p <= level)
	}
	// Output:
	// p 0.4000, level 0.0054: false
	// p 0.0030, level 0.0012: false
	// p 0.0002, level 0.0010: true
	// p 0.0030, level 0.0063: true
}

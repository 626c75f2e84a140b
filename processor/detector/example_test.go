package detector_test

import (
	"fmt"
	"log"

	"github.com/shiftwatch-stream/shiftwatch/processor/detector"
)

func Example() {
	d, err := detector.New(detector.Options{Name: "gaussian", Mean: new(20.0), SD: new(1.0), Shift: []float64{2, -2}})
	if err != nil {
		log.Fatal(err)
	}
	state := make([]float64, d.Words())
	for tick, x := range []float64{20.3, 19.1, 20.4, 22.6, 21.9, 22.8, 22.2} {
		if evidence := d.Step(state, &detector.Input{X: x, Tick: int64(tick)}); evidence.Float() >= 1000 {
			why := d.Explain(state)
			fmt.Printf("tick %d: direction %+d since tick %d\n", tick, why.Direction, why.Since)
			break
		}
	}
	// Output: tick 5: direction +1 since tick 3
}

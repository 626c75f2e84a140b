package processor_test

import (
	"fmt"
	"log"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/processor"
)

func Example() {
	monitor := processor.NewMonitor("ovens", time.Minute)
	monitor.Change = processor.NewChange()
	monitor.Change.Detector, monitor.Change.Mean, monitor.Change.SD = "gaussian", new(200.0), new(2.0)
	monitor.Change.Shift = []float64{4, -4}

	engine, err := processor.NewEngine(monitor, processor.EngineOptions{Emit: func(d processor.Decision) {
		fmt.Println(d.Time.Format("15:04"), d.Stream, d.Status, d.Direction, "since", d.Since.Format("15:04"))
	}})
	if err != nil {
		log.Fatal(err)
	}

	var batch processor.Batch
	for minute := range 30 {
		now := time.Date(2026, 3, 1, 9, minute, 0, 0, time.UTC).UnixNano()
		left, right := 200.0, 200.0
		if minute >= 20 {
			right = 205
		}
		batch.Add(processor.Observation{Stream: []byte("left"), Time: now, Value: left})
		batch.Add(processor.Observation{Stream: []byte("right"), Time: now, Value: right})
	}
	engine.Observe(0, &batch)
	engine.Flush()
	// Output: 09:22 right raised up since 09:20
}

// Command embed shows a program that uses the engine as a library. It reads lines of
// "STREAM UNIX-SECONDS VALUE" from standard input, and prints each alert.
package main

import (
	"bufio"
	"fmt"
	"log"
	"os"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/processor"
)

func main() {
	monitor := processor.NewMonitor("embedded", time.Minute)
	monitor.Change = processor.NewChange()
	monitor.Change.Patience = 7 * 24 * time.Hour

	engine, err := processor.NewEngine(monitor, processor.EngineOptions{
		Emit: func(d processor.Decision) {
			fmt.Println(d.Time.Format(time.RFC3339), d.Stream, d.Status, d.Direction)
		},
		Reject: func(_ int, r processor.Rejection) { log.Printf("%s: %s", r.Stream, r.Detail) },
	})
	if err != nil {
		log.Fatal(err)
	}

	var batch processor.Batch
	lines := bufio.NewScanner(os.Stdin)
	for lines.Scan() {
		var o processor.Observation
		if _, err := fmt.Sscan(lines.Text(), &o.Stream, &o.Time, &o.Value); err != nil {
			log.Fatalf("%q: %v", lines.Text(), err)
		}
		o.Time *= int64(time.Second)
		batch.Truncate(0)
		batch.Add(o)
		engine.Observe(0, &batch)
	}
	if err := lines.Err(); err != nil {
		log.Fatal(err)
	}
	engine.Flush()
}

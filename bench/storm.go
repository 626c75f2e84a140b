//go:build linux

package main

import (
	"log"
	"sync"
	"time"
)

// measureStorm moves every stream so far in one tick that all alert at once.
func measureStorm() {
	const stormTick = 3
	for _, size := range []int{100_000, 1_000_000} {
		f := newFleet("avro", scaled(size), func(_, tick int) float64 {
			if tick >= stormTick {
				return 40
			}
			return 0
		}).load(stormTick + 2)
		i := setup{fleet: f, change: "{detector: gaussian, mean: 0, sd: 1}"}.start()
		i.catchUp()

		output, seen, began, cpu := i.decisions(), 0, time.Now(), i.cpu()
		var feeder sync.WaitGroup
		feeder.Go(func() { f.append(1, func(int, float64) {}) })
		i.await("the last decision", 0, func() bool {
			output.next(func([]byte) { seen++ })
			return seen >= f.streams
		})
		took, cpu := time.Since(began), i.cpu()-cpu
		feeder.Wait()
		output.Close()
		i.stop()
		if raised := len(i.firstAlerts()); seen != f.streams || raised != f.streams {
			log.Fatalf("%d streams changed, and %d decisions raised %d of them", f.streams, seen, raised)
		}
		show(count(f.streams)+" streams", "the last decision after %.1f s, %.1f s of CPU, %.0f MB", took.Seconds(), cpu.Seconds(), i.peak/1e6)
	}
	emptyRedis()
}

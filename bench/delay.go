//go:build linux

// The part delay feeds auto at half the rate at which it works off a backlog, with default settings, for long
// enough that every task writes a checkpoint.
//
// A partition closes a tick with the record by which more than half of its streams have reached the tick after the
// next. A tick's delay runs from just before the last partition's batch with that record is sent, until a
// read_committed consumer has the tick's first decision.

package main

import (
	"log"
	"slices"
	"sync"
	"time"
)

func measureDelay() {
	const leastTicks, leastTime = 300, 45 * time.Second
	rate, streams := autoOnAvro().rate/2, scaled(100_000)
	period := time.Duration(float64(streams) / rate * float64(time.Second))
	ticks := max(leastTicks, int(leastTime/period))
	s := setup{change: auto}
	warmUp := s.warmUp()
	// So few jump that the fleet stays healthy, which at a small scale leaves the later ticks without a decision.
	jumping := min(ticks, streams/10/jumpsPerTick)
	s.fleet = newFleet("avro", streams, jumpsFrom(warmUp, jumping)).load(warmUp)
	emptyRedis()
	i := s.start()
	i.catchUp()

	var mu sync.Mutex
	closed, output, began := map[int]time.Time{}, i.watchDecisions(), time.Now()
	s.fleet.append(ticks, func(tick int, through float64) {
		time.Sleep(time.Until(began.Add(time.Duration((float64(tick-warmUp) + through) * float64(period)))))
		if through <= 0.5 {
			mu.Lock()
			defer mu.Unlock()
			closed[tick-2] = time.Now()
		}
	})
	took := time.Since(began)
	saves := i.scrape()["checkpoint_timestamp_seconds"]
	if len(saves) <= partitions || slices.Min(saves) < float64(began.Unix()) {
		i.fail("has a task that wrote no checkpoint during the measurement")
	}
	i.catchUp()
	decided := output.stop()
	i.kill()

	var delays []float64
	for tick, at := range decided {
		if tick >= warmUp && tick <= s.fleet.decidable() {
			delays = append(delays, at.Sub(closed[tick]).Seconds())
		}
	}
	if len(delays) < jumping*9/10 || slices.Min(delays) < 0 {
		log.Fatalf("only %d of %d ticks had a decision to time, or one had it before it closed", len(delays), jumping)
	}
	show("offered", "%.2f million records a second, of %.2f intended", float64(ticks*streams)/took.Seconds()/1e6, rate/1e6)
	show("delay", "median %.3f s, 90th percentile %.3f s, longest %.3f s, over %d ticks", quantile(delays, 0.5), quantile(delays, 0.9), slices.Max(delays), len(delays))
	judge("delay, 99th percentile", "%.3f s", quantile(delays, 0.99), 0.5, 0.2)
}

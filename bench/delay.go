//go:build linux

package main

import (
	"log"
	"sync"
	"time"
)

// measureDelay feeds auto at half the rate at which it works off a backlog. A few streams jump in
// each tick, so that each tick has a decision to time.
func measureDelay() {
	const ticks = 300
	rate := autoOnAvro().rate / 2
	s := setup{change: auto}
	warmUp := s.warmUp()
	s.fleet = newFleet("avro", scaled(100_000), func(stream, tick int) float64 {
		if stream < 3*ticks && tick >= warmUp+stream/3 {
			return 50
		}
		return 0
	}).load(warmUp)
	i := s.start()
	i.catchUp()

	// A tick closes with the first record of the tick after the next, in the last partition to get one.
	var mu sync.Mutex
	closed, decided := map[int]time.Time{}, map[int]time.Time{}
	period, began := float64(s.fleet.streams)/rate*float64(time.Second), time.Now()
	fed := make(chan time.Duration, 1)
	go func() {
		s.fleet.append(ticks, func(tick int, through float64) {
			time.Sleep(time.Until(began.Add(time.Duration((float64(tick-warmUp) + through) * period))))
			if through == 0 {
				mu.Lock()
				defer mu.Unlock()
				closed[tick-2] = time.Now()
			}
		})
		took := time.Since(began)
		i.catchUp()
		fed <- took
	}()
	output := i.decisions()
	for done := false; !done; {
		finished := len(fed) > 0
		last := output.next(func(value []byte) { decided[tickOf(parseDecision(value).Time)] = time.Now() })
		done = finished && last
	}
	output.Close()
	i.stop()

	var delays []float64
	for tick, at := range decided {
		if tick >= warmUp {
			delays = append(delays, at.Sub(closed[tick]).Seconds()*1000)
		}
	}
	if len(delays) < ticks/2 {
		log.Fatalf("only %d of %d ticks had a decision to time", len(delays), ticks)
	}
	show("offered", "%.2f million records a second, of %.2f intended", float64(ticks*s.fleet.streams)/(<-fed).Seconds()/1e6, rate/1e6)
	show("=> delay", "median %.0f ms, 99th percentile %.0f ms, over %d ticks", quantile(delays, 0.5), quantile(delays, 0.99), len(delays))
}

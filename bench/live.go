//go:build linux

package main

import (
	"log"
	"sync"
	"sync/atomic"
	"time"

	"github.com/zeebo/xxh3"
)

// jumpsFrom moves a few more streams far away in each of so many ticks, so that each of those has a decision to time.
func jumpsFrom(first, ticks int) func(stream, tick int) float64 {
	return func(stream, tick int) float64 {
		if stream < jumpsPerTick*ticks && tick >= first+stream/jumpsPerTick {
			return 1e6 // among a million young streams, auto needs about that
		}
		return 0
	}
}

// arrivals notes when a read_committed consumer gets each tick's first decision, and that it gets none twice.
type arrivals struct {
	first    map[int]time.Time
	last     atomic.Int64 // tick
	stopping atomic.Bool
	reading  sync.WaitGroup
}

func (s setup) watchDecisions() *arrivals {
	a := &arrivals{first: map[int]time.Time{}}
	a.reading.Go(func() {
		output, seen := s.decisions(), map[uint64]bool{}
		defer output.Close()
		for done := false; !done; {
			stopping := a.stopping.Load()
			output.next(func(value []byte) {
				hash, tick := xxh3.Hash(value), tickOf(parseDecision(value).Time)
				if seen[hash] {
					log.Fatalf("a decision was published twice: %s", value)
				}
				seen[hash] = true
				if a.first[tick].IsZero() {
					a.first[tick] = time.Now()
					a.last.Store(max(a.last.Load(), int64(tick)))
				}
			})
			done = stopping
		}
	})
	return a
}

func (a *arrivals) latest() int { return int(a.last.Load()) }

// stop returns the times, by tick.
func (a *arrivals) stop() map[int]time.Time {
	a.stopping.Store(true)
	a.reading.Wait()
	return a.first
}

//go:build linux

// The part handover gives SIGTERM to the one of two instances that has the aggregator, under a live load and with
// default settings.
//
// A tick of a million records would take seconds, and a pause could hide between two. So after the warm-up the streams
// report in turn, each once in 41 ticks, and two ticks pass a second. That leaves two cores room for the handover,
// during which the leaving instance's work is done twice. A few others report in every tick and jump
// one after another, so that each tick has a decision. A tick's wait runs from when it was due to be sent until a
// read_committed consumer has its first decision. The pause is the longest wait from the signal until after the
// takeover, less the median wait before the signal.

package main

import (
	"log"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

const (
	turns        = 41
	liveTick     = 500 * time.Millisecond
	mostLive     = 400 // ticks
	jumpsPerTick = 3
)

func measureHandover() {
	for _, change := range []string{gaussian, auto} {
		emptyRedis()
		handOver(setup{change: change, name: unique("bench")})
	}
	emptyRedis()
}

func handOver(s setup) {
	warmUp := 5
	if s.change == auto {
		warmUp = s.warmUp()
	}
	s.fleet = newFleet("avro", scaled(1_000_000), jumpsFrom(warmUp, mostLive)).load(warmUp)
	last, next := s.startPair()

	var stopFeeding atomic.Bool
	var feeder sync.WaitGroup
	began := time.Now()
	due := func(tick int) time.Time { return began.Add(time.Duration(tick-warmUp) * liveTick) }
	feeder.Go(func() { s.fleet.feedInTurns(due, warmUp+mostLive, &stopFeeding) })
	output := s.watchDecisions()
	awaitTick := func(tick int) {
		if tick+turns > warmUp+mostLive {
			next.fail("took longer over the handover than the load lasts")
		}
		next.await("a tick's decision", 50*time.Millisecond, func() bool { return output.latest() >= tick })
	}

	steady := warmUp + turns/2
	awaitTick(steady + turns)
	signalled, signalTick := time.Now(), output.latest()
	last.stop()
	exited := time.Since(signalled)
	next.await("every partition", 50*time.Millisecond, func() bool { return next.runs() == partitions+1 })
	taken := time.Since(signalled)
	endTick := warmUp + int(time.Since(began)/liveTick)
	awaitTick(endTick)
	stopFeeding.Store(true)
	feeder.Wait()
	next.kill()

	var before, after []float64
	for tick, at := range output.stop() {
		switch wait := at.Sub(due(tick)).Seconds(); {
		case tick > signalTick && tick <= endTick:
			after = append(after, wait)
		case tick >= steady && tick <= signalTick:
			before = append(before, wait)
		}
	}
	if timed, all := len(before)+len(after), endTick-steady+1; timed < all*9/10 {
		log.Fatalf("only %d of %d ticks had a decision to time", timed, all)
	}
	usual := quantile(before, 0.5)
	show(detectorOf(s.change), "%.0f records a second; exit after %.1f s, all taken over after %.1f s; before the signal, the longest wait was %.2f s over the usual",
		float64(s.fleet.streams)/turns/liveTick.Seconds(), exited.Seconds(), taken.Seconds(), slices.Max(before)-usual)
	judge("pause at SIGTERM, "+detectorOf(s.change), "%.2f s", slices.Max(after)-usual, 5, 1)
}

// startPair returns two instances that have shared the partitions and caught up. The first has the aggregator.
func (s setup) startPair() (first, second *instance) {
	first, second = s.start(), s.start()
	first.await("its share of the work", 100*time.Millisecond, func() bool {
		a, b := first.runs(), second.runs()
		return a+b == partitions+1 && min(a, b) >= partitions/2
	})
	first.await("a decided tick", 100*time.Millisecond, func() bool {
		return max(first.scrape().decided(), second.scrape().decided()) >= 0
	})
	if second.scrape().decided() >= 0 {
		first, second = second, first
	}
	first.catchUp()
	return first, second
}

// runs returns how many tasks the instance has, or 0 while any is still being restored.
func (i *instance) runs() int {
	m := i.scrape()
	return int(m.sum("ready")) * len(m["task_phase"])
}

// feedInTurns appends ticks in which the streams that jump report, and one in so many of the others.
func (f *fleet) feedInTurns(due func(tick int) time.Time, end int, stop *atomic.Bool) {
	var reporting [turns][partitions][]int32
	for p := range f.parts {
		for n, stream := range f.parts[p].streams {
			for turn := range turns {
				if n%turns == turn || stream < jumpsPerTick*mostLive {
					reporting[turn][p] = append(reporting[turn][p], stream)
				}
			}
		}
	}
	for f.ticks < end && !stop.Load() {
		for p := range f.parts {
			f.parts[p].streams = reporting[f.ticks%turns][p]
		}
		f.append(1, func(tick int, through float64) {
			time.Sleep(time.Until(due(tick).Add(time.Duration(through * float64(liveTick)))))
		})
	}
}

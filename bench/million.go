//go:build linux

package main

import (
	"syscall"
	"time"
)

func measureMillion() {
	small, _ := onAvro()
	f := newFleet("avro", scaled(1_000_000), fewChanges).load(40)
	large := setup{fleet: f, change: gaussian}.typical("gaussian, ten times the streams")
	judge("CPU a record, against a tenth", "%.2f×", large.cost/small.cost, 1.5, 1.2)
	judge("resident a stream, gaussian", "%.0f B", large.peak/float64(f.streams), 400, 200)
	show("in Redis a stream", "%.0f B", redisBytes()/float64(f.streams))
	takeOver(large.setup)

	s := setup{fleet: f, change: auto}
	f.load(max(0, s.warmUp()+15-f.ticks))
	large = median("auto, ten times the streams", []drained{s.drain()})
	show("=> CPU a record, against a tenth", "%.2f×, with a last checkpoint after %d ticks", large.cost/autoOnAvro().cost, f.ticks-s.warmUp())
	show("=> resident a stream, auto", "%.0f B", large.peak/float64(f.streams))
	show("in Redis a stream", "%.0f B", redisBytes()/float64(f.streams))
	show("saving everything and stopping", "%.1f s", large.stopping.Seconds())
	takeOver(large.setup)
	emptyRedis()
}

// takeOver kills an instance that is one tick past its checkpoints, with another tick waiting,
// and times a new instance until it has decided that tick.
func takeOver(s setup) {
	s.sessionTimeout = "6s" // the least that a broker allows by default
	first := s.start()
	s.fleet.load(1)
	first.catchUp()
	check(first.cmd.Process.Signal(syscall.SIGSTOP))
	s.fleet.append(1, func(int, float64) {})
	first.kill()

	killed := time.Now()
	second := s.start()
	second.await("its assignment", 10*time.Millisecond, func() bool { return second.logged("partitions assigned") })
	assigned := time.Now()
	second.catchUp()
	show("=> takeover after a kill", "%.1f s: %.1f s for the session to time out, %.1f s to restore and decide",
		time.Since(killed).Seconds(), assigned.Sub(killed).Seconds(), time.Since(assigned).Seconds())
	second.kill()
}

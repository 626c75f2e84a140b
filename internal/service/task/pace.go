package task

import (
	"context"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/kafka"
)

// pace keeps a worker in step with the others: it sends heartbeats when its partition is idle, and
// waits when it is far ahead.
type pace struct {
	heard          time.Time // when something of use last came, or the task last could not tell
	heartbeatEvery time.Duration
	nextHeartbeat  time.Time
	heldBack       struct {
		since  time.Time // zero where the worker is not held back
		at     time.Time // its last closed tick
		warned time.Time
	}

	inFlight      []transaction // published, and perhaps still in the aggregator's memory; oldest first
	inFlightBytes int
	lastSent      time.Time
}

// transaction is the summaries that were published together.
type transaction struct {
	closed time.Time // its last tick
	bytes  int
}

// newPace sends a heartbeat every quarter of idle_after, or every 5 seconds if that is sooner. The aggregator needs two
// before it goes on, so a partition that is always empty delays decisions by up to 10 seconds.
func newPace(m Monitor) pace {
	return pace{heartbeatEvery: max(50*time.Millisecond, min(m.IdleAfter/4, 5*time.Second))}
}

// readsInput reports whether the task reads the users' topic. Only such a task can be idle; the others
// take their time from its summaries.
func (t *Task) readsInput() bool { return t.source == t.monitor.Topic }

// heard is called when something of use has come.
func (t *Task) heard() {
	t.pace.heard = t.env.Now()
	if t.phase == Idle {
		t.phase = Running
	}
}

// drained is called when the partition had been read to its end at the given time or later. That
// time is from before the fetch, so that a process that was frozen draws no conclusion from an old answer.
func (t *Task) drained(at time.Time) {
	quiet := at.Sub(t.pace.heard)
	t.phase = Running
	switch {
	case !t.readsInput():
	case quiet >= t.monitor.IdleAfter:
		t.phase = Idle
		if !at.Before(t.pace.nextHeartbeat) {
			t.pace.nextHeartbeat = at.Add(t.pace.heartbeatEvery)
			t.tellTime(at, quiet)
		}
	case t.heldBackFor(at) >= t.monitor.IdleAfter:
		t.proceed(at)
	}
}

// proceed stops waiting for most of the partition's streams.
func (t *Task) proceed(now time.Time) {
	const warnEvery = 10 * time.Minute
	held := &t.pace.heldBack
	held.since = time.Time{}
	t.tellTime(now, 0)
	if t.machine.(*worker).Closed().After(held.at) && now.Sub(held.warned) >= warnEvery {
		held.warned = now
		t.logger.Warn("most of the partition's streams have not moved on for idle_after; going on without them. " +
			"If they are only delayed, their records will be late: make idle_after longer than their gaps")
	}
}

// heldBackFor returns how long the worker has been seen to wait for most of its streams, with none of those moving on.
func (t *Task) heldBackFor(now time.Time) time.Duration {
	w, held := t.machine.(*worker), &t.pace.heldBack
	if !w.HeldBack() {
		held.since = time.Time{}
		return 0
	}
	if held.since.IsZero() || !w.Closed().Equal(held.at) {
		held.since, held.at = now, w.Closed()
	}
	return now.Sub(held.since)
}

// tellTime gives the worker the wall clock's time, and writes that down if it changed anything.
func (t *Task) tellTime(now time.Time, quiet time.Duration) {
	e := idleEvent{t.key.Partition, t.position.Epoch, t.position.IdleEvents + 1, t.position.Offset, now.UnixNano(), quiet}
	if !e.apply(t.machine.(*worker).Worker) {
		return
	}
	t.position.IdleEvents = e.number
	t.position.LastIdleEvent = e.now
	t.send(kafka.Message{Topic: t.monitor.Source(Aggregator), Value: (&envelope{idleEvent: e}).encode()})
}

func (t *Task) replay(e idleEvent) {
	e.apply(t.machine.(*worker).Worker)
	t.position.IdleEvents = e.number
	t.position.LastIdleEvent = e.now
}

func (t *Task) notePublished() {
	if len(t.outbox.messages) > 0 {
		t.pace.lastSent = t.env.Now()
	}
	w, isWorker := t.machine.(*worker)
	if !isWorker || t.phase == Idle && t.position.Offset == t.published.Offset { // the aggregator keeps no heartbeat
		return
	}
	t.pace.inFlight = append(t.pace.inFlight, transaction{w.Closed(), t.outbox.bytes})
	t.pace.inFlightBytes += max(t.outbox.bytes, messageOverhead)
}

// allowance is how much a task may read in one step.
type allowance int

const (
	anyRecords allowance = iota
	oneProbe             // only until it has something to send
	noRecords
)

// probeEvery is how often a worker that waits sends one more summary all the same. If those before
// it were lost with their topic, or to its retention, the aggregator is waiting for this very worker.
const probeEvery = 30 * time.Second

// throttle keeps a worker Waiting while it has more in flight than its share of what the aggregator may
// have to hold for slower partitions. The slowest never waits, since the aggregator can decide its ticks.
// The partitions share 64 MB equally, and each has between 256 KB and 8 MB.
func (t *Task) throttle(ctx context.Context) (allowance, error) {
	const total, least, most = 64 << 20, 256 << 10, 8 << 20
	p := &t.pace
	limit := max(least, min(total/max(t.topic.Partitions, 1), most))
	if t.phase == Waiting {
		t.phase = Running
	}
	if p.inFlightBytes <= limit {
		return anyRecords, nil
	}
	if len(t.outbox.messages) == 0 && t.env.Now().Sub(p.lastSent) >= probeEvery {
		return oneProbe, nil
	}
	mark, _, err := t.monitor.ReadMark(ctx, t.env.Log, Aggregator, 0)
	if err != nil {
		return noRecords, err
	}
	for len(p.inFlight) > 0 && !p.inFlight[0].closed.After(mark.Health.Decided) {
		p.inFlightBytes -= max(p.inFlight[0].bytes, messageOverhead)
		p.inFlight = p.inFlight[1:]
	}
	// One transaction is always allowed, however large, so that reading overlaps with deciding.
	if p.inFlightBytes <= limit || len(p.inFlight) <= 1 {
		return anyRecords, nil
	}
	t.phase = Waiting
	return noRecords, nil
}

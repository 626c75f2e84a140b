package task

import (
	"context"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/kafka"
)

// pace keeps a worker in step with the others: it speaks up when its partition is idle, and waits
// when it is far ahead.
type pace struct {
	beat     time.Duration // between an idle worker's summaries
	heard    time.Time     // when something of use last came, or the task last could not tell
	nextBeat time.Time
	idle     bool

	ahead      []flight // published, and perhaps still in the aggregator's memory; oldest first
	aheadBytes int
	waiting    bool
	sent       time.Time // when the last flight left
	reminding  bool      // it would be waiting, and reads on only until it has something to send
}

// remindEvery is how often a worker that waits sends one more summary all the same. If those before
// it were lost with their topic, or to its retention, the aggregator is waiting for this very worker.
const remindEvery = 30 * time.Second

// flight is one transaction of summaries.
type flight struct {
	closed time.Time // its last tick
	bytes  int
}

func newPace(m Monitor) pace {
	return pace{beat: max(50*time.Millisecond, min(m.IdleAfter/4, 5*time.Second))}
}

// pausesAtAll reports whether the task reads the users' topic. The others follow its word on time.
func (t *Task) pausesAtAll() bool { return t.source == t.monitor.Topic }

// drained is called when the partition had been read to its end at the given time or later. That
// time is from before the fetch, so that a process that was frozen draws no conclusion from an old answer.
func (t *Task) drained(at time.Time) {
	quiet := at.Sub(t.pace.heard)
	t.pace.idle = t.pausesAtAll() && quiet >= t.monitor.IdleAfter
	if !t.pace.idle || at.Before(t.pace.nextBeat) {
		return
	}
	t.pace.nextBeat = at.Add(t.pace.beat)
	if t.machine.(*worker).Idle(at, quiet) {
		t.position.Pauses++
		t.position.PausedAt = at.UnixNano()
		e := envelope{pause: pause{t.key.Partition, t.position.Life, t.position.Pauses, t.position.Offset, at.UnixNano(), quiet}}
		t.send(kafka.Message{Topic: t.monitor.Source(Aggregator), Value: e.encode()})
	}
}

func (t *Task) replay(p pause) {
	t.machine.(*worker).Idle(time.Unix(0, p.now), p.quiet)
	t.position.Pauses, t.position.PausedAt = p.number, p.now
}

func (t *Task) notePublished() {
	if len(t.outbox.messages) > 0 {
		t.pace.sent = t.env.Now()
	}
	w, isWorker := t.machine.(*worker)
	if !isWorker || t.pace.idle && t.position.Offset == t.published.Offset { // an idle word is not kept
		return
	}
	t.pace.ahead = append(t.pace.ahead, flight{w.Closed(), t.outbox.bytes})
	t.pace.aheadBytes += max(t.outbox.bytes, messageOverhead)
}

// mustWait reports whether the worker has sent more than its share of what the aggregator may have
// to hold for slower partitions. The slowest never waits, since the aggregator can decide its ticks.
func (t *Task) mustWait(ctx context.Context) (bool, error) {
	const total, least, most = 64 << 20, 256 << 10, 8 << 20
	p, limit := &t.pace, max(least, min(total/max(t.topic.Partitions, 1), most))
	p.waiting = false
	p.reminding = false
	if p.aheadBytes <= limit {
		return false, nil
	}
	p.reminding = len(t.outbox.messages) == 0 && t.env.Now().Sub(p.sent) >= remindEvery
	if p.reminding {
		return false, nil
	}
	mark, _, err := t.monitor.ReadMark(ctx, t.env.Log, Aggregator, 0)
	if err != nil {
		return false, err
	}
	for len(p.ahead) > 0 && !p.ahead[0].closed.After(mark.Health.Decided) {
		p.aheadBytes -= max(p.ahead[0].bytes, messageOverhead)
		p.ahead = p.ahead[1:]
	}
	// One flight is always allowed, however large, so that reading overlaps with deciding.
	p.waiting = p.aheadBytes > limit && len(p.ahead) > 1
	return p.waiting, nil
}

package processor

import "time"

// Idle and Proceed are the only ways in for the wall clock. Each reports whether the call changed the worker; if
// so, the same call must be made at the same place for a rerun to give the same results.

// Idle tells the worker that its partition is read to its end, and that nothing of use has come for
// the quiet time. It closes the open ticks, and later ones where counts are to be zero. It raises the
// silences that are due, and emits a heartbeat: a summary that lets the aggregator go on without it.
// Call it again at intervals while the partition stays idle: each heartbeat covers only the ticks that
// the others had closed at the one before, so that a worker that dies or falls behind is waited for.
//
// It is exported for the service's own use.
func (w *Worker) Idle(now time.Time, quiet time.Duration) (changed bool) {
	c := &w.clock
	closed := c.closed
	last, changed := c.idle(now, quiet, w.plan.IdleAfter)
	quiet, noted := c.quietAt(now, quiet)
	_, lastOpen := w.openSpan()
	c.force(min(last, lastOpen))
	s := Summary{tick: noTick, heartbeat: true, idleLimit: last, wallTick: anyTick}
	if c.started {
		s.wallTick = min(c.ticks.of(c.now+int64(quiet)-c.grace)-1, last)
		w.closeQuietTicks(s.wallTick)
		w.raiseSilences(&s, s.wallTick)
	}
	s.watermark = c.closed
	changed = changed || noted || c.closed != closed || len(s.entries) > 0
	w.announce(s)
	return changed
}

// Heard reports whether the last call of Observe brought anything of use. What is late, or comes from a clock that is
// known to be fast, leaves a partition idle.
//
// It is exported for the service's own use.
func (w *Worker) Heard() bool { return w.clock.heard }

// HeldBack reports whether some streams have passed a tick that stays open for the majority, none of which has
// moved on since the last call.
//
// It is exported for the service's own use.
func (w *Worker) HeldBack() bool { return w.clock.heldBack() }

// Proceed tells the worker that its partition is read to its end, and has been held back for long. Its clock follows
// the streams that have gone on.
//
// It is exported for the service's own use.
func (w *Worker) Proceed(now time.Time) (changed bool) { return w.clock.proceed(now, 0) }

package task

import "cmp"

// Phase is a task's state. The names are also values of a metric's label.
//
//	Claiming ──► Recovering ──► Running ◄──► Idle
//	   ▲                           ▲           │
//	   ▼                           ▼           │
//	Standby                     Waiting ◄──────┘
//
// From any phase, a doubt about the claim leads back to Claiming. Where the machine in memory turns out
// to be still the right one, the task then returns to the phase that was interrupted.
type Phase string

// The phases.
const (
	Claiming   Phase = "claiming"   // loading the checkpoint, or fencing the last owner
	Standby    Phase = "standby"    // following the mark of the last owner, which is not fenced yet
	Recovering Phase = "recovering" // on its way to the mark, dropping output that is published already
	Running    Phase = "running"    // reading and publishing
	Idle       Phase = "idle"       // at the end of its partition, and sending heartbeats
	Waiting    Phase = "waiting"    // far ahead of the aggregator, and not reading
)

// Restoring reports whether a task in this phase has yet to take up its work.
func (p Phase) Restoring() bool { return p == Claiming || p == Standby || p == Recovering }

// recovering reports whether the machine's output is published already.
func (t *Task) recovering() bool { return t.phase == Recovering || t.phase == Standby }

// release goes back to Claiming. The machine is kept, since it may hold unpublished output or the only
// copy of a deleted topic's state. The next claim tells from the mark whether it can go on.
func (t *Task) release() {
	if t.outbox.begun { // that claim aborts the transaction, and only the log can give its first parts again
		t.machine = nil
	}
	if t.phase != Claiming {
		t.interrupted = t.phase
	}
	t.phase = Claiming
}

// moveTo says that every record before the offset has been applied. In recovery it replays the idle
// events up to there, and goes on to Running at the mark. A standby stops there.
func (t *Task) moveTo(offset int64) {
	if t.phase == Standby {
		offset = min(offset, t.published.Offset)
	}
	t.position.Offset = offset
	if !t.recovering() {
		return
	}
	for len(t.idleEvents) > 0 && t.idleEvents[0].offset <= offset {
		t.machine.flush()
		t.replay(t.idleEvents[0])
		t.idleEvents = t.idleEvents[1:]
	}
	if offset < t.published.Offset || t.phase == Standby {
		return
	}
	t.machine.flush()
	shape, lastRead := t.position.Shape, t.position.LastRead
	t.position = t.published.clone()
	t.position.Offset = offset
	t.position.Shape = shape
	t.position.LastRead = cmp.Or(t.position.LastRead, lastRead) // an earlier release's mark has none
	t.idleEvents = nil
	t.pace.heard = t.env.Now()
	t.phase = Running
}

package alertmanager

import (
	"fmt"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// group is one aggregation group of an Alertmanager with its default timings.
type group struct {
	ends    map[string]time.Time // by stream
	flush   time.Time            // the next; zero before the first alert
	flushes int
	// By stream, the flush that first notified it so.
	firing, resolved map[string]int
}

func (g *group) take(p posted, now time.Time) {
	const groupWait = 30 * time.Second
	stream := p.Labels["stream"]
	if !p.EndsAt.After(now) || p.EndsAt.After(g.ends[stream]) { // only a resolution shortens an alert
		g.ends[stream] = p.EndsAt
	}
	if g.flush.IsZero() {
		g.flush = now.Add(groupWait)
	}
	if g.flushes == 0 && p.StartsAt.Add(groupWait).Before(now) {
		g.flush = now
	}
	g.pass(now)
}

func (g *group) pass(now time.Time) {
	if g.flush.IsZero() || now.Before(g.flush) {
		return
	}
	g.flush = now.Add(5 * time.Minute)
	g.flushes++
	for stream, end := range g.ends {
		notified := g.resolved
		if end.After(now) {
			notified = g.firing
		}
		if notified[stream] == 0 {
			notified[stream] = g.flushes
		}
	}
}

func TestEveryAlertIsNotifiedAsFiringByTheNextFlushAndResolvedByTheOneAfter(t *testing.T) {
	const burst = 300
	for _, kind := range []processor.Kind{processor.KindAnomaly, processor.KindChange} {
		r := newRig(t)
		g := &group{ends: map[string]time.Time{}, firing: map[string]int{}, resolved: map[string]int{}}
		wanted := map[string]int{}
		// The second burst joins the group in the instant after its first flush.
		flushOf := map[time.Duration]int{time.Second: 1, 31 * time.Second: 2}
		for at := time.Duration(0); at < 11*time.Minute; at += time.Second {
			g.pass(start.Add(at))
			for n := range burst * min(flushOf[at], 1) {
				stream := fmt.Sprint(at, " ", n)
				wanted[stream] = flushOf[at]
				r.alerts.Recent = append(r.alerts.Recent, entry(kind, stream, at, at))
			}
			for _, p := range r.deliver(at) {
				g.take(p, start.Add(at))
			}
		}
		for stream, flush := range wanted {
			if g.firing[stream] != flush || g.resolved[stream] != flush+1 {
				t.Fatalf("%s %s fired in flush %d and resolved in %d, want %d and the next", kind, stream, g.firing[stream], g.resolved[stream], flush)
			}
		}
		if len(wanted) != 2*burst || len(r.sender.deliveries) > 0 {
			t.Errorf("of %d alerts, the sender still remembers %d", len(wanted), len(r.sender.deliveries))
		}
	}
}

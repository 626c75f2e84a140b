package processor_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"
)

// serve feeds a log of one partition in real time, and tells the worker the time as the service does.
func (p *pipeline) serve(log []sent) {
	w, heard, movedOn := p.workers[0], epoch, epoch
	for now := epoch; len(log) > 0; now = now.Add(5 * time.Second) {
		closed := w.Closed()
		for ; len(log) > 0 && log[0].minute <= now.Sub(epoch).Minutes(); log = log[1:] {
			log[0].Origin.Written = now.UnixNano()
			p.observe(log[0].Observation)
			if w.Heard() {
				heard = now
			}
		}
		switch {
		case now.Sub(heard) >= p.monitor.IdleAfter:
			w.Idle(now, now.Sub(heard))
		case !w.HeldBack() || !w.Closed().Equal(closed):
			movedOn = now
		case now.Sub(movedOn) >= p.monitor.IdleAfter:
			w.Proceed(now)
			movedOn = now
		}
	}
}

func fastDevices(count int, first, fast float64) (devices []device) {
	for i := range count {
		devices = append(devices, device{name: fmt.Sprint("fast", i), first: first, every: 1, fast: fast, atOnce: 1})
	}
	return devices
}

var survivor = []device{{name: "survivor", every: 1, atOnce: 1}}

// withOutage drops the healthy streams' records of the minutes [from, to).
func withOutage(log []sent, from, to float64) []sent {
	return slices.DeleteFunc(log, func(s sent) bool {
		return s.minute >= from && s.minute < to && strings.HasPrefix(string(s.Stream), "healthy")
	})
}

func TestTheWallClockEndsTheWaitForAMajorityThatHasStopped(t *testing.T) {
	p := newPipeline(t, monitorOf("gaussian"), 1)
	p.serve(withOutage(logOf(30, slices.Concat(healthy(10, 1, false), survivor)...), 10, 30))
	if p.decided() < 25 || len(p.rejected) > 0 {
		t.Errorf("decided through minute %g, and rejected %v", p.decided(), p.rejected)
	}
}

func TestFastDevicesGainNothingFromTheWallClock(t *testing.T) {
	for _, fast := range []float64{2, 10, 120} {
		fleet, two := healthy(20, 1, false), fastDevices(2, 35, fast)
		for name, log := range map[string][]sent{
			"an outage":                    withOutage(logOf(140, slices.Concat(fleet, two)...), 50, 110),
			"an outage with a survivor":    withOutage(logOf(140, slices.Concat(fleet, two, survivor)...), 50, 130),
			"a day off":                    withOutage(logOf(1600, slices.Concat(fleet, two[:1])...), 50, 1550),
			"a fleet that is seldom heard": logOf(140, slices.Concat(healthy(20, 15, false), two, survivor)...),
		} {
			p := newPipeline(t, monitorOf("gaussian"), 1)
			p.serve(log)
			equal(t, fmt.Sprint(name, ", beside clocks fast by ", fast), p.rejectedOf("healthy"), nil)
		}
	}
}

func TestAPromptStreamDoesNotMakeADelayedFleetLate(t *testing.T) {
	m := monitorOf("gaussian")
	m.Tick, m.Grace = 5*time.Minute, 5*time.Minute
	fleet := healthy(50, 5, true)
	for i := range fleet {
		fleet[i].fast = -20
	}
	p := newPipeline(t, m, 1)
	p.serve(logOf(200, append(fleet, fastDevices(1, 41.2, 0)...)...))
	equal(t, "rejected", p.rejected, nil)
}

func TestAMajorityThatFindsTheClockAheadIsWaitedFor(t *testing.T) {
	for _, fast := range []int{10, 120} {
		fleet := healthy(5, 1, false)
		for i := range fleet {
			fleet[i].first = 2
		}
		for _, feed := range []func(*pipeline, []sent){(*pipeline).feed, (*pipeline).serve} {
			p := newPipeline(t, monitorOf("gaussian"), 1)
			feed(p, logOf(200, append(fleet, fastDevices(1, 0, float64(fast))...)...))
			if late := len(p.rejectedOf("healthy")); late > 5*fast || p.decided() < 195 {
				t.Errorf("%d minutes fast: %d were late, and minute %g is decided", fast, late, p.decided())
			}
		}
	}
}

func TestADeviceThatIsSetRightRegainsItsVote(t *testing.T) {
	p := newPipeline(t, monitorOf("gaussian"), 1)
	log := withOutage(logOf(200, slices.Concat(healthy(3, 1, false), fastDevices(1, 5, 120))...), 20, 200)
	for i, s := range log {
		if s.minute >= 19 && string(s.Stream) == "fast0" {
			log[i].Observation = at("fast0", s.minute, 0)
		}
	}
	p.serve(log)
	p.observe(rounds("fast", 1, 200, 201, 202, 203)...) // with no help from the wall clock
	if p.decided() != 201 {
		t.Errorf("decided through minute %g", p.decided())
	}
}

package processor

import (
	"math"
	"slices"

	"github.com/zeebo/xxh3"

	"github.com/shiftwatch-stream/shiftwatch/processor/criticism"
)

// outbreakState is the window of the outbreak test.
type outbreakState struct {
	// The window's ticks, oldest first. One in which no stream had a value, such as a weekend,
	// is no part of any window.
	ticks []int64
	// The streams that had a value in the last of them, by name. A stream with a gap starts again,
	// so it sits out every window that holds the gap: filling it in would break the
	// exchangeability that makes the test exact.
	runs     []run
	untested int    // full windows in a row in which fewer than two streams had no gap
	alerts   alerts // by stream; the test itself has the empty name
}

// run is a stream's latest values in consecutive ticks, oldest first, a window's worth at most.
type run struct {
	stream string
	scores []float64
}

// decideOutbreak moves the window on by a tick, and tests it where a test is due.
func (a *Aggregator) decideOutbreak(fresh []*Summary) {
	o, options := a.plan.Outbreak, a.plan.Outbreak.options()
	length := options.Ticks(o.Window)
	entries := slices.CompactFunc(rosterOf(fresh, roleWindow).copies(), func(x, y *entry) bool { return x.stream == y.stream })
	if len(entries) == 0 && a.fleet.live > 0 {
		return
	}
	a.outbreak.slide(a.join.taken, entries, length)
	if a.join.taken%int64(o.Every) != 0 && a.fleet.live > 0 { // by the tick's own number, so that a replay picks the same windows
		return
	}

	var values []float64
	var tested []*entry
	for i, r := range a.outbreak.runs {
		if len(r.scores) == length {
			values, tested = append(values, r.scores...), append(tested, entries[i])
		}
	}
	if len(tested) >= 2 {
		a.outbreak.untested = 0
		a.reportOutbreak(criticism.Run(options, values, length, seed(xxh3.HashString(a.plan.Name), a.join.taken)), tested)
		return
	}
	if len(a.outbreak.ticks) == length {
		a.outbreak.untested++
	}
	if a.outbreak.alerts.Len() > 0 { // nothing supports them any more, and there is no p-value to give
		a.reportOutbreak(criticism.Result{P: math.NaN()}, nil)
	}
}

// slide appends the tick's values. Afterwards the runs match the entries one to one.
func (o *outbreakState) slide(tick int64, entries []*entry, length int) {
	old := o.runs
	o.runs, o.ticks = make([]run, len(entries)), append(slices.Delete(o.ticks, 0, max(0, len(o.ticks)-length+1)), tick)
	for i, e := range entries {
		for len(old) > 0 && old[0].stream < e.stream {
			old = old[1:]
		}
		var scores []float64
		if len(old) > 0 && old[0].stream == e.stream {
			scores = slices.Delete(old[0].scores, 0, max(0, len(old[0].scores)-length+1))
		}
		o.runs[i] = run{e.stream, append(scores, e.score)}
	}
}

func (a *Aggregator) reportOutbreak(result criticism.Result, tested []*entry) {
	o, open := a.plan.Outbreak, &a.outbreak.alerts
	since := a.outbreak.ticks[max(0, len(a.outbreak.ticks)-o.Window)]
	slices.SortFunc(result.Streams, func(x, y criticism.Named) int { return x.Index - y.Index })

	if status := open.step("", result.P <= o.Alpha, a.join.taken, anyTick); a.plan.needs(status) {
		d := a.decision(KindOutbreak, status, o.Test, len(result.Streams), nil)
		d.PValue, d.Level = number(result.P), number(o.Alpha)
		if status == Raised || status == Active {
			d.Direction, d.Since = directions[sign(float64(result.Direction))+1], a.plan.ticks.time(since)
		}
		d.because(outbreakReason("", tested))
		a.publish(&d, "", nil)
	}

	var named roster
	methods := map[string]string{}
	for _, n := range result.Streams {
		e := *tested[n.Index]
		e.score = n.P
		e.against = n.Level
		e.spread = math.NaN()
		e.direction = int8(n.Direction)
		e.since = since
		if !a.plan.learned && o.Residuals == "none" { // the test saw the values themselves
			e.value, e.expected = n.Mean, n.Expected
		}
		methods[e.stream] = "permutation-" + o.Identify
		if n.Outlier {
			methods[e.stream] = "max"
		}
		named.add(&e)
	}
	named.addAlerts(open)
	for _, e := range named.all() {
		method, flagged := methods[e.stream]
		if !flagged {
			method = o.Test
		}
		if status := open.step(e.stream, flagged, a.join.taken, anyTick); a.plan.needs(status) {
			d := a.decision(KindOutbreak, status, method, len(result.Streams), e)
			d.PValue, d.Level = number(e.score), number(e.against)
			d.because(outbreakReason(e.stream, tested))
			a.publish(&d, e.stream, e)
		}
	}
}

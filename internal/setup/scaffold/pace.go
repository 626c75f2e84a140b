package scaffold

import (
	"fmt"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/human"
	"github.com/shiftwatch-stream/shiftwatch/internal/setup/sample"
	"github.com/shiftwatch-stream/shiftwatch/processor"
	"github.com/shiftwatch-stream/shiftwatch/schema"
)

// chooseTick returns the tick for the streams' rhythm, and the reason.
func chooseTick(v *sample.Survey) (time.Duration, string) {
	gap := human.FormatDuration(v.Gap)
	switch {
	case v.Gap == 0:
		return time.Minute, "No stream has two times in the sample, so this is the default. Set it to how often each reports."
	case v.Steady && v.Gap >= 10*time.Millisecond:
		return v.Gap, "Most streams report every " + gap + "."
	}
	tick := 24 * time.Hour * (5*v.Gap/(24*time.Hour) + 1)
	for _, seconds := range []time.Duration{86400, 21600, 3600, 900, 300, 60, 30, 10, 5, 1} {
		if seconds*time.Second >= 5*v.Gap {
			tick = seconds * time.Second
		}
	}
	return tick, "Values come at no fixed rate, or very fast: about " + gap + " apart. A tick takes the mean of several."
}

// chooseEventTick returns a tick in which a stream has enough events for a rate, and the reason.
func chooseEventTick(v *sample.Survey, in schema.Input) (time.Duration, string) {
	const enough = 10
	sources, _ := v.Families(in.Stream)
	perMinute := float64(v.Records-v.Skipped.Tombstones) / float64(sources) / max(time.Second, v.To.Sub(v.From)).Minutes()
	tick := time.Hour
	for _, minutes := range []time.Duration{15, 5, 1} {
		if perMinute*float64(minutes) >= enough {
			tick = minutes * time.Minute
		}
	}
	return tick, fmt.Sprintf("A stream has about %.0f events in this long. Fewer make its rate and its percentiles noisy.", perMinute*tick.Minutes())
}

// chooseGrace returns the least grace at which the engine itself finds about as few records late as at
// any, and the reason. A record that it cannot reach within 50 ticks is more likely a wrong clock than a
// straggler, so longer ones are tried only where a fifth of the sample is at stake.
func chooseGrace(v *sample.Survey, m processor.Monitor, repartition bool) (time.Duration, string, error) {
	tick := m.Tick
	m.Change = processor.NewChange() // the cheapest, since only the clock matters
	m.Change.Detector = "gaussian"
	m.Change.Mean = new(0.0)
	m.Change.SD = new(1e70)
	m.Change.Alpha = 1e-9
	slack := v.Records / 1000
	var best time.Duration
	var first, fewest int64
	for _, ticks := range []time.Duration{1, 2, 3, 5, 10, 20, 50, 200, 1000} {
		if best > 0 && (fewest <= slack || ticks > 50 && 5*fewest < v.Records || tick > 365*24*time.Hour/ticks) {
			break
		}
		m.Grace = ticks * tick
		outcome, err := v.Run(m, repartition)
		if err != nil {
			return 0, "", err
		}
		late := outcome.Rejected.Counts["late"]
		if best == 0 {
			first = late
		}
		if best == 0 || late < fewest-slack {
			best, fewest = m.Grace, late
		}
	}
	reason := "How long a tick waits for stragglers. "
	switch {
	case first == 0:
		reason += "No sampled record came later than this."
	case best == tick:
		reason += fmt.Sprintf("%s came later, and would be dead-lettered.", human.Count(int(fewest), "sampled record"))
	default:
		reason += fmt.Sprintf("With one tick, %s would be late; with this, %d. Each decision waits as long.", human.Count(int(first), "sampled record"), fewest)
	}
	return best, reason, nil
}

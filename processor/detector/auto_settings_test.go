package detector_test

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// changed runs one stream of noise about 100, at one-minute ticks, with a change added from step 3000. It
// returns the decisions from then on.
func changed(t *testing.T, steps int, set func(*processor.Change), change func(since int, noise float64) float64) []event {
	random := seeded(1)
	f := fleet{tick: time.Minute, patience: aWeek, steps: 3000 + steps, streams: []series{func(step int) float64 {
		noise := random.NormFloat64()
		if step < 3000 {
			return 100 + noise
		}
		return 100 + noise + change(step-3000, noise)
	}}}
	if set != nil {
		f.set = func(m *processor.Monitor) { set(m.Change) }
	}
	events := slices.DeleteFunc(f.run(t), func(e event) bool { return e.step < 3000 })
	for i := range events {
		events[i].step -= 3000
	}
	return events
}

// stages is a change that takes each size in turn, for 100 steps.
func stages(sizes ...float64) func(int, float64) float64 {
	return func(since int, _ float64) float64 { return sizes[min(since/100, len(sizes)-1)] }
}

// wantOneAlert wants an alert raised just after one step, and cleared soon after another.
func wantOneAlert(t *testing.T, events []event, raised, cleared int, reason processor.Reason) {
	t.Helper()
	if len(events) != 2 || events[0].step < raised || events[0].step > raised+5 ||
		events[1].step < cleared || events[1].step > cleared+soon || events[1].Reason != reason {
		t.Fatalf("got %v, want one alert from %d to %d, %s", events, raised, cleared, reason)
	}
}

func TestAutoReportsOnlyTheDirectionAskedFor(t *testing.T) {
	for direction, raised := range map[string]int{"up": 0, "down": 200} {
		events := changed(t, 400, func(c *processor.Change) { c.Direction = direction }, stages(20, 0, -20, 0))
		wantOneAlert(t, events, raised, raised+100, processor.Recovered)
		if events[0].Direction != direction {
			t.Errorf("%s: got %v", direction, events)
		}
	}
}

func TestAutoRaisesNothingWhenAChangeInTheOtherDirectionEnds(t *testing.T) {
	for name, change := range map[string]func(int, float64) float64{
		"outage": stages(-100, 0),
		"stuck":  func(since int, noise float64) float64 { return (-1 - noise) * float64(1-min(since/150, 1)) },
	} {
		if events := changed(t, 300, func(c *processor.Change) { c.Direction = "up" }, change); len(events) > 0 {
			t.Errorf("%s: got %v", name, events)
		}
	}
}

func TestAutoExpectsTheOldNormalWhenAnAlertClears(t *testing.T) {
	events := changed(t, 200, nil, stages(-100, 0))
	wantOneAlert(t, events, 0, 100, processor.Recovered)
	if expected := *events[1].Expected; math.Abs(expected-100) > 3 {
		t.Errorf("it expected %g", expected)
	}
}

func TestAutoReportsAChangeOnlyWhileItIsLargeEnough(t *testing.T) {
	for _, set := range []func(*processor.Change){
		func(c *processor.Change) { c.MinChange = 25 },
		func(c *processor.Change) { c.MinShare = 0.25 },
	} {
		wantOneAlert(t, changed(t, 400, set, stages(12, 50, 12, 0)), 100, 200, processor.Recovered)
	}
}

func TestAutoAcceptsAChangeWhenToldTo(t *testing.T) {
	for _, after := range []time.Duration{20 * time.Minute, 5 * time.Hour, 4 * aDay} {
		steps := int(after / time.Minute)
		events := changed(t, steps+3000, func(c *processor.Change) { c.AcceptAfter = after }, stages(20))
		wantOneAlert(t, events, 0, steps, processor.Accepted)
	}
}

func TestAutoTakesNoGapForAChangeThatLasted(t *testing.T) {
	events := changed(t, 1700, nil, func(since int, _ float64) float64 {
		if since > 10 && since < 1500 {
			return math.NaN()
		}
		return 20 * float64(1-since/1600)
	})
	if len(events) == 0 || slices.ContainsFunc(events, func(e event) bool { return e.Reason == processor.Accepted }) {
		t.Errorf("got %v", events)
	}
}

func TestAutoDescribesWhatItFlagged(t *testing.T) {
	for _, c := range []struct {
		pattern, direction string
		change             func(since int, noise float64) float64
	}{
		{"spike", "up", func(since int, _ float64) float64 { return map[int]float64{0: -3.5, 1: -3, 5: 99}[since] }},
		{"shift", "down", stages(-1.5)},
		{"noisy", "", func(_ int, noise float64) float64 { return 1.5 * noise }},
		{"stuck", "", func(_ int, noise float64) float64 { return -math.Round(1e13*noise) / 1e13 }},
	} {
		events := changed(t, 200, nil, c.change)
		if len(events) == 0 || events[0].Pattern != c.pattern || c.direction != "" && events[0].Direction != c.direction {
			t.Errorf("got %v, want a %s %s", events, c.pattern, c.direction)
			continue
		}
		if e := events[0]; math.Abs(*e.Expected-100) > 1 || (*e.Value > *e.Expected) != (e.Direction == "up") {
			t.Errorf("%v has the value %g, and expected %g", e, *e.Value, *e.Expected)
		}
	}
}

func TestAutoFollowsTheClocks(t *testing.T) {
	zone, err := time.LoadLocation("America/New_York")
	if err != nil {
		t.Fatal(err)
	}
	const tick, forward = 15 * time.Minute, 62 * aDay // 8 March
	alerts := func(set func(*processor.Monitor)) int {
		f, random := fleet{tick: tick, steps: int((forward + aWeek) / tick), set: set}, seeded(1)
		for range 5 {
			f.streams = append(f.streams, func(step int) float64 {
				if time.Duration(step)*tick < forward-4*aWeek {
					return math.NaN()
				}
				if hour := monday.Add(time.Duration(step) * tick).In(zone).Hour(); hour >= 9 && hour < 17 {
					return 100 + random.NormFloat64()
				}
				return 20 + random.NormFloat64()
			})
		}
		return len(raisedIn(f.run(t), "", int(forward/tick), f.steps))
	}
	local, utc := alerts(func(m *processor.Monitor) { m.TimeZone = zone.String() }), alerts(nil)
	if local > 1 || utc <= 1 {
		t.Errorf("%d alerts in local time, and %d in UTC", local, utc)
	}
}

func TestAutoGetsOverWildValues(t *testing.T) {
	wantOneAlert(t, changed(t, 300, nil, stages(1.8e19, 0)), 0, 100, processor.Recovered)
	for name, early := range map[string]func(step int, noise float64) float64{
		"a counter's underflow": func(step int, noise float64) float64 { return noise + map[int]float64{400: 1.8e19}[step] },
		"its first move":        func(step int, _ float64) float64 { return map[int]float64{100: 4e9}[step] },
	} {
		random := seeded(1)
		events := fleet{tick: time.Minute, steps: 5100, streams: []series{func(step int) float64 {
			if step < 460 {
				return 100 + early(step, random.NormFloat64())
			}
			return 100 + random.NormFloat64() + 50*float64(step/5000)
		}}}.run(t)
		if len(raisedIn(events, "", 5000, 5005)) == 0 {
			t.Errorf("%s: a later shift was not raised: %v", name, events)
		}
	}
}

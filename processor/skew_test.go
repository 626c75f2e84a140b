package processor

import (
	"bytes"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/processor/internal/row"
)

// Berlin's clocks go forward at the first of these times, and back at the second.
var (
	spring = time.Date(2026, 3, 29, 1, 0, 0, 0, time.UTC)
	autumn = time.Date(2026, 10, 25, 1, 0, 0, 0, time.UTC)
)

func newZonedScript(t *testing.T, zone string, tick time.Duration) *script {
	m := scriptedMonitor()
	m.Tick = tick
	m.TimeZone = zone
	m.Baseline = "learned"
	m.ForgetAfter = 2 * year
	return newScript(t, m, true)
}

// skewsAt gives the stream a value at each time, and returns the skew that the detector then sees.
func (s *script) skewsAt(t *testing.T, times ...time.Time) (skews []int64) {
	s.plan.subtract = false // so that the detector steps from the first value
	for _, at := range times {
		tick := s.plan.ticks.of(at.UnixNano())
		s.step(tick, 1)
		last := s.steps[len(s.steps)-1]
		if last.Tick != tick {
			t.Fatalf("the detector saw tick %d, want %d", last.Tick, tick)
		}
		skews = append(skews, last.Skew)
	}
	return skews
}

func TestTheSkewFollowsTheChangesOfTheClocks(t *testing.T) {
	times := []time.Time{spring.Add(-48 * time.Hour), spring.Add(-time.Second), spring.Add(24 * time.Hour), autumn.Add(-24 * time.Hour), autumn.Add(24 * time.Hour)}
	for name, c := range map[string]struct {
		zone  string
		tick  time.Duration
		times []time.Time
		want  []int64
	}{
		"to the tick":    {"Europe/Berlin", time.Minute, []time.Time{spring.Add(-time.Minute), spring, autumn.Add(-time.Minute), autumn}, []int64{0, 60, 60, 0}},
		"born in summer": {"Europe/Berlin", time.Minute, times[2:], []int64{0, 0, -60}},
		"away all along": {"Europe/Berlin", time.Minute, []time.Time{times[0], times[4]}, []int64{0, 0}},
		"rounded":        {"Europe/Berlin", 25 * time.Minute, times, []int64{0, 0, 2, 2, 0}},
		"daily":          {"Europe/Berlin", 24 * time.Hour, times, []int64{0, 0, 0, 0, 0}},
		"half an hour":   {"Australia/Lord_Howe", time.Minute, []time.Time{spring, spring.AddDate(0, 1, 0), autumn}, []int64{0, -30, 0}},
		"a fixed offset": {"+05:30", time.Minute, times, []int64{0, 0, 0, 0, 0}},
	} {
		if got := newZonedScript(t, c.zone, c.tick).skewsAt(t, c.times...); !slices.Equal(got, c.want) {
			t.Errorf("%s: got %v, want %v", name, got, c.want)
		}
	}
}

func TestANewZoneMovesNothingUntilItsClocksChange(t *testing.T) {
	for _, c := range []struct {
		was, is string
		want    []int64
	}{
		{"", "Europe/Berlin", []int64{0, -60}},
		{"Europe/Berlin", "Europe/Berlin", []int64{60, 0}},
		{"Europe/Berlin", "Asia/Tokyo", []int64{60, 60}},
		{"Europe/Berlin", "", []int64{60, 60}},
	} {
		old, s := newZonedScript(t, c.was, time.Minute), newZonedScript(t, c.is, time.Minute)
		old.skewsAt(t, spring.Add(-time.Minute), spring)
		var saved bytes.Buffer
		if err := old.Save(&saved); err != nil {
			t.Fatal(err)
		}
		if err := s.Restore(&saved); err != nil {
			t.Fatal(err)
		}
		if got := s.skewsAt(t, spring.Add(time.Minute), autumn); !slices.Equal(got, c.want) {
			t.Errorf("from %q to %q: got %v, want %v", c.was, c.is, got, c.want)
		}
	}
}

func TestAForecastKeepsToLocalTime(t *testing.T) {
	const tick = 15 * time.Minute
	berlin := newZonedScript(t, "Europe/Berlin", tick).plan.zone
	errorAfter := func(change time.Time, zone string) (sum float64) {
		s := newZonedScript(t, zone, tick)
		for at := change.AddDate(0, 0, -28); at.Before(change.Add(24 * time.Hour)); at = at.Add(tick) {
			local := at.In(berlin)
			x := 20 + 10*math.Sin(2*math.Pi*float64(60*local.Hour()+local.Minute())/1440)
			s.step(s.plan.ticks.of(at.UnixNano()), x)
			if !at.Before(change) {
				sum += math.Abs(x - row.As[forecast](s.rows.part(s.rows.at(0), partForecast)).expected)
			}
		}
		return sum
	}
	for _, change := range []time.Time{spring, autumn} {
		if local, utc := errorAfter(change, "Europe/Berlin"), errorAfter(change, ""); !(local < utc/2) {
			t.Errorf("in the day after %v, the errors sum to %.3g in local time and %.3g in UTC", change, local, utc)
		}
	}
}

func TestFollowingTheClocksAllocatesNothing(t *testing.T) {
	local := newZonedScript(t, "Europe/Berlin", time.Minute).sweep.local
	tick := local.ticks.of(spring.UnixNano())
	var s skew
	allocations := testing.AllocsPerRun(20, func() {
		tick += 100 * 1440
		local.moveTo(tick)
		local.follow(&s, tick)
	})
	if allocations != 0 {
		t.Errorf("%v allocations", allocations)
	}
}

func TestAWrongZoneIsNamedByItsKey(t *testing.T) {
	m := scriptedMonitor()
	m.TimeZone = "Mars/Olympus"
	if err := m.Validate(); err == nil || !strings.HasPrefix(err.Error(), "input.time_zone ") {
		t.Errorf("got %v", err)
	}
}

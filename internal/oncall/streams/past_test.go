package streams

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/point"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

const day = 24 * time.Hour

// pastOf runs one stream for a time, and returns it with its values by tick.
func pastOf(t *testing.T, m processor.Monitor, from, until time.Duration, value func(time.Time) float64) (*Stream, map[time.Time]float64) {
	f, values := newFleet(t, m, 1), map[time.Time]float64{}
	for tick := int(from / m.Tick); tick <= int(until/m.Tick); tick++ {
		at := time.Unix(0, f.timeOf(tick).UnixNano()/int64(m.Tick)*int64(m.Tick)).UTC()
		values[at] = value(at)
		f.observe("a/load", tick, values[at])
	}
	f.save()
	return f.read(idOf("a", "load")), values
}

// daily returns a load that follows the clocks of a zone, with noise of 1.
func daily(zone *time.Location) func(time.Time) float64 {
	random := rand.New(rand.NewPCG(5, 6))
	return func(at time.Time) float64 {
		hour, minute, _ := at.In(zone).Clock()
		return 1000 + 100*math.Sin(float64(hour*60+minute)/1440*2*math.Pi) + random.NormFloat64()
	}
}

func TestPastHoldsTheMeansAtTheirTrueTimes(t *testing.T) {
	const autumn = 210 * day // the clocks of Berlin go forward 13 days after the epoch, and back 13 days after this
	for _, c := range []struct {
		zone       string
		tick, step time.Duration
		from, span time.Duration
		least      int
	}{
		{"UTC", 10 * time.Minute, 30 * time.Minute, 0, 25 * day, 990},
		{"Europe/Berlin", 10 * time.Minute, 30 * time.Minute, 0, 18 * day, 840},
		{"Europe/Berlin", 10 * time.Minute, 30 * time.Minute, autumn, 18 * day, 840},
		{"Europe/Berlin", 10 * time.Minute, 30 * time.Minute, autumn - 12*day, 25*day + 90*time.Minute, 990},
		{"Australia/Lord_Howe", 15 * time.Minute, 30 * time.Minute, 10 * day, 14 * day, 640},
		{"Europe/Berlin", time.Hour, time.Hour, autumn, 20 * day, 380},
		{"Europe/Berlin", day, day, 0, 300 * day, 200},
		{"UTC", 7 * day, 7 * day, 0, 1400 * day, 100},
	} {
		t.Run(fmt.Sprint(c.zone, " ", c.tick, " ", c.from), func(t *testing.T) {
			m := monitorOf("auto", c.tick)
			m.TimeZone = c.zone
			zone, err := time.LoadLocation(c.zone)
			must(t, err)
			load := daily(zone)
			if c.tick >= day {
				load = daily(time.UTC)
			}
			s, values := pastOf(t, m, c.from, c.from+c.span, load)
			if s.Step != c.step || len(s.Past) < c.least || !s.Rewritten.IsZero() {
				t.Fatalf("%d steps of %v, rewritten before %v", len(s.Past), s.Step, s.Rewritten)
			}
			if gap := s.Recent[0].Time.Sub(last(s.Past).Time); gap <= 0 || gap > s.Step {
				t.Errorf("the last begins %v before the recent ticks", gap)
			}
			for i, p := range s.Past[1:] { // the first is short of the ticks in which the baseline learned
				mean := 0.0
				for at := p.Time; at.Before(p.Time.Add(s.Step)); at = at.Add(c.tick) {
					mean += values[at] * float64(c.tick) / float64(s.Step)
				}
				if math.Abs(p.Value-mean) > 0.01+math.Abs(mean-s.Past[0].Value)/200+0.2*float64(day-min(c.tick, day))/float64(day) || !p.Time.After(s.Past[i].Time) {
					t.Fatalf("at %v it has %v, and the mean was %v", p.Time, p.Value, mean)
				}
			}
		})
	}
}

func TestWhatWasExpectedComesFromEarlierSlotsAlone(t *testing.T) {
	flat := func(time.Time) float64 { return 1000 }
	for name, load := range map[string]func(time.Time) float64{"daily": daily(time.UTC), "flat": flat} {
		outage := epoch.Add(22 * day)
		isDown := func(at time.Time) bool { return !at.Before(outage) && at.Before(outage.Add(2*time.Hour)) }
		s, _ := pastOf(t, monitorOf("auto", 10*time.Minute), 0, 25*day, func(at time.Time) float64 {
			if isDown(at) {
				return 0
			}
			return load(at)
		})
		if first := s.Past[0]; !math.IsNaN(first.Expected) {
			t.Errorf("%s: nothing is remembered from before %+v", name, first)
		}
		down := 0
		for _, p := range s.Past[8*48:] {
			if usual := load(p.Time.Add(10 * time.Minute)); !(math.Abs(p.Expected-usual) < 8) {
				t.Fatalf("%s: %+v, where about %v is usual", name, p, usual)
			}
			if isDown(p.Time) && p.Value == 0 {
				down++
			}
		}
		if down != 4 {
			t.Errorf("%s: %d slots show the outage", name, down)
		}
	}
}

func TestAChangeShowsInThePastWhileItIsOpenAndOnceItIsAccepted(t *testing.T) {
	step, load := epoch.Add(10*day), daily(time.UTC)
	stepped := func(at time.Time) float64 {
		if at.Before(step) {
			return load(at)
		}
		return load(at) + 500
	}
	m := monitorOf("auto", 10*time.Minute)
	open, _ := pastOf(t, m, 0, 10*day+20*time.Hour, stepped)
	follows := func(p processor.Point) bool { return !(math.Abs(p.Value-p.Expected-500) < 15) }
	if p := last(open.Past); !open.Rewritten.IsZero() || math.Abs(p.Value-p.Expected-500) > 10 || slices.ContainsFunc(open.Recent, follows) {
		t.Errorf("while the alert is open: %+v, then %v, rewritten before %v", p, open.Recent, open.Rewritten)
	}
	accepted, _ := pastOf(t, m, 0, 13*day, stepped)
	for _, p := range accepted.Past[100:] {
		middle := p.Time.Add(10 * time.Minute)
		normal := stepped(middle)
		if since := p.Time.Sub(step); since.Abs() <= time.Hour || (since-day).Abs() <= time.Hour {
			continue
		} else if since > 0 && since < day {
			normal = load(middle)
		}
		if math.Abs(p.Value-stepped(middle)) > 10 || !(math.Abs(p.Expected-normal) < 40) || !accepted.Rewritten.IsZero() {
			t.Fatalf("once it is accepted: %+v, want %v and %v; rewritten before %v", p, stepped(middle), normal, accepted.Rewritten)
		}
	}
}

func TestTheHalfHourInWhichAnAcceptedChangeBeganKeepsItsMean(t *testing.T) {
	step := epoch.Add(8*time.Hour + 15*time.Minute)
	stepped := func(at time.Time) float64 {
		if at.Before(step) {
			return 100 + math.Sin(float64(at.Unix()))
		}
		return 500 + math.Sin(float64(at.Unix()))
	}
	for _, acceptAfter := range []time.Duration{5 * time.Minute, 14 * time.Minute, 15 * time.Minute, time.Hour} {
		m := monitorOf("auto", time.Minute)
		m.Change.AcceptAfter = acceptAfter
		s, _ := pastOf(t, m, 0, 12*time.Hour, stepped)
		if len(s.Past) < 20 {
			t.Fatalf("accepted after %v: %d means", acceptAfter, len(s.Past))
		}
		for i, p := range s.Past {
			want := (stepped(p.Time) + stepped(p.Time.Add(29*time.Minute))) / 2
			if !p.Time.Equal(s.Past[0].Time.Add(time.Duration(i)*s.Step)) || math.Abs(p.Value-want) > 10 {
				t.Fatalf("accepted after %v: mean %d is %+v, want %v", acceptAfter, i, p, want)
			}
		}
	}
}

func TestAPastThatCannotBePutBackSaysSo(t *testing.T) {
	load := daily(time.UTC)
	stairs := func(at time.Time) float64 { return load(at) + 500*float64(max(at.Sub(epoch)/(3*day)-1, 0)) } // on days 6, 9, 12 and 15
	s, _ := pastOf(t, monitorOf("auto", 10*time.Minute), 0, 17*day, stairs)
	if s.Rewritten.Sub(epoch.Add(9*day)).Abs() > time.Hour {
		t.Fatalf("rewritten before %v", s.Rewritten)
	}
	for _, p := range s.Past {
		if off := math.Abs(p.Value - stairs(p.Time.Add(10*time.Minute))); off > 30 != p.Time.Before(s.Rewritten) {
			t.Fatalf("%+v is off by %v", p, off)
		}
	}
}

func TestARatioSaysThatItsPastIsWeighed(t *testing.T) {
	m := monitorOf("auto", 10*time.Minute)
	m.Measures = &[]processor.Measure{{Name: "requests"}, {Name: "errors", Over: "requests"}}
	f := newFleet(t, m, 1)
	for tick := range 200 {
		failed := 0.0
		if tick >= 120 && tick < 126 || tick == 199 {
			failed = 5
		}
		var b processor.Batch
		add := func(name string, side point.Side, n float64) {
			p := point.Point{Reduce: point.Count, Side: side}
			b.Add(processor.Observation{Stream: []byte(name), Time: f.timeOf(tick).UnixNano(), Value: n, Point: p.Append(nil)})
		}
		add("a/errors", point.Above, failed)
		add("a/errors", point.Below, 10)
		f.observe("a/requests", tick, 10)
		f.workers[0].Observe(&b)
	}
	f.run(0, 0)
	ratio := f.read(idOf("a", "errors"))
	if !ratio.Weighed || last(ratio.Recent).Value != 0.5 || slices.Max(valuesOf(ratio.Past)) >= 0.4 {
		t.Errorf("weighed: %v, with %v and then %v", ratio.Weighed, valuesOf(ratio.Past), valuesOf(ratio.Recent))
	}
	if means, _ := ratio.Means(); len(means) > 0 {
		t.Error("weighed means would be drawn among an alert's measured ticks")
	}
	if f.read(idOf("a", "requests")).Weighed {
		t.Error("a count is said to be weighed")
	}
}

package datafile

import (
	"math/rand/v2"
	"testing"
	"time"
)

func TestTickSurvivesUntidyTimes(t *testing.T) {
	for _, tick := range []time.Duration{
		time.Millisecond, 250 * time.Millisecond, time.Second, 15 * time.Second, 45 * time.Second, time.Minute, 90 * time.Second,
		5 * time.Minute, 7 * time.Minute, time.Hour, 6 * time.Hour, day, 7 * day,
	} {
		for _, c := range []struct {
			name                  string
			jitter, late, missing float64 // the first two in ticks
			copies                int
			apart                 time.Duration
		}{
			{name: "tidy"}, {name: "jitter", jitter: 0.3}, {name: "drift", late: 0.004}, {name: "gaps", missing: 0.7},
			{name: "gaps and jitter", jitter: 0.02, missing: 0.3}, {name: "repeats", copies: 3}, {name: "bursts", copies: 2, apart: tick / 2000},
		} {
			random := rand.New(rand.NewPCG(3, uint64(tick)))
			var s Spacing
			for i := range 1000 {
				for stream := range 5 { // staggered through the tick
					at := float64(i)*(1+c.late) + float64(stream)/5 + c.jitter*random.Float64()
					for n := 0; n <= c.copies && random.Float64() >= c.missing; n++ {
						s.Add(stream, int64(at*float64(tick))+int64(n)*int64(c.apart))
					}
				}
			}
			if got := s.Tick(); got != tick {
				t.Errorf("%s: got %v, want %v", c.name, got, tick)
			}
		}
	}
}

func TestTickOfMonthsNeverHoldsTwo(t *testing.T) {
	var s Spacing
	for month := range 30 {
		s.Add(0, time.Date(2020, time.Month(month), 1, 0, 0, 0, 0, time.UTC).UnixNano())
	}
	if got := s.Tick(); got != 28*day {
		t.Errorf("got %v, want 28 days", got)
	}
}

func TestNoTickWithoutTwoTimesOfAStream(t *testing.T) {
	var s Spacing
	s.Add(0, 5)
	s.Add(0, 5)
	s.Add(1, 9)
	if got := s.Tick(); got != 0 {
		t.Errorf("got %v, want 0", got)
	}
}

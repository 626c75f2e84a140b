package extent

import (
	"math"
	"testing"
)

const day = 100

// grown returns the extent of a stream that has swung between 80 and 120, with errors of up to 5, for three weeks.
func grown(except map[int]float64) *Extent {
	e := &Extent{}
	for i := range 21 * day {
		value, odd := except[i]
		if !odd {
			value = 80 + 40*float64(i/5%2)
		}
		e.Add(value, 5*float64(i%2), false, day)
	}
	return e
}

func after(e *Extent, value float64, ticks int) Sizes {
	for range ticks {
		e.Add(value, value-100, true, day)
	}
	return e.Measure(value, 100, day)
}

func TestSizesAreLogRatiosToWhatIsUsual(t *testing.T) {
	if s := after(grown(nil), 600, 2); math.Abs(s.Rise-math.Log(5)) > 1e-9 || math.Abs(s.Departure-math.Log(101)) > 1e-9 || s.Fall != 0 {
		t.Errorf("five times its high: %+v", s)
	}
	if s := after(grown(nil), 0, 2); s.Fall < -math.Log(floorShare) || s.Fall > 4 || s.Rise != 0 {
		t.Errorf("zero: %+v", s)
	}
}

func TestOneValueIsNoFallAndExcusesNone(t *testing.T) {
	if s := after(grown(nil), 0, 1); s.Fall != 0 || s.Departure == 0 {
		t.Errorf("one zero: %+v", s)
	}
	if got, want := after(grown(map[int]float64{15 * day: 0}), 0, 2).Fall, after(grown(nil), 0, 2).Fall; math.Abs(got-want) > 1e-9 {
		t.Errorf("a fall of %v after one earlier zero, and of %v after none", got, want)
	}
}

func TestAnOutageHidesNeitherItselfNorTheNext(t *testing.T) {
	first := after(grown(nil), 0, 2).Fall
	if long := after(grown(nil), 0, 5*day).Fall; long != first {
		t.Errorf("a fall of %v after five days, and of %v at first", long, first)
	}
	if again := after(grown(map[int]float64{15 * day: 0, 15*day + 1: 0, 15*day + 2: 0}), 0, 2).Fall; again >= first || again < 0.7*first {
		t.Errorf("a fall of %v after an earlier outage, and of %v after none", again, first)
	}
}

func TestAnySizeIsFinite(t *testing.T) {
	values := []float64{0, math.MaxFloat64, -math.MaxFloat64, math.SmallestNonzeroFloat64, 1e-40}
	for _, usual := range values {
		for _, value := range values {
			e := &Extent{}
			for range day {
				e.Add(usual, math.NaN(), false, day)
			}
			s := after(e, value, 3)
			if sum := s.Fall + s.Rise + s.Departure; !(sum >= 0 && sum < 1000) {
				t.Errorf("%v after %v: %+v", value, usual, s)
			}
		}
	}
}

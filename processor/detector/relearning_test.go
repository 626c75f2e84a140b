package detector

import "testing"

// alerts counts the times that a stream is raised at a threshold, with the default of three
// ticks before it clears, and reports whether it ends raised.
func alerts(s *trial, threshold float64, ticks int, value func(tick int) float64) (count int, raised bool) {
	s.reset()
	quiet := 0
	for tick := range ticks {
		if s.next(value(tick)).Float() >= threshold {
			if !raised {
				count++
			}
			raised, quiet = true, 0
			continue
		}
		quiet++
		if quiet > 3 {
			raised = false
		}
	}
	return count, raised
}

func TestALastingChangeGivesOneAlertThatClears(t *testing.T) {
	const alpha, streams, runs = 1e-3, 1000, 200
	for _, o := range []Options{{Name: "conformal"}, {Name: "gaussian", Shift: []float64{1, -1}}} {
		for _, shift := range []float64{1, -3, 1e9} {
			o.Alpha, o.Cap = alpha, 1e9/alpha
			s := newTrial(t, o)
			once := 0
			for range runs {
				count, raised := alerts(s, streams/alpha, 1500, func(tick int) float64 {
					return normal(s.rng) + shift*float64(min(tick/500, 1))
				})
				if count == 1 && !raised {
					once++
				}
			}
			t.Logf("%s, shift %v: %d of %d", o.Name, shift, once, runs)
			if once < runs*9/10 {
				t.Errorf("%s, shift %v: one alert that cleared in only %d of %d runs", o.Name, shift, once, runs)
			}
		}
	}
}

func TestAGivenMeanStaysRaisedUntilTheValuesReturn(t *testing.T) {
	for _, sd := range []*float64{new(1.0), nil} {
		s := newTrial(t, Options{Name: "gaussian", Mean: new(0.0), SD: sd, Shift: []float64{1, -1}, Alpha: 1e-3, Cap: 1e12})
		value := func(tick int) float64 {
			if tick >= 200 && tick < 2000 {
				return normal(s.rng) + 2
			}
			return normal(s.rng)
		}
		if count, raised := alerts(s, 1e6, 2000, value); count != 1 || !raised {
			t.Errorf("while shifted: %d alerts, raised %v", count, raised)
		}
		if _, raised := alerts(s, 1e6, 2300, value); raised {
			t.Error("still raised 300 ticks after the values returned")
		}
	}
}

func TestAFlatLineIsQuietUntilItMoves(t *testing.T) {
	for _, o := range []Options{{Name: "conformal"}, {Name: "gaussian", Shift: []float64{1, -1}}} {
		o.Alpha, o.Cap = 1e-2, 1e11
		s := newTrial(t, o)
		value := func(tick int) float64 { return 0.1 + float64(tick/5000) }
		if count, _ := alerts(s, 100, 5000, value); count != 0 {
			t.Errorf("%s: %d alerts on a flat line", o.Name, count)
		}
		if count, raised := alerts(s, 100, 6000, value); count != 1 || raised {
			t.Errorf("%s: a step gave %d alerts, raised at the end %v", o.Name, count, raised)
		}
	}
}

func TestOneWildValueDoesNotBlindALearnedGaussian(t *testing.T) {
	s := newTrial(t, Options{Name: "gaussian", Shift: []float64{1, -1}})
	for range 500 {
		s.next(normal(s.rng))
	}
	s.next(1e300)
	if why := s.Explain(s.state); !near(why.Spread, 1, 0.15) || !near(why.Expected, 0, 0.15) {
		t.Errorf("after one wild value: %+v", why)
	}
}

// endsAccepted runs a shift of the given length, and returns what the detector says once its evidence has fallen.
func endsAccepted(s *trial, bar, shift float64, length int) bool {
	const start = 500
	s.reset()
	raised := false
	for tick := range start + 2000 {
		x := normal(s.rng)
		if tick >= start && tick < start+length {
			x += shift
		}
		evidence := s.next(x).Float()
		if raised && evidence < bar {
			break
		}
		raised = raised || evidence >= 1000*bar
	}
	return s.Explain(s.state).Accepted
}

func TestALastingChangeIsAcceptedAndAPassingOneIsNot(t *testing.T) {
	const alpha, runs = 1e-3, 200
	for _, o := range []Options{{Name: "conformal"}, {Name: "gaussian", Shift: []float64{1, -1}}} {
		o.Alpha, o.Cap = alpha, 1e9/alpha
		s := newTrial(t, o)
		for _, c := range []struct {
			shift               float64
			length, least, most int
		}{{3, 2000, 190, runs}, {1, 2000, 140, runs}, {3, 10, 0, 10}, {3, 20, 0, 25}} {
			accepted := 0
			for range runs {
				if endsAccepted(s, 1/alpha, c.shift, c.length) {
					accepted++
				}
			}
			t.Logf("%s, a shift of %v for %d ticks: accepted in %d of %d runs", o.Name, c.shift, c.length, accepted, runs)
			if accepted < c.least || accepted > c.most {
				t.Errorf("want %d to %d", c.least, c.most)
			}
		}
	}
}

func TestAnAcceptanceEndsWhenTheNextEpisodeBegins(t *testing.T) {
	s := newTrial(t, Options{Name: "conformal", Alpha: 1e-3, Cap: 1e12})
	if !endsAccepted(s, 1e3, 10, 2000) {
		t.Fatal("a lasting shift was not accepted")
	}
	for range 300 {
		s.next(10 + normal(s.rng))
	}
	for range 10 {
		s.next(20 + normal(s.rng))
	}
	if s.Explain(s.state).Accepted {
		t.Error("it is still accepted during the next change")
	}
}

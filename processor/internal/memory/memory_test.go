package memory

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

const perDay = 96 // ticks of a quarter of an hour

// stream feeds a Memory, whose noise it says is 1.
type stream struct {
	Memory
	calendar Calendar
	tick     int64
}

var unitNoise = Noise{Spread: 1, Step: 1}

func newStream(first int64, level float64) *stream {
	s := &stream{calendar: NewCalendar(15 * time.Minute), tick: first}
	s.Start(&s.calendar, s.calendar.Locate(first), level, unitNoise)
	return s
}

// feed adds days of values, and returns the most by which any lay outside the normal.
func (s *stream) feed(days int64, value func(tick int64) float64) (worst float64) {
	for end := s.tick + days*perDay; s.tick < end; s.tick++ {
		now, x := s.calendar.Locate(s.tick), value(s.tick)
		normal := s.Expect(&s.calendar, now, unitNoise)
		worst = max(worst, x-normal.High, normal.Low-x)
		s.Add(&s.calendar, now, x, 1, unitNoise)
	}
	return worst
}

func office(tick int64) float64 {
	ofWeek := (tick%(7*perDay) + 7*perDay) % (7 * perDay)
	if ofWeek < 5*perDay && ofWeek%perDay >= 36 && ofWeek%perDay < 68 {
		return 500
	}
	return 100
}

func TestASharpWeekIsExpectedOnEitherSideOfTheEpoch(t *testing.T) {
	for _, first := range []int64{0, -30 * perDay, 2e6} {
		s := newStream(first, 100)
		s.feed(28, office)
		if worst := s.feed(7, office); worst > 1 {
			t.Errorf("from tick %d: missed by %g", first, worst)
		}
	}
}

func TestAnIncidentIsNotExpectedAgain(t *testing.T) {
	s := newStream(0, 100)
	s.feed(29, office)
	s.Leave(0)
	if worst := s.feed(2, func(int64) float64 { return 0 }); worst < 499 {
		t.Errorf("an outage was missed by only %g", worst)
	}
	s.Return()
	if worst := s.feed(14, office); worst > 5 {
		t.Errorf("afterwards it missed by %g", worst)
	}
}

func TestAnAcceptedChangeKeepsTheShapeThatItLeft(t *testing.T) {
	for name, change := range map[string]line{"shift": {1, 1000}, "scaling": {3, 0}, "flat": {0, 7}} {
		changed := func(tick int64) float64 { return change.apply(office(tick)) }
		s := newStream(0, 100)
		s.feed(29, office)
		s.Leave(0)
		s.feed(1, changed)
		s.Accept(&s.calendar, 0, unitNoise)
		if worst := s.feed(14, changed); worst > 5 {
			t.Errorf("%s: missed by %g", name, worst)
		}
	}
}

func TestTheMedianIsThatOfAPlainSort(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 500 {
		s := slots{origin: 1e3 * random.NormFloat64(), unit: math.Exp(5 * random.NormFloat64())}
		s.erase(0, kept)
		var means []float64
		for _, day := range random.Perm(days)[:1+2*random.IntN(3)] {
			means = append(means, s.origin+s.unit*random.NormFloat64()*math.Exp(4*random.NormFloat64()))
			s.set(int64(day)*SlotsADay, means[len(means)-1])
		}
		slices.Sort(means)
		got, want := s.median((days-1)*SlotsADay, 0, SlotsADay, days, math.NaN()), means[len(means)/2]
		if !(math.Abs(got-want) <= max(s.unit, math.Abs(want-s.origin))/1000) {
			t.Fatalf("of %v: got %v", means, got)
		}
	}
}

func TestTheLawFindsHowNoiseGrows(t *testing.T) {
	for _, power := range []float64{0, 0.5, 1} {
		var l law
		for i := range 1000 {
			load := math.Exp(float64(i%4) - 1)
			l.learn(load, 10*math.Pow(load, power))
		}
		if got := math.Log(l.gain(math.E)); math.Abs(got-power) > 0.05 {
			t.Errorf("power %g was taken as %g", power, got)
		}
	}
}

func TestAJobThatIsLateIsNotAbsent(t *testing.T) {
	c := NewCalendar(time.Minute)
	for _, test := range []struct{ late, want float64 }{{0, -90}, {90, 0}} {
		var a absence
		a.add(&c, 0, 0, 10)
		a.add(&c, -90, 90, 100)
		a.add(&c, test.late, 0, 10)
		if a.size != test.want {
			t.Errorf("with %g in the next slot, %g was absent", test.late, a.size)
		}
	}
}

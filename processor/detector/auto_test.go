package detector_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/processor"
)

func poissonOf(u, mean float64) (n float64) {
	for term := math.Exp(-mean); u > term && n < 100; term *= mean / n {
		u -= term
		n++
	}
	return n
}

func daily(step int) float64 { return math.Sin(2 * math.Pi * float64(step) / 288) }

// noises make healthy five-minute streams from a source of N(0, 1) shocks.
var noises = []struct {
	name string
	make func(shock series, random *rand.Rand) series
}{
	{"gaussian", func(shock series, _ *rand.Rand) series { return shock }},
	{"ar(0.9)", func(shock series, _ *rand.Rand) series {
		x := 0.0
		return func(step int) float64 { x = 0.9*x + shock(step); return x }
	}},
	{"student-t(3)", func(shock series, r *rand.Rand) series {
		return func(step int) float64 {
			z := r.NormFloat64()
			return shock(step) / math.Sqrt((z*z+2*r.ExpFloat64())/3)
		}
	}},
	{"poisson(0.1)", func(shock series, _ *rand.Rand) series {
		return func(step int) float64 { return poissonOf(math.Erfc(-shock(step)/math.Sqrt2)/2, 0.1) }
	}},
	{"seasonal", func(shock series, r *rand.Rand) series {
		phase, size := r.IntN(288), 1+9*r.Float64()
		return func(step int) float64 { return size*daily(step+phase) + shock(step) }
	}},
	{"trend", func(shock series, r *rand.Rand) series {
		slope := 0.02 * r.Float64()
		return func(step int) float64 { return slope*float64(step) + shock(step) }
	}},
	{"rounded", func(shock series, r *rand.Rand) series {
		mean := r.Float64()
		return func(step int) float64 { return math.Round(mean + 0.3*shock(step)) }
	}},
	{"mostly zero", func(shock series, r *rand.Rand) series {
		return func(step int) float64 {
			if shock(step) < 2 {
				return 0
			}
			return math.Exp(r.NormFloat64())
		}
	}},
	{"cauchy", func(shock series, r *rand.Rand) series {
		return func(step int) float64 { return shock(step) / r.NormFloat64() }
	}},
}

// A false alert is a tick at which any stream is raised. The patience allows one a day.
func TestAutoKeepsItsPatienceWithNoChange(t *testing.T) {
	if testing.Short() {
		t.Skip("a long run")
	}
	type size struct{ streams, days, runs int }
	sizes := []size{{10, 30, 1}}
	if *fullAuto {
		sizes = []size{{1000, 10, 1}, {1, 30, 50}}
	}
	for _, noise := range noises {
		for _, size := range sizes {
			alerts, steps := 0, 288*size.days
			for run := range size.runs {
				random := seeded(run)
				common := make([]float64, steps)
				for i := range common {
					common[i] = random.NormFloat64()
				}
				f := fleet{tick: 5 * time.Minute, steps: steps}
				for i := range size.streams {
					load := 0.7 * float64(i%2) // every second stream shares a factor
					own := math.Sqrt(1 - load*load)
					f.streams = append(f.streams, noise.make(func(step int) float64 {
						return load*common[step] + own*random.NormFloat64()
					}, random))
				}
				alerts += len(raisedIn(f.run(t), "", 0, steps))
			}
			rate := float64(alerts) / float64(size.days*size.runs)
			t.Logf("%-13s %4d streams: %.2f false alerts a day", noise.name, size.streams, rate)
			if rate > 1 {
				t.Errorf("%s, %d streams: over the patience", noise.name, size.streams)
			}
		}
	}
}

// The rival is Shiryaev-Roberts with the true mean, deviation, size and direction, on the same
// values and at the same threshold. Runs with an alert shortly before the shift are left out.
func TestAutoFindsAShiftWithinTwiceTheDelayOfAnOracle(t *testing.T) {
	if testing.Short() {
		t.Skip("a long run")
	}
	type size struct {
		tick                   time.Duration
		streams, history, runs int
	}
	sizes := []size{{time.Minute, 1, 1000, 100}, {time.Minute, 5, 2000, 30}}
	if *fullAuto {
		sizes = []size{
			{time.Minute, 1, 1000, 300}, {time.Minute, 1, 2000, 300}, {5 * time.Minute, 1, 2000, 300},
			{time.Minute, 100, 2000, 50},
		}
	}
	const horizon = 200
	for _, size := range sizes {
		var ours, oracle, runs float64
		for run := range size.runs {
			random := seeded(run)
			threshold := float64(size.streams) * float64(24*time.Hour/size.tick)
			sr, told := 0.0, horizon
			f := fleet{tick: size.tick, steps: size.history + horizon, streams: []series{func(step int) float64 {
				x := random.NormFloat64()
				if step >= size.history {
					x++
				}
				sr = (sr + 1) * math.Exp(x-0.5)
				if sr >= threshold && step >= size.history-20 {
					told = min(told, step-size.history+1)
				}
				return x
			}}}
			for range size.streams - 1 {
				f.streams = append(f.streams, func(int) float64 { return random.NormFloat64() })
			}
			found := append(raisedIn(f.run(t), "0", size.history-20, f.steps), f.steps)[0] - size.history + 1
			if found > 0 && told > 0 {
				ours, oracle, runs = ours+float64(found), oracle+float64(told), runs+1
			}
		}
		t.Logf("%+v: %.1f ticks, against %.1f", size, ours/runs, oracle/runs)
		if !(ours <= 2*oracle) {
			t.Errorf("%+v: over twice the oracle's delay", size)
		}
	}
}

func TestAutoRaisesALastingChangeOnceAndClearsIt(t *testing.T) {
	if testing.Short() {
		t.Skip("a long run")
	}
	const at, steps = 1600, 1600 + 700 // past the same hour on the next two days
	for _, c := range []struct {
		name  string
		value func(step int, after, noise float64) float64
	}{
		{"1 sd up", func(_ int, after, z float64) float64 { return z + after }},
		{"3 sd down", func(_ int, after, z float64) float64 { return z - 3*after }},
		{"1000 sd up", func(_ int, after, z float64) float64 { return z + 1000*after }},
		{"5 times the noise", func(_ int, after, z float64) float64 { return z * (1 + 4*after) }},
		{"on a cycle", func(step int, after, z float64) float64 { return z + 10*daily(step) + 20*after }},
		{"a constant steps", func(_ int, after, _ float64) float64 { return 7 + after }},
		{"a constant starts to move", func(_ int, after, z float64) float64 { return 7 + after*z }},
	} {
		for _, streams := range []int{1, 20} {
			runs, once := 5, 0
			if *fullAuto {
				runs = 20
			}
			for run := range runs {
				random := seeded(run)
				f := fleet{tick: 5 * time.Minute, patience: 30 * 24 * time.Hour, steps: steps}
				f.streams = append(f.streams, func(step int) float64 {
					return c.value(step, float64(min(step/at, 1)), random.NormFloat64())
				})
				for range streams - 1 {
					f.streams = append(f.streams, func(int) float64 { return random.NormFloat64() })
				}
				events := slices.DeleteFunc(f.run(t), func(e event) bool { return e.stream != "0" || e.step < at })
				if len(events) == 2 && events[0].status == processor.Raised && events[0].step < at+80 && events[1].status == processor.Cleared {
					once++
				} else {
					t.Logf("%s among %d, run %d: %v", c.name, streams, run, events)
				}
			}
			// The patience allows a chance alert in one run of twelve.
			if once < runs*4/5 {
				t.Errorf("%s among %d: one alert, then cleared, in %d runs of %d", c.name, streams, once, runs)
			}
		}
	}
}

func TestAutoLearnsWhatRecursAndSeesWhatDoesNot(t *testing.T) {
	const day = 288
	job := func(step int) float64 {
		if since := step%day - 37 - step/day%2; since >= 0 && since < 3 { // a tick late on odd days
			return 40
		}
		return 0
	}
	office := func(step int) float64 {
		if step/day%7 >= 5 {
			return 0
		}
		return 20 * max(0, -math.Cos(2*math.Pi*float64(step)/day))
	}
	for _, c := range []struct {
		name            string
		usual           series
		learned, breach int    // steps
		instead         series // for a day from breach
	}{
		{"a job at another hour", job, 3 * day, 15*day + 150, func(step int) float64 { return job(step - 113) }},
		{"a weekday's load on a Sunday", office, 15 * day, 27*day + 144, func(step int) float64 { return office(step + day) }},
		{"a missing daily peak", func(step int) float64 { return 10 * max(0, daily(step)) }, 3 * day, 15 * day, func(int) float64 { return 0 }},
	} {
		random := seeded(1)
		events := fleet{tick: 5 * time.Minute, patience: 7 * 24 * time.Hour, steps: c.breach + 48, streams: []series{func(step int) float64 {
			if step >= c.breach {
				return c.instead(step) + random.NormFloat64()
			}
			return c.usual(step) + random.NormFloat64()
		}}}.run(t)
		if early := raisedIn(events, "", c.learned, c.breach); len(early) > 2 {
			t.Errorf("%s: raised at %v, on 12 ordinary days", c.name, early)
		}
		if len(raisedIn(events, "", c.breach, c.breach+48)) == 0 {
			t.Errorf("%s: not raised", c.name)
		}
	}
}

func TestAutoJudges150DailyRows(t *testing.T) {
	random := seeded(2)
	f := fleet{tick: 24 * time.Hour, steps: 150}
	for i := range 50 {
		f.streams = append(f.streams, func(step int) float64 {
			x := 100 + random.NormFloat64()
			if i%2 == 1 && step%7 >= 5 {
				x -= 30
			}
			if i == 0 && step >= 120 {
				x += 5
			}
			return x
		})
	}
	events := f.run(t)
	if len(raisedIn(events, "0", 120, 130)) != 1 || len(raisedIn(events, "", 0, 150)) > 3 {
		t.Errorf("want stream 0 raised soon after day 120, and little else: %v", events)
	}
}

func TestAutoForgetsTheErrorsOfLearningAWeeklyCycle(t *testing.T) {
	random := seeded(4)
	f := fleet{tick: 24 * time.Hour, steps: 150}
	for range 20 {
		f.streams = append(f.streams, func(step int) float64 {
			return 100 + random.NormFloat64() - 20*float64(step%7/5) + 5*float64(step/120)
		})
	}
	events, found := f.run(t), 0
	for i := range f.streams {
		found += len(raisedIn(events, fmt.Sprint(i), 120, 130))
	}
	if found < 16 || len(raisedIn(events, "", 0, 120)) > 3 {
		t.Errorf("want most of the 20 streams raised soon after day 120, and little before: %v", events)
	}
}

func TestAutoIsSilentOnAConstant(t *testing.T) {
	if events := (fleet{tick: time.Minute, patience: 30 * 24 * time.Hour, steps: 5000, streams: []series{func(int) float64 { return 3 }}}).run(t); len(events) > 0 {
		t.Errorf("got %v", events)
	}
}

func TestAutoDecidesAlikeInAnyUnit(t *testing.T) {
	decide := func(unit, offset float64) []event {
		random := seeded(3)
		return fleet{tick: 5 * time.Minute, patience: 7 * 24 * time.Hour, steps: 3000, streams: []series{func(step int) float64 {
			return offset + unit*(5*daily(step)+random.NormFloat64()+6*math.Pow(float64(step/1100), 2))
		}}}.run(t)
	}
	want := decide(1, 0)
	if len(want) < 4 {
		t.Fatalf("two changes gave %v", want)
	}
	for _, c := range [][2]float64{{1e-60, 0}, {1e60, 0}, {-3, 1e9}} {
		if got := decide(c[0], c[1]); !slices.Equal(raisedIn(got, "", 0, 3000), raisedIn(want, "", 0, 3000)) {
			t.Errorf("unit %g, offset %g: got %v, want %v", c[0], c[1], got, want)
		}
	}
}

func TestAutoNeverRevisesThePast(t *testing.T) {
	const cut = 900
	decide := func(later float64) []event {
		random := seeded(4)
		return fleet{tick: time.Hour, steps: 1200, streams: []series{func(step int) float64 {
			return random.NormFloat64() + 5*float64(step/400) + later*float64(step/cut)
		}}}.run(t)
	}
	same := func(a, b []event) bool { return fmt.Sprint(a) == fmt.Sprint(b) }
	a, b := decide(0), decide(-50)
	if same(a, b) {
		t.Fatal("the later rows changed nothing at all")
	}
	late := func(e event) bool { return e.step >= cut }
	a, b = slices.DeleteFunc(a, late), slices.DeleteFunc(b, late)
	if len(a) == 0 || !same(a, b) {
		t.Errorf("before the cut: %v, then %v", a, b)
	}
}

func TestAutoRefusesWhatItCannotHonour(t *testing.T) {
	for key, set := range map[string]func(*processor.Change){
		"guarantee": func(c *processor.Change) { c.Guarantee, c.Alpha = "lifetime", 0.05 },
		"statistic": func(c *processor.Change) { c.Statistic = "cusum" },
		"recover":   func(c *processor.Change) { c.Recover = false },
	} {
		m := processor.NewMonitor("test", time.Minute)
		m.Change = processor.NewChange()
		set(m.Change)
		if _, err := processor.NewEngine(m, processor.EngineOptions{}); err == nil || !strings.Contains(err.Error(), "change."+key) {
			t.Errorf("%s: got %v", key, err)
		}
	}
}

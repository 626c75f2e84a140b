package detector_test

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/processor"
	"gonum.org/v1/gonum/stat/distuv"
)

const (
	aDay  = 24 * time.Hour
	aWeek = 7 * aDay
)

// signal gives a stream's value at each time since the first Monday began, in order.
type signal func(at time.Duration) float64

// scenario is a fleet of like streams, of which the first may have trouble.
type scenario struct {
	name    string
	tick    time.Duration // 0: five minutes
	set     func(*processor.Monitor)
	healthy func(*rand.Rand) signal
	alone   bool // the fleet is that one stream: among twenty, its trouble is missed in two runs of ten or more

	// From start, and for so long, trouble replaces the first stream's values. The fleet is then watched for after.
	start, lasts, after time.Duration
	trouble             func(random *rand.Rand, healthy float64, since time.Duration) float64

	// The trouble is raised once, within this time. With no trouble, the fleet keeps its patience from start on.
	within             time.Duration
	direction, pattern string           // of the alert; empty: any
	reason             processor.Reason // why it is cleared; empty: it need not be
}

// soon is how many ticks may pass between the end of a change and that of its alert.
const soon = 20

func (s scenario) test(t *testing.T) {
	streams, runs, spare := 5, 2, 0
	if *fullAuto {
		streams, runs, spare = 20, 10, 1
	}
	if s.alone {
		streams = 1
	}
	var faults []string
	for run := range runs {
		if fault := s.fault(t, seeded(run), streams); fault != "" {
			faults = append(faults, fmt.Sprintf("run %d: %s", run, fault))
		}
	}
	if len(faults) > spare {
		t.Errorf("%d of %d runs went wrong; %s", len(faults), runs, faults[0])
	}
}

// fault runs the scenario once, and says what went wrong.
func (s scenario) fault(t *testing.T, random *rand.Rand, streams int) string {
	tick := cmp.Or(s.tick, 5*time.Minute)
	steps := func(d time.Duration) int { return int(d / tick) }
	start, end := steps(s.start), steps(s.start+s.lasts)
	f := fleet{tick: tick, steps: end + steps(s.after), set: s.set}
	for i := range streams {
		healthy := s.healthy(random)
		f.streams = append(f.streams, func(step int) float64 {
			x := healthy(time.Duration(step) * tick)
			if i == 0 && step >= start && step < end {
				return s.trouble(random, x, time.Duration(step-start)*tick)
			}
			return x
		})
	}
	events := f.run(t)
	if s.trouble == nil {
		if raised := raisedIn(events, "", start, f.steps); len(raised) > int(s.after/aDay) {
			return fmt.Sprintf("raised at %v", raised)
		}
		return ""
	}

	own := slices.DeleteFunc(events, func(e event) bool { return e.stream != "0" || e.step < start })
	clears := end
	if s.reason == processor.Accepted {
		clears = start + steps(aDay)
	}
	switch {
	case len(own) == 0 || own[0].status != processor.Raised || own[0].step > start+steps(s.within):
		return fmt.Sprintf("not raised soon after %d: %v", start, own)
	case own[0].Direction != cmp.Or(s.direction, own[0].Direction) || own[0].Pattern != cmp.Or(s.pattern, own[0].Pattern):
		return fmt.Sprintf("described as %v", own[0])
	case s.reason == "":
		return ""
	case len(own) != 2 || own[1].Reason != s.reason || own[1].step < clears || own[1].step > max(clears, own[0].step)+soon:
		return fmt.Sprintf("not cleared once, as %s, soon after %d: %v", s.reason, clears, own)
	}
	return ""
}

// steady is independent noise about a level.
func steady(level, sd float64) func(*rand.Rand) signal {
	return func(r *rand.Rand) signal {
		return func(time.Duration) float64 { return level + sd*r.NormFloat64() }
	}
}

// wandering is noise of deviation 1, of which each value keeps a share of the last.
func wandering(r *rand.Rand, share float64) func() float64 {
	x := r.NormFloat64()
	return func() float64 {
		x = share*x + math.Sqrt(1-share*share)*r.NormFloat64()
		return x
	}
}

// awake is 0 at night, rises from 07:00 to 1 at 09:00, and falls again from 17:00 to 20:00.
func awake(at time.Duration) float64 {
	hour := (at % aDay).Hours()
	ramp := max(0, min((hour-7)/2, (20-hour)/3, 1))
	return ramp * ramp * (3 - 2*ramp)
}

func working(at time.Duration) float64 {
	if at%aWeek >= 5*aDay {
		return 0
	}
	return awake(at)
}

// visits is traffic that is six times as high when busy as when idle, with noise in proportion.
func visits(busy signal) func(*rand.Rand) signal {
	return func(r *rand.Rand) signal {
		return func(at time.Duration) float64 { return (50 + 250*busy(at)) * (1 + 0.06*r.NormFloat64()) }
	}
}

func count(r *rand.Rand, mean float64) float64 { return distuv.Poisson{Lambda: mean, Src: r}.Rand() }

func counts(mean float64) func(*rand.Rand) signal {
	return func(r *rand.Rand) signal {
		return func(time.Duration) float64 { return count(r, mean) }
	}
}

// job adds a load for a while in each period, from a time that is up to late after begins.
func job(period, begins, late, lasts time.Duration, load float64) func(*rand.Rand) signal {
	return func(r *rand.Rand) signal {
		var from time.Duration
		return func(at time.Duration) float64 {
			if at%period == 0 {
				from = at + begins + time.Duration(r.Float64()*float64(late))
			}
			if at >= from && at < from+lasts {
				return 5 + load*(1+0.1*r.NormFloat64())
			}
			return 5 + 0.5*r.NormFloat64()
		}
	}
}

type trouble = func(random *rand.Rand, healthy float64, since time.Duration) float64

func plus(step float64) trouble {
	return func(_ *rand.Rand, x float64, _ time.Duration) float64 { return x + step }
}

func times(factor float64) trouble {
	return func(_ *rand.Rand, x float64, _ time.Duration) float64 { return factor * x }
}

func rising(aDayBy float64) trouble {
	return func(_ *rand.Rand, x float64, since time.Duration) float64 { return x + aDayBy*since.Hours()/24 }
}

// instead replaces a stream by one whose values do not depend on the time.
func instead(other func(*rand.Rand) signal) trouble {
	return func(r *rand.Rand, _ float64, _ time.Duration) float64 { return other(r)(0) }
}

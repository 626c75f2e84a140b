package detector_test

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/processor"
)

func testAll(t *testing.T, scenarios []scenario) {
	for _, s := range scenarios {
		t.Run(s.name, s.test)
	}
}

// load has a daily cycle and noise that wanders.
func load(level, cycle, sd float64) func(*rand.Rand) signal {
	return func(r *rand.Rand) signal {
		noise := wandering(r, 0.8)
		return func(at time.Duration) float64 { return level + cycle*awake(at) + sd*noise() }
	}
}

func TestAutoSeesWhatFailsToHappen(t *testing.T) {
	testAll(t, []scenario{
		{
			name: "no traffic from before dawn", healthy: visits(working),
			start: 3*aWeek + aDay + 5*time.Hour, lasts: 8 * time.Hour, after: 2 * aDay, trouble: times(0),
			within: 30 * time.Minute, direction: "down", reason: processor.Recovered,
		},
		{
			name: "the third long outage in ten days", alone: true, healthy: func(r *rand.Rand) signal {
				usual := visits(awake)(r)
				return func(at time.Duration) float64 {
					if day := at / aDay; (day == 12 || day == 16) && at%aDay > 8*time.Hour {
						return 0
					}
					return usual(at)
				}
			},
			start: 20*aDay + 10*time.Hour, lasts: 10 * time.Hour, after: aDay, trouble: times(0),
			within: 30 * time.Minute, direction: "down", reason: processor.Recovered,
		},
		{
			name: "an outage that never ends", healthy: visits(awake),
			start: 9*aDay + 10*time.Hour, lasts: aWeek, trouble: times(0),
			within: 30 * time.Minute, direction: "down", reason: processor.Accepted,
		},
		{
			name: "a working day that stays idle", healthy: visits(working),
			start: 3*aWeek + 7*time.Hour, lasts: 12 * time.Hour, trouble: instead(steady(50, 3)),
			within: 3 * time.Hour, direction: "down",
		},
		{
			name: "a nightly job that does not run", healthy: job(aDay, 2*time.Hour, 0, 40*time.Minute, 300),
			start: 10*aDay + 2*time.Hour, lasts: 3 * time.Hour, trouble: instead(steady(5, 0.5)),
			within: 2 * time.Hour, direction: "down",
		},
		{
			name: "a gauge that sticks", alone: true, healthy: load(40, 0, 2),
			start: 5 * aDay, lasts: 9 * time.Hour, after: 6 * time.Hour, trouble: instead(steady(40.5, 0)),
			within: 4 * time.Hour, pattern: "stuck", reason: processor.Recovered,
		},
	})
}

func TestAutoSeesWhatHappens(t *testing.T) {
	testAll(t, []scenario{
		{
			name: "a leak", healthy: load(2000, 300, 30),
			start: 9 * aDay, lasts: 3 * aDay, trouble: rising(450),
			within: 2 * aDay, direction: "up",
		},
		{
			name: "errors by night that would be few by day",
			healthy: func(r *rand.Rand) signal {
				return func(at time.Duration) float64 { return count(r, (15+400*awake(at))*(1+0.1*r.NormFloat64())) }
			},
			start: 12*aDay + 2*time.Hour, lasts: time.Hour, after: 3 * time.Hour, trouble: instead(counts(90)),
			within: 30 * time.Minute, direction: "up", reason: processor.Recovered,
		},
		{
			name: "errors for five hours", tick: time.Minute, healthy: counts(8),
			start: 2 * aDay, lasts: 5 * time.Hour, after: 2 * time.Hour, trouble: instead(counts(90)),
			within: 3 * time.Minute, direction: "up", reason: processor.Recovered,
		},
		{
			name: "a burst", tick: time.Minute, healthy: counts(8),
			start: aDay, lasts: 4 * time.Minute, after: 2 * time.Hour, trouble: plus(900),
			within: time.Minute, direction: "up", pattern: "spike", reason: processor.Recovered,
		},
		{
			name: "the backlog of four days ago", healthy: func(r *rand.Rand) signal {
				usual := load(100, 0, 6)(r)
				return func(at time.Duration) float64 {
					if since := at - 6*aDay; since >= 0 && since < 3*time.Hour {
						return usual(at) + 100*since.Hours()
					}
					return usual(at)
				}
			},
			start: 10*aDay + 9*time.Hour, lasts: 3 * time.Hour, after: 3 * time.Hour, trouble: rising(2400),
			within: 2 * time.Hour, direction: "up", reason: processor.Recovered,
		},
		{
			name: "a small shift in a young stream", tick: time.Minute, healthy: steady(10, 1),
			start: 4 * time.Hour, lasts: time.Hour, trouble: plus(2),
			within: 30 * time.Minute, direction: "up",
		},
		{
			name: "a surge after a rounding error", tick: time.Minute, healthy: func(r *rand.Rand) signal {
				return func(time.Duration) float64 { return math.Nextafter(0.3, r.Float64()) }
			},
			start: 10 * time.Hour, lasts: 15 * time.Minute, after: time.Hour, trouble: plus(70),
			within: 5 * time.Minute, direction: "up", reason: processor.Recovered,
		},
	})
}

func TestAutoIsQuietOnWhatIsUsual(t *testing.T) {
	testAll(t, []scenario{
		{name: "weekends", healthy: visits(working), start: 2 * aWeek, after: 2 * aWeek},
		{name: "jobs that come late", healthy: job(aDay, 3*time.Hour, 25*time.Minute, 20*time.Minute, 30), start: 4 * aDay, after: aWeek},
		{name: "a short job, after it has missed a run", start: 11 * aDay, after: 47 * time.Hour, healthy: func(r *rand.Rand) signal {
			usual, begins := steady(5, 0.5)(r), time.Duration(r.IntN(20))*time.Hour
			return func(at time.Duration) float64 {
				if since := at%aDay - begins; since >= 0 && since < 15*time.Minute && at/aDay != 10 {
					return usual(at) + 40
				}
				return usual(at)
			}
		}},
		{name: "constants with gaps and rounding errors", tick: time.Minute, after: 23 * time.Hour, healthy: func(r *rand.Rand) signal {
			level := 100 * r.Float64()
			return func(time.Duration) float64 {
				return []float64{math.NaN(), math.Nextafter(level, 0), level}[min(r.IntN(30), 2)]
			}
		}},
	})
}

// These ten were written apart from the design, and first run once its constants were settled.
func TestAutoOnCasesThatItWasNotDesignedOn(t *testing.T) {
	testAll(t, []scenario{
		{
			name: "latency steps up for three hours", tick: time.Minute, healthy: load(120, 20, 5),
			start: 6*aDay + 11*time.Hour, lasts: 3 * time.Hour, after: 3 * time.Hour, trouble: plus(30),
			within: 30 * time.Minute, direction: "up", reason: processor.Recovered,
		},
		{
			name: "half the traffic is lost", alone: true, healthy: visits(working),
			start: 3*aWeek + 2*aDay + 14*time.Hour, lasts: 2 * time.Hour, after: 2 * aDay, trouble: times(0.5),
			within: 20 * time.Minute, direction: "down", reason: processor.Recovered,
		},
		{
			name: "free space drains", tick: 15 * time.Minute, healthy: load(800, 0, 4),
			start: 2 * aWeek, lasts: 4 * aDay, trouble: rising(-40),
			within: 2 * aDay, direction: "down",
		},
		{
			name: "the Sunday backup does not run", alone: true, healthy: job(aWeek, 6*aDay+time.Hour, 0, 2*time.Hour, 80),
			start: 4*aWeek + 6*aDay + time.Hour, lasts: 4 * time.Hour, trouble: instead(steady(5, 0.5)),
			within: 2 * time.Hour, direction: "down",
		},
		{
			name: "the spread falls to a tenth", tick: time.Minute, healthy: steady(30, 3),
			start: 3 * aDay, lasts: 6 * time.Hour, after: 2 * time.Hour, trouble: instead(steady(30, 0.3)),
			within: 3 * time.Hour, pattern: "quiet", reason: processor.Recovered,
		},
		{
			name: "rare errors become common", tick: time.Minute, healthy: counts(0.2),
			start: 3 * aDay, lasts: time.Hour, after: 2 * time.Hour, trouble: instead(counts(3)),
			within: 20 * time.Minute, direction: "up", reason: processor.Recovered,
		},
		{
			name: "a release costs half as much again", alone: true, healthy: visits(working),
			start: 3*aWeek + aDay + 10*time.Hour, lasts: 9 * aDay, trouble: times(1.5),
			within: time.Hour, direction: "up", reason: processor.Accepted,
		},
		{
			name: "an outage lasts through the night", healthy: visits(awake),
			start: 9*aDay + 15*time.Hour, lasts: 20 * time.Hour, after: 3 * aDay, trouble: times(0.02),
			within: 15 * time.Minute, direction: "down", reason: processor.Recovered,
		},
		{
			name: "memory is collected every few hours", start: 2 * aDay, after: 10 * aDay,
			healthy: func(r *rand.Rand) signal {
				used := 300 * r.Float64()
				return func(time.Duration) float64 {
					used += 4 + 2*r.NormFloat64()
					if used > 300+20*r.NormFloat64() {
						used = 0
					}
					return 200 + used
				}
			},
		},
		{
			name: "traffic grows by 2% a day", start: 2 * aWeek, after: 2 * aWeek,
			healthy: func(r *rand.Rand) signal {
				usual := visits(working)(r)
				return func(at time.Duration) float64 { return usual(at) * math.Pow(1.02, at.Hours()/24) }
			},
		},
	})
}

func TestAutoLearnsAWeeklyJob(t *testing.T) {
	const tick = 5 * time.Minute
	backup := job(aWeek, 6*aDay+70*time.Minute, 0, 2*time.Hour, 80)(seeded(1))
	f := fleet{tick: tick, patience: aWeek, steps: int(7 * aWeek / tick), streams: []series{func(step int) float64 {
		return backup(time.Duration(step) * tick)
	}}}
	events := f.run(t)
	if len(raisedIn(events, "", 0, int(aWeek/tick))) == 0 || len(raisedIn(events, "", int(3*aWeek/tick), f.steps)) > 1 {
		t.Errorf("want the first run raised, and not those from the fourth on: %v", events)
	}
}

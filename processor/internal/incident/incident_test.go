package incident

import (
	"encoding/hex"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/shiftwatch-stream/shiftwatch/internal/wire"
	"github.com/shiftwatch-stream/shiftwatch/internal/wire/pin"
)

const testDay = 288

// pagesIn gives a tracker lone incidents of random sizes in one way, about so many a day, and counts its pages.
func pagesIn(t *Tracker, random *rand.Rand, from, days int64, daily float64, size func() float64) (pages int) {
	for tick := from * testDay; tick < (from+days)*testDay; tick++ {
		var sightings []Sighting
		if random.Float64() < daily/testDay {
			s := Sighting{Alert: Alert{Stream: fmt.Sprint(tick)}, State: Instant, Since: tick}
			s.Sizes[Departure] = size()
			sightings = append(sightings, s)
		}
		for _, e := range t.Step(Tick{Number: tick, Decided: true, Judged: 1000}, sightings) {
			if e.Status == Raised && e.Page {
				pages++
			}
		}
	}
	return pages
}

func newTestTracker(pageEvery float64) *Tracker {
	return NewTracker(Options{Labels: []string{"host"}, GroupBy: []string{"host"}, Day: testDay, PageEvery: pageEvery * testDay, AlertChance: 1e-3})
}

// With one way, nothing is counted twice, so the rate should be met and not only bounded.
func TestRankingKeepsTheRateForAnyLawOfSizes(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for name, size := range map[string]func() float64{
		"Pareto":     func() float64 { return 1 + random.ExpFloat64() },
		"log-Pareto": func() float64 { return math.Exp(0.3 * random.ExpFloat64()) },
		"bounded":    func() float64 { return 2 + 3*random.Float64() },
	} {
		for _, every := range []float64{1.0 / 6, 1, 7} {
			const days = 1400
			pages, allowed := float64(pagesIn(newTestTracker(every), random, 0, days, 30, size)), days/every
			if pages > 1.1*allowed+3*math.Sqrt(allowed) || pages < allowed/3 { // ties are no pages, and bounded sizes tie
				t.Errorf("%s, one in %.2f days: %v pages, where %v are allowed", name, every, pages, allowed)
			}
		}
	}
}

func TestAnIncidentFarBeyondAllPrecedentPages(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	for _, days := range []int64{1, 5, 60} {
		tracker := newTestTracker(365)
		pagesIn(tracker, random, 0, days, 30, func() float64 { return 1 + 0.3*random.ExpFloat64() })
		s := Sighting{Alert: Alert{Stream: "far"}, State: Began}
		s.Sizes[Departure] = 12
		events := tracker.Step(Tick{Number: days * testDay, Decided: true}, []Sighting{s})
		if e := events[len(events)-1]; !e.Page {
			t.Errorf("after %d days: %+v", days, e)
		}
	}
}

func TestAQuietMonthIsNoLicenceForABadDay(t *testing.T) {
	random, tracker := rand.New(rand.NewPCG(3, 3)), newTestTracker(1)
	pagesIn(tracker, random, 0, 35, 1, func() float64 { return 1 + 0.1*random.ExpFloat64() })
	if pages := pagesIn(tracker, random, 35, 1, 200, func() float64 { return 5 }); pages < 1 || pages > enough {
		t.Errorf("%d pages", pages)
	}
}

// The tracker is a part of the aggregator's checkpoint, and has its version. No two of these numbers are equal.
func TestEveryFieldOfATrackerIsPinned(t *testing.T) {
	in := &incident{
		id: "a", began: 1, since: 2, takesUntil: 3, pagedAt: 36, outdoneAt: 37, wide: true, worst: "c", first: "d",
		labels: map[string]string{"e": "f"}, routeBy: map[string]string{"g": "h"},
		grades: [ways]grade{5, 6, 7, 8, 9, 10}, onceIn: 11, way: Silence, outcome: Accepted,
	}
	s := &seat{incident: in, group: "i", began: 12, lastRaised: 13, lastOpen: 14, open: 1, blame: 15, silentSince: 32}
	in.seats = []*seat{s}
	specimen := &Tracker{
		now: 16, incidents: []*incident{in}, seats: map[string]*seat{"i": s}, alerts: seating{},
		stirs:    breadth{recent: []stir{{"l", "m", 17, 18}}, ticks: 19, rate: 20, dispersion: 21},
		raisings: breadth{ticks: 22, rate: 23, dispersion: 24},
		rollout:  breadth{ticks: 33, rate: 34, dispersion: 35},
		past:     past{days: []day{{first: 25, last: 26, incidents: 27, total: [ways]int{28, 29}, strongest: [ways][]tally{Rise: {{30, 31}}}}}},
	}
	in.members.Set("b", 4)
	specimen.alerts.put(Alert{"j", "k"}, s)
	encode := func(t *Tracker) []byte {
		c := wire.Writer(nil)
		t.Code(c)
		return c.Written()
	}
	read, c := NewTracker(Options{}), wire.Reader(encode(specimen))
	read.Code(c)
	if err := c.Done(); err != nil {
		t.Fatal(err)
	}
	pin.Text(t, "tracker", 2, hex.Dump(encode(specimen)))
	pin.Text(t, "tracker", 2, hex.Dump(encode(read)))
}

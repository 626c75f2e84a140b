package incident

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/shiftwatch-stream/shiftwatch/internal/wire"
)

// randomSightings moves the open alerts of 12 hosts on by a step. Each that is not open begins with the given chance.
func randomSightings(random *rand.Rand, open map[Alert]bool, chance float64) (sightings []Sighting) {
	for i := range 48 {
		s := Sighting{Alert: Alert{[]string{"change", KindSilence}[i%2], fmt.Sprintf("h%d/m%d", i/4, i/2%2)}, Outcome: Recovered}
		s.Sizes[Way(random.IntN(4))] = 2 * random.ExpFloat64()
		switch {
		case open[s.Alert] && (chance == 0 || random.IntN(12) == 0):
			s.State = Ended
			delete(open, s.Alert)
		case open[s.Alert]:
			s.State = Lasts
		case random.Float64() < chance:
			s.State = []State{Stirred, Began, Instant}[random.IntN(3)]
			open[s.Alert] = s.State == Began
		default:
			continue
		}
		sightings = append(sightings, s)
	}
	return sightings
}

func restored(t *testing.T, tracker *Tracker) *Tracker {
	written, fresh := wire.Writer(nil), NewTracker(tracker.Options)
	tracker.Code(written)
	read := wire.Reader(written.Written())
	fresh.Code(read)
	if err := read.Done(); err != nil {
		t.Fatal(err)
	}
	return fresh
}

func TestEachIncidentIsRaisedAndClearedOnceWhateverTheRestarts(t *testing.T) {
	outcomes := map[Outcome]int{}
	for seed := range uint64(40) {
		random := rand.New(rand.NewPCG(seed, 4))
		o := Options{Labels: []string{"host", "metric"}, GroupBy: []string{"host"}[:seed%2], Day: 100, PageEvery: 10, AlertChance: 1e-3}
		steady, restarted, alerts := NewTracker(o), NewTracker(o), map[Alert]bool{}
		last := map[string]Event{}
		tick := Tick{Live: 24, Judged: 24}
		for step := range 330 {
			chance := []float64{0.004, 0.004, 0.004, 0.3}[random.IntN(3)+random.IntN(30)/29]
			tick.Decided = random.IntN(10) > 0
			if step >= 300 {
				chance, tick.Decided = 0, true
			}
			if tick.Decided {
				tick.Number++
			}
			sightings := randomSightings(random, alerts, chance)
			again := slices.Clone(sightings)
			events := steady.Step(tick, sightings)
			restarted = restored(t, restarted)
			if got, want := fmt.Sprint(restarted.Step(tick, again), again), fmt.Sprint(events, sightings); got != want {
				t.Fatalf("seed %d, step %d: after a restart\n%s, want\n%s", seed, step, got, want)
			}
			for _, e := range events {
				before, known := last[e.ID]
				if known == (e.Status == Raised) || before.Status == Cleared || before.Page && !e.Page {
					t.Fatalf("seed %d: %+v after %+v", seed, e, before)
				}
				last[e.ID] = e
			}
			for _, s := range sightings {
				if _, known := last[s.Incident]; !known && s.State != Stirred {
					t.Fatalf("seed %d: %+v is in no incident that was raised", seed, s)
				}
			}
		}
		for _, e := range last {
			if e.Status != Cleared || len(steady.alerts)+len(steady.seats) > 0 {
				t.Fatalf("seed %d: %+v is left, with %d alerts and %d seats", seed, e, len(steady.alerts), len(steady.seats))
			}
			outcomes[e.Outcome]++
		}
	}
	if outcomes[Merged] < 100 || outcomes[Recovered] < 100 {
		t.Errorf("too few incidents to mean much: %v", outcomes)
	}
}

package gather

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/shiftwatch-stream/shiftwatch/internal/point"
)

func TestATickGivesWhatALookAtEveryStreamWould(t *testing.T) {
	kinds := []point.Point{{Kind: point.Gauge}, {Kind: point.Counter}, {Kind: point.Event, Reduce: point.Count}, {Kind: point.Event, Reduce: point.Max}}
	for seed := range uint64(10) {
		run := func(prepare func(*Gatherer)) (events []string) {
			random, g := rand.New(rand.NewPCG(seed, 1)), New(options(seed%2 == 0))
			for tick := range int64(600) {
				for range random.IntN(8) {
					number := int(tick/4) + random.IntN(40)
					p := kinds[number%len(kinds)]
					p.Series, p.Empty = uint64(random.IntN(3)), random.IntN(20) == 0
					g.Add(firstTick+tick, fmt.Append(nil, number), &p, nanos(float64(60*tick)+59*random.Float64()), float64(tick))
				}
				prepare(g)
				g.Close(firstTick+tick, func(v Value) { events = append(events, fmt.Sprint(v)) }, func(*Part) {})
				events = append(events, fmt.Sprint(len(g.byKey), g.series, g.zeroed))
			}
			return events
		}
		plain := run(func(g *Gatherer) {
			for _, s := range g.byKey {
				g.due.Set(s.place, atOnce)
			}
		})
		if !slices.Equal(run(func(*Gatherer) {}), plain) {
			t.Errorf("seed %d: the values differ from the plain twin's", seed)
		}
	}
}

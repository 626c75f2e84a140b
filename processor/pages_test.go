package processor_test

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/processor"
)

var pageSeeds = flag.Uint64("pages.seeds", 1, "for how many seeds to simulate each noise")

// noises are fleets whose days are alike, and on which the detector's assumptions fail. Each returns the next tick.
var noises = map[string]func(random *rand.Rand, streams int) func() []float64{
	// Pareto ratios of either sign, with no variance.
	"heavy tails": func(random *rand.Rand, streams int) func() []float64 {
		return func() (values []float64) {
			for range streams {
				values = append(values, 100*math.Pow(random.Float64()/random.Float64(), 0.1)+random.NormFloat64()/random.NormFloat64())
			}
			return values
		}
	},
	// Bursts that last, on one host or on many, and that set off further bursts.
	"clusters": func(random *rand.Rand, streams int) func() []float64 {
		shocks, excitement := make([]float64, streams), 0.0
		return func() (values []float64) {
			excitement *= 0.9
			if random.Float64() < 0.1+excitement {
				excitement += 0.06
				first, count := random.IntN(streams), int(2/random.Float64())
				size := random.NormFloat64() * math.Exp(random.NormFloat64())
				for i := range min(count, streams) {
					shocks[(first+i)%streams] += size
				}
			}
			for i := range shocks {
				values = append(values, 100*math.Exp(min(shocks[i], 20))+random.NormFloat64())
				shocks[i] *= 0.7
			}
			return values
		}
	},
}

// pagesADay runs a noise for 12 weeks, and returns the pages a day after the first week at each page_every.
func pagesADay(t *testing.T, next func() []float64, every []time.Duration) (pages []float64, incidents float64) {
	const tick, days, learning = 15 * time.Minute, 84, 7
	m := perHost(monitorOf("auto"))
	m.Tick, m.Grace, m.Change.Patience = tick, tick, 4*time.Hour
	records, aggregators := make([]record, len(every)), make([]*processor.Aggregator, len(every))
	var err error
	for i := range every {
		m.Incidents = &processor.Incidents{PageEvery: every[i]}
		aggregators[i], err = processor.NewAggregator(m, 1, records[i].emit)
		must(t, err)
	}
	worker, err := processor.NewWorker(m, processor.WorkerOptions{Emit: func(s *processor.Summary) {
		data, _ := s.AppendBinary(nil)
		for _, a := range aggregators {
			var own processor.Summary
			must(t, own.UnmarshalBinary(data))
			a.Add(&own)
		}
	}})
	must(t, err)
	for minute := 0.0; minute < days*24*60; minute += tick.Minutes() {
		var b processor.Batch
		for i, value := range next() {
			b.Add(at(fmt.Sprintf("h%d/m%d", i/2, i%2), minute, value))
		}
		worker.Observe(&b)
	}
	for i := range every {
		counted := slices.DeleteFunc(records[i].incidents(t), func(d processor.Decision) bool { return d.Time.Before(epoch.AddDate(0, 0, learning)) })
		pages, incidents = append(pages, float64(len(pagesOf(counted)))/(days-learning)), float64(len(counted))/(days-learning)
	}
	return pages, incidents
}

func TestPagesKeepToTheirRateWhateverTheNoise(t *testing.T) {
	if testing.Short() {
		t.Skip("a long run")
	}
	every := []time.Duration{4 * time.Hour, 24 * time.Hour, 7 * 24 * time.Hour}
	for name, noise := range noises {
		mean, incidents := make([]float64, len(every)), 0.0
		for seed := range *pageSeeds {
			pages, all := pagesADay(t, noise(rand.New(rand.NewPCG(seed, 9)), 80), every)
			for i := range pages {
				mean[i] += pages[i] / float64(*pageSeeds)
			}
			incidents += all / float64(*pageSeeds)
		}
		t.Logf("%s: %.1f incidents a day, of which %.2f are pages at %v", name, incidents, mean, every)
		if incidents < 6 {
			t.Errorf("%s has too few incidents to need rationing", name)
		}
		for i := range every {
			// The upper limit allows two Poisson deviations. The lower one catches a ranking that never pages.
			allowed := float64(24*time.Hour) / float64(every[i])
			if mean[i] > allowed+2*math.Sqrt(allowed/77/float64(*pageSeeds)) || mean[i] < allowed/4 {
				t.Errorf("%s: %.2f pages a day at %v", name, mean[i], every[i])
			}
		}
	}
}

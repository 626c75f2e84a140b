package precedent

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

var hourly = NewPace(time.Hour)

func TestTheUnitIsWhatOneHourInTenReached(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var p Peaks
	var all []float64
	for range remembered {
		all = append(all, random.ExpFloat64())
		p.Add(hourly, all[len(all)-1], 1, false)
	}
	slices.Sort(all)
	if got, want := p.Unit(), all[remembered-kept]; math.Abs(got/want-1) > 1e-5 {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestThePastIsForgotten(t *testing.T) {
	var p Peaks
	for hour := range 3 * remembered {
		p.Add(hourly, float64(1+99*(1-min(hour/remembered, 1))), 1, false)
		if hour == remembered+100 && p.Unit() != 100 {
			t.Errorf("too soon: the unit is %v", p.Unit())
		}
	}
	if p.Unit() != 1 || p.Record() != 1 {
		t.Errorf("the unit is %v, and the record %v", p.Unit(), p.Record())
	}
}

// The logarithms of a Pareto law of index 2 have a mean excess of 1/2, and one value in x² is above x.
func TestTheTailOfAParetoLaw(t *testing.T) {
	const runs = 300
	random := rand.New(rand.NewPCG(1, 2))
	var width, censoredWidth, chance float64
	for range runs {
		var p Peaks
		for range remembered {
			p.Add(hourly, math.Exp(random.ExpFloat64()/2), 1, false)
		}
		tail := p.Tail(hourly, 1e-9, 0)
		width += tail.Width / runs
		censoredWidth += p.Tail(hourly, 1e-9, 0.3).Width / runs
		chance += 1 / tail.Rarity(math.Log(10/p.Unit())) / runs
	}
	if math.Abs(width-0.5) > 0.04 || math.Abs(censoredWidth-0.5) > 0.04 || math.Abs(chance-0.01) > 0.004 {
		t.Errorf("widths %v and %v, and a chance of %v above 10", width, censoredWidth, chance)
	}
}

func TestALastingExcursionIsOnePeak(t *testing.T) {
	var p Peaks
	for range 100 {
		p.Add(hourly, 1, 1, false)
	}
	for hour := range 12 {
		p.Add(hourly, 50, 1, hour < 11)
	}
	if p.Record() != 1 || p.sizes[0].value() != 50 {
		t.Errorf("got %+v", p)
	}
}

func TestARoutineIsWhatHappenedTwice(t *testing.T) {
	var r Routine
	var atNoon, atNight []float64
	for slot := range int64(4 * 48) {
		size := 1.0
		if slot%48 == 24 || slot == 4 {
			size = 100
		}
		switch usual := r.Step(slot, 48, size); slot % 48 {
		case 25:
			atNoon = append(atNoon, usual)
		case 4:
			atNight = append(atNight, usual)
		}
	}
	if atNoon[0] > 1 || atNoon[3] < 90 || slices.Max(atNight) > 1 {
		t.Errorf("just after noon %v, and at night %v", atNoon, atNight)
	}
}

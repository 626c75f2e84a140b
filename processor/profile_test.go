package processor_test

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/processor"
)

func TestTheFirstOverrideThatSelectsAStreamCounts(t *testing.T) {
	m := perHost(monitorOf("auto"))
	m.Change.Patience, m.Change.MinChange = 30*24*time.Hour, 100
	m.Change.Overrides = []processor.Override{
		{Where: processor.Where{"metric": "*errors*"}, Direction: "up", MinChange: new(0.0)},
		{Where: processor.Where{"host": "a"}, MinShare: new(0.05)},
	}
	moves := map[string]float64{"a/errors_up": 40, "a/errors_down": -40, "a/cpu": -40, "b/cpu": -40, "b/memory": -400}
	random := rand.New(rand.NewPCG(5, 5))
	var observations []processor.Observation
	for tick := range 610 {
		for _, stream := range slices.Sorted(maps.Keys(moves)) {
			value := 500 + random.NormFloat64()
			if tick >= 600 {
				value += moves[stream]
			}
			observations = append(observations, at(stream, float64(tick), value))
		}
	}
	var raised []string
	for _, d := range runAll(t, m, observations...).decisions {
		raised = append(raised, d.Stream)
	}
	slices.Sort(raised)
	equal(t, "the streams raised", raised, []string{"a/cpu", "a/errors_up", "b/memory"})
}

func TestTheWayBackFromADipIsNoRise(t *testing.T) {
	m := perHost(monitorOf("auto"))
	m.Change.Direction, m.Incidents = "up", processor.NewIncidents()
	for _, d := range runAll(t, m, fleetWith(1, 10, 2030, fault{2000, 2020, func(int, int) bool { return true }, -9})...).decisions {
		if d.Status == processor.Raised && !d.Time.Before(epoch.Add(2000*time.Minute)) {
			t.Errorf("%s %s was raised at %v", d.Kind, d.Stream, d.Time)
		}
	}
}

// A period for one family must do to it what the same period for everyone would, and nothing to the others.
func TestAPeriodHoldsForTheStreamsThatItSelects(t *testing.T) {
	for _, missing := range []string{"skip", "zero"} {
		plain := perHost(monitorOf("gaussian"))
		plain.Missing, plain.SilenceAfter, plain.ForgetAfter, plain.Change.Alpha = missing, 4*time.Minute, 12*time.Minute, 0.05
		everyone, some := ignoring(plain, 20, 45, 61, 63, 80, 84), ignoring(plain, 20, 45, 61, 63, 80, 84)
		for i := range *some.Ignore {
			(*some.Ignore)[i].Where = processor.Where{"host": "*2"}
		}
		observations := raggedFamilies(rand.New(rand.NewPCG(6, 6)), 4, 120)
		of := func(m processor.Monitor, selected bool) []string {
			return slices.DeleteFunc(runAll(t, m, observations...).brief(), func(line string) bool { return strings.Contains(line, "h2/") != selected })
		}
		equal(t, fmt.Sprint("with ", missing, ", the selected streams' decisions"), of(some, true), of(everyone, true))
		equal(t, fmt.Sprint("with ", missing, ", the others' decisions"), of(some, false), of(plain, false))
		if slices.Equal(of(plain, true), of(everyone, true)) {
			t.Error("the periods change nothing")
		}
	}
}

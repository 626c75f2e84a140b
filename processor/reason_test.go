package processor_test

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// clearings returns each clearing as kind, stream and reason.
func (r *record) clearings() (lines []string) {
	for _, d := range r.decisions {
		if d.Status == processor.Cleared {
			lines = append(lines, fmt.Sprintf("%s %s %s", d.Kind, d.Stream, d.Reason))
		}
	}
	return lines
}

func TestEveryClearingHasAReasonAndNothingElseHas(t *testing.T) {
	forEveryMethod(t, func(t *testing.T, m processor.Monitor, _ []string) {
		plain := runAll(t, m, traffic(m)...)
		m.All = true
		all := runAll(t, m, traffic(m)...)
		for _, d := range all.decisions {
			if (d.Status == processor.Cleared) != (d.Reason != "") {
				t.Fatalf("%s %s with the reason %q", d.Kind, d.Status, d.Reason)
			}
		}
		equal(t, "reasons where every test is reported", all.clearings(), plain.clearings())
	})
}

func TestASilenceEndsWithAValueOrWithItsStream(t *testing.T) {
	m := monitorOf("gaussian")
	m.SilenceAfter, m.ForgetAfter = 2*time.Minute, 8*time.Minute
	observations := []processor.Observation{at("back", 0, 0), at("lost", 0, 0)}
	for minute := range 12 {
		observations = append(observations, at("steady", float64(minute), 0))
		if minute >= 5 {
			observations = append(observations, at("back", float64(minute), 0))
		}
	}
	equal(t, "clearings", runAll(t, m, observations...).clearings(), []string{"silence back recovered", "silence lost gone"})
}

func TestADetectorThatRelearnsAcceptsALastingChange(t *testing.T) {
	m := monitorOf("conformal")
	m.Change.Patience = 1000 * time.Hour
	random := rand.New(rand.NewPCG(4, 4))
	var observations []processor.Observation
	for minute := range 700 {
		lasting, passing := random.NormFloat64(), random.NormFloat64()
		if minute >= 500 {
			lasting += 10
		}
		if minute >= 560 && minute < 570 {
			passing += 10
		}
		observations = append(observations, at("lasting", float64(minute), lasting), at("passing", float64(minute), passing))
	}
	equal(t, "clearings", runAll(t, m, observations...).clearings(), []string{"change lasting accepted", "change passing recovered"})
}

func TestAnOutbreakEndsWithItsValuesOrItsStreams(t *testing.T) {
	m := processor.NewMonitor("test", time.Minute)
	m.Outbreak = processor.NewOutbreak()
	m.Outbreak.SetAside, m.Outbreak.Identify, m.Outbreak.Alpha = false, "bonferroni", 0.03
	for _, c := range []struct {
		remaining int      // streams after the outbreak; the last one had it
		want      []string // for the test itself, and for that stream
	}{
		{20, []string{"recovered", "recovered"}},
		{19, []string{"recovered", "gone"}},
		{1, []string{"gone", "gone"}},
	} {
		random := rand.New(rand.NewPCG(6, 6))
		var observations []processor.Observation
		for minute := range 20 {
			for i := range 20 {
				o := at(fmt.Sprint("s", i), float64(minute), random.NormFloat64())
				if i == 19 && minute < 10 {
					o.Value += 20
				}
				if minute < 10 || i < c.remaining {
					observations = append(observations, o)
				}
			}
		}
		last := map[string]string{}
		for _, d := range runAll(t, m, observations...).decisions {
			last[d.Stream] = string(d.Reason)
		}
		equal(t, fmt.Sprint("reasons with ", c.remaining), []string{last[""], last["s19"]}, c.want)
	}
}

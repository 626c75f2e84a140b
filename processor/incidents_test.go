package processor_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// fault changes the value of some streams, which is otherwise 100 with a noise of 1.
type fault struct {
	from, to int // ticks
	streams  func(host, metric int) bool
	offset   float64
}

func stream(host, metric int) func(int, int) bool {
	return func(h, m int) bool { return h == host && m == metric }
}

func withIncidents(detector string) processor.Monitor {
	m := perHost(monitorOf(detector))
	m.Change.Patience, m.Incidents = 30*24*time.Hour, processor.NewIncidents()
	if detector == "gaussian" {
		m.Change.Mean, m.Change.Patience = new(100.0), 3650*24*time.Hour
	}
	return m
}

// fleetWith returns hosts with three metrics each.
func fleetWith(seed uint64, hosts, ticks int, faults ...fault) (observations []processor.Observation) {
	random := rand.New(rand.NewPCG(seed, 3))
	for tick := range ticks {
		for i := range 3 * hosts {
			value := 100 + random.NormFloat64()
			for _, f := range faults {
				if tick >= f.from && tick < f.to && f.streams(i/3, i%3) {
					value += f.offset
				}
			}
			observations = append(observations, at(fmt.Sprintf("h%d/m%d", i/3, i%3), float64(tick), value))
		}
	}
	return observations
}

// incidents returns the last decision of each incident, in the order in which they were raised. It holds the decisions
// to what every consumer relies on.
func (r *record) incidents(t testing.TB) (last []processor.Decision) {
	t.Helper()
	place, ids := map[string]int{}, map[string]bool{}
	for _, d := range r.decisions {
		if ids[d.ID()] || d.Incident == "" {
			t.Fatalf("a repeated id, or no incident: %+v", d)
		}
		ids[d.ID()] = true
		if d.Kind != processor.KindIncident {
			continue
		}
		i, known := place[d.Incident]
		if known == (d.Status == processor.Raised) || (d.Reason != "") != (d.Status == processor.Cleared) || len(d.Members) != min(d.Flagged, 20) {
			t.Fatalf("out of turn, or not whole: %+v", d)
		}
		if !known {
			place[d.Incident], last = len(last), append(last, d)
			continue
		}
		if last[i].Status == processor.Cleared || last[i].Severity == processor.Page && d.Severity != processor.Page {
			t.Fatalf("%+v\nafter %+v", d, last[i])
		}
		last[i] = d
	}
	for _, d := range r.decisions {
		if _, known := place[d.Incident]; !known {
			t.Fatalf("its incident was never raised: %+v", d)
		}
	}
	return last
}

func pagesOf(incidents []processor.Decision) []processor.Decision {
	return slices.DeleteFunc(slices.Clone(incidents), func(d processor.Decision) bool { return d.Severity != processor.Page })
}

func describe(incidents []processor.Decision) (lines []string) {
	for _, d := range incidents {
		lines = append(lines, fmt.Sprintf("%s %s %v %v", d.Status, d.Reason, d.Labels, d.Members))
	}
	return lines
}

func TestAGroupsAlertsThatOverlapAreOneIncidentWithTheLargestFirst(t *testing.T) {
	r := runAll(t, withIncidents("gaussian"), fleetWith(1, 8, 400,
		fault{100, 110, stream(1, 0), 6}, fault{108, 120, stream(1, 2), 60}, fault{104, 110, stream(2, 1), -9}, fault{300, 310, stream(1, 0), 6},
	)...)
	equal(t, "incidents", describe(r.incidents(t)), []string{
		"cleared recovered map[host:h1] [h1/m2 h1/m0]",
		"cleared recovered map[host:h2 metric:m1] [h2/m1]",
		"cleared recovered map[host:h1 metric:m0] [h1/m0]",
	})
	updated := slices.IndexFunc(r.decisions, func(d processor.Decision) bool { return d.Status == processor.Updated && d.Members[0] == "h1/m2" })
	if updated < 0 || !r.decisions[updated].Time.Equal(epoch.Add(108*time.Minute)) {
		t.Errorf("the new first member was not told at once: %v", r.brief())
	}
}

func TestWithNoGroupsAlertsAreGroupedByTimeAlone(t *testing.T) {
	m := withIncidents("gaussian")
	m.Incidents.GroupBy = []string{}
	r := runAll(t, m, fleetWith(1, 8, 200, fault{100, 110, stream(1, 0), 9}, fault{104, 110, stream(2, 0), 30})...)
	equal(t, "incidents", describe(r.incidents(t)), []string{"cleared recovered map[metric:m0] [h2/m0 h1/m0]"})
}

func TestANewMonitorPagesForAPlainOutageOnItsFirstDay(t *testing.T) {
	for _, every := range []time.Duration{4 * time.Hour, 24 * time.Hour, 7 * 24 * time.Hour, 30 * 24 * time.Hour} {
		for seed := range uint64(3) {
			m := withIncidents("auto")
			m.Change.Patience, m.Incidents.PageEvery = 0, every
			pages := pagesOf(runAll(t, m, fleetWith(seed, 30, 305, fault{300, 400, stream(4, 1), -100})...).incidents(t))
			if n := len(pages); n == 0 || n > 2 || pages[n-1].Members[0] != "h4/m1" || pages[n-1].OnceIn < every {
				t.Errorf("with page_every %v and seed %d, the pages are %v", every, seed, describe(pages))
			}
		}
	}
}

func TestOneFaultOnManyHostsIsOnePage(t *testing.T) {
	for _, detector := range []string{"auto", "gaussian"} {
		for _, hosts := range []int{6, 15, 60} {
			r := runAll(t, withIncidents(detector), fleetWith(2, 60, 800, fault{600, 620, func(h, m int) bool { return h < hosts && m == 1 }, 15})...)
			pages := pagesOf(r.incidents(t))
			if len(pages) != 1 || pages[0].Flagged < hosts || pages[0].Status != processor.Cleared {
				t.Errorf("%s, %d hosts: the pages are %v", detector, hosts, describe(pages))
			}
		}
	}
}

func TestAFaultThatSpreadsFromOneHostIsOnePage(t *testing.T) {
	var faults []fault
	for host := range 40 {
		faults = append(faults, fault{600 + min(host, 3), 620, stream(host, 0), -100})
	}
	r := runAll(t, withIncidents("auto"), fleetWith(2, 60, 640, faults...)...)
	pages := pagesOf(r.incidents(t))
	if len(pages) == 1 && pages[0].RouteBy["host"] != "" {
		t.Errorf("it was never told as wide: %+v", pages[0])
	}
	if len(pages) != 1 || pages[0].Flagged < 40 || !pages[0].Since.Equal(epoch.Add(600*time.Minute)) {
		t.Errorf("pages: %v", describe(pages))
	}
}

func TestARolloutBecomesOneIncident(t *testing.T) {
	for _, pace := range []int{1, 2, 4} {
		var faults []fault
		for host := range 30 {
			faults = append(faults, fault{600 + pace*host, 800, stream(host, 0), -100})
		}
		all := runAll(t, withIncidents("auto"), fleetWith(2, 60, 740, faults...)...).incidents(t)
		open := slices.DeleteFunc(slices.Clone(all), func(d processor.Decision) bool { return d.Status == processor.Cleared })
		if len(open) != 1 || open[0].Severity != processor.Page || len(pagesOf(all)) > 4 {
			t.Errorf("a host in %d ticks: %v", pace, describe(all))
		}
	}
}

// without leaves out a host's observations from one tick up to another.
func without(observations []processor.Observation, host string, from, to float64) []processor.Observation {
	return slices.DeleteFunc(observations, func(o processor.Observation) bool {
		return strings.HasPrefix(string(o.Stream), host) && o.Time >= at("", from, 0).Time && o.Time < at("", to, 0).Time
	})
}

func TestAnOpenPageDoesNotHideAnOutageInItsGroup(t *testing.T) {
	m := withIncidents("gaussian")
	m.SilenceAfter = 3 * time.Minute
	alone, wide := fault{100, 420, stream(3, 0), 5}, fault{100, 110, func(_, m int) bool { return m == 0 }, 12}
	for name, observations := range map[string][]processor.Observation{
		"the same stream falls":      fleetWith(6, 30, 420, alone, fault{400, 420, stream(3, 0), -100}),
		"another falls":              fleetWith(6, 30, 420, alone, fault{400, 420, stream(3, 1), -100}),
		"the host dies":              without(fleetWith(6, 30, 420, alone), "h3/", 400, 420),
		"it falls after a wide page": fleetWith(6, 30, 420, alone, wide, fault{400, 420, stream(3, 1), -100}),
		"it dies after a wide page":  without(fleetWith(6, 30, 420, alone, wide), "h3/", 400, 420),
	} {
		pages := pagesOf(runAll(t, m, observations...).incidents(t))
		if len(pages) != 2 || pages[1].Labels["host"] != "h3" || pages[1].Time.Before(epoch.Add(400*time.Minute)) {
			t.Errorf("where %s, the pages are %v", name, describe(pages))
		}
	}
}

func TestASilenceThatOutlastsTheUsualOnesIsAPage(t *testing.T) {
	m := withIncidents("gaussian")
	m.SilenceAfter = 3 * time.Minute
	observations := fleetWith(6, 4, 3000)
	for from := 100.0; from < 2800; from += 200 {
		observations = without(observations, "h1/", from, from+8)
	}
	all := runAll(t, m, without(observations, "h2/", 2850, 3000)...).incidents(t)
	if n := len(all); all[n-2].Severity != processor.Notice || all[n-1].Severity != processor.Page {
		t.Errorf("the last two incidents: %+v", all[n-2:])
	}
}

func TestTurningATestOffClearsItsAlertsAndTheirIncident(t *testing.T) {
	m := withIncidents("gaussian")
	m.Change.Global = true
	p, observations := newPipeline(t, m, 2), fleetWith(9, 4, 60, fault{10, 60, stream(1, 1), 20})
	p.observe(observations[:360]...)
	p.monitor.Change, p.monitor.Anomaly = nil, processor.NewAnomaly()
	must(t, p.restore(p.save()))
	p.observe(observations[360:]...)
	var got []string
	for _, d := range p.decisions {
		if d.Status == processor.Cleared {
			got = append(got, fmt.Sprint(d.Kind, " ", d.Reason))
		}
	}
	equal(t, "the clearings", got, []string{"change disabled", "global disabled", "incident gone"})
}

func TestEarlierIncidentsAreMergedIntoTheWideOne(t *testing.T) {
	m := withIncidents("gaussian")
	m.Incidents.PageEvery = 3650 * 24 * time.Hour // so that the first is no page, which would itself be widened
	r := runAll(t, m, fleetWith(3, 30, 320,
		fault{295, 320, stream(0, 0), 4}, fault{301, 320, func(h, m int) bool { return h > 0 && m == 0 }, 30},
	)...)
	all := r.incidents(t)
	if len(all) != 2 || all[0].Reason != processor.Merged || all[0].MergedInto != all[1].Incident || all[1].Flagged != 30 || all[1].Labels["metric"] != "m0" {
		t.Errorf("incidents: %v", describe(all))
	}
}

func TestThinTroubleIsAnIncidentThoughNoStreamAlerts(t *testing.T) {
	for detector, offset := range map[string]float64{"gaussian": 1.5, "auto": 2.5} {
		m := withIncidents(detector)
		m.Change.Patience = 3650 * 24 * time.Hour
		r := runAll(t, m, fleetWith(4, 200, 640, fault{600, 604, func(h, m int) bool { return m == 0 && h%2 == 0 }, offset})...)
		all := r.incidents(t)
		if len(all) != 1 || all[0].Flagged < 20 || all[0].Reason != processor.Recovered || slices.ContainsFunc(r.decisions, isChange) {
			t.Errorf("%s: %v", detector, r.brief())
		}
	}
}

func isChange(d processor.Decision) bool { return d.Kind == processor.KindChange }

func TestOneLargeGroupIsNoWideTrouble(t *testing.T) {
	m := withIncidents("gaussian")
	m.Incidents.GroupBy = []string{"metric"}
	all := runAll(t, m, fleetWith(5, 100, 120, fault{100, 120, func(_, m int) bool { return m < 2 }, 20})...).incidents(t)
	if len(all) != 2 || all[0].Labels["metric"] != "m0" || all[1].Labels["metric"] != "m1" {
		t.Errorf("incidents: %v", describe(all))
	}
}

func TestAGroupThatIsNeverQuietCanPageAgainTheNextDay(t *testing.T) {
	r := runAll(t, withIncidents("gaussian"), fleetWith(7, 2, 1700, fault{100, 1700, stream(0, 0), 30}, fault{1690, 1700, stream(0, 1), -100})...)
	if pages := pagesOf(r.incidents(t)); len(pages) != 2 || pages[1].Members[0] != "h0/m1" {
		t.Errorf("pages: %v", describe(pages))
	}
}

func TestATopicThatStopsIsOnePage(t *testing.T) {
	for _, hosts := range []int{3, 30} {
		m := withIncidents("gaussian")
		m.SilenceAfter = 3 * time.Minute
		p := newPipeline(t, m, 3)
		p.observe(fleetWith(8, hosts, 50)...)
		for _, quiet := range []time.Duration{2 * time.Minute, 3 * time.Minute, 10 * time.Minute} {
			for _, w := range p.workers {
				w.Idle(epoch.Add(49*time.Minute+quiet), quiet)
			}
		}
		open := slices.DeleteFunc(slices.Collect(p.aggregator.Open), func(d processor.Decision) bool { return d.Kind != processor.KindIncident })
		if len(open) != 1 || open[0].Severity != processor.Page || open[0].Flagged != 3*hosts {
			t.Fatalf("%d hosts: %v", hosts, describe(open))
		}
		p.observe(fleetWith(8, hosts, 80)[3*hosts*60:]...)
		if pages := pagesOf(p.incidents(t)); len(pages) != 1 || pages[0].Reason != processor.Recovered {
			t.Errorf("%d hosts, after they have come back: %v", hosts, describe(pages))
		}
	}
}

func TestIncidentsCanBeTurnedOnAndOffUnderAnOpenAlert(t *testing.T) {
	m := withIncidents("gaussian")
	m.Incidents = nil
	p := newPipeline(t, m, 2)
	observations := fleetWith(9, 4, 90, fault{10, 90, stream(1, 1), 20})
	for i, incidents := range []*processor.Incidents{nil, processor.NewIncidents(), nil} {
		p.monitor.Incidents = incidents
		must(t, p.restore(p.save()))
		p.observe(observations[i*360 : (i+1)*360]...)
	}
	var got []string
	for _, d := range p.decisions {
		if d.Status != processor.Updated {
			got = append(got, strings.TrimSpace(fmt.Sprintf("%s %s %s", d.Kind, d.Status, d.Reason)))
		}
	}
	equal(t, "decisions", got, []string{"change raised", "incident raised", "incident cleared disabled"})
}

package processor_test

import (
	"bytes"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/label"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// perHost gives the monitor the labels host and metric, and a family for each host.
func perHost(m processor.Monitor) processor.Monitor {
	m.Change = new(*m.Change)
	m.Labels, m.Change.Per = &[]string{"host", "metric"}, []string{"host"}
	return m
}

// raggedFamilies returns hosts of several sizes, which start late and fall quiet as a whole, and whose streams
// have gaps, changes and ends.
func raggedFamilies(random *rand.Rand, hosts, ticks int) (observations []processor.Observation) {
	for tick := range ticks {
		for host := range hosts {
			if tick < 7*host || random.IntN(6) == 0 && tick < ticks-1 {
				continue
			}
			for metric := range 1 + 2*host {
				value := random.NormFloat64()
				if (tick+11*metric+5*host)%40 < 5 {
					value += 2.5
				}
				if metric == 0 || random.IntN(5) > 0 && (tick/20+metric)%4 != 0 {
					observations = append(observations, at(fmt.Sprintf("h%d/m%d", host, metric), float64(tick), value))
				}
			}
		}
	}
	return observations
}

func TestAFamilysDecisionsAreThoseThatItGetsAlone(t *testing.T) {
	const hosts = 4
	compared := map[processor.Kind]int{}
	for seed := range uint64(150) {
		random := rand.New(rand.NewPCG(seed, 14))
		pick := func(choices ...string) string { return choices[random.IntN(len(choices))] }
		alone := monitorOf(pick("gaussian", "gaussian", "conformal"))
		alone.Labels, alone.All = &[]string{"host", "metric"}, random.IntN(3) == 0
		alone.Missing, alone.SilenceAfter, alone.ForgetAfter = pick("skip", "skip", "zero"), 4*time.Minute, 12*time.Minute
		alone.Change.Procedure, alone.Change.Guarantee = pick("bh", "holm", "bonferroni"), pick("patience", "fixed-time", "lifetime")
		alone.Change.Alpha, alone.Change.Global = 0.05, true

		observations, partitions := raggedFamilies(random, hosts, 120), 1+random.IntN(6)
		logs, partitionOf := make([][]processor.Observation, partitions), map[string]int{}
		for _, o := range observations {
			if _, known := partitionOf[string(o.Stream)]; !known {
				partitionOf[string(o.Stream)] = random.IntN(partitions)
			}
			logs[partitionOf[string(o.Stream)]] = append(logs[partitionOf[string(o.Stream)]], o)
		}
		e, together := newEngine(t, perHost(alone), processor.EngineOptions{Partitions: partitions})
		feed(e, logs, random)

		for host := range hosts {
			name := fmt.Sprint("h", host)
			var got, want record
			for _, d := range together.decisions {
				if d.Kind != processor.KindSilence && d.Labels["host"] == name {
					if d.Kind == processor.KindGlobal {
						d.Labels = nil
					}
					got.emit(d)
					compared[d.Kind]++
				}
			}
			own := slices.DeleteFunc(slices.Clone(observations), func(o processor.Observation) bool { return !bytes.HasPrefix(o.Stream, []byte(name)) })
			want.decisions = slices.DeleteFunc(runAll(t, alone, own...).decisions, func(d processor.Decision) bool { return d.Kind == processor.KindSilence })
			equal(t, fmt.Sprintf("seed %d: the decisions of %s", seed, name), got.published(), want.published())
		}
	}
	if compared[processor.KindChange] < 1000 || compared[processor.KindGlobal] < 1000 {
		t.Errorf("too few decisions for the comparison to mean much: %v", compared)
	}
}

// steadyHosts returns a tick of hosts with three streams each, all at 0.
func steadyHosts(tick, from, to int) (observations []processor.Observation) {
	for host := from; host < to; host++ {
		for metric := range 3 {
			observations = append(observations, at(fmt.Sprintf("h%04d/m%d", host, metric), float64(tick), 0))
		}
	}
	return observations
}

func TestFamiliesThatComeAndGoLeaveNothingBehind(t *testing.T) {
	m := perHost(monitorOf("gaussian"))
	m.ForgetAfter, m.Change.Global = 3*time.Minute, true
	p := newPipeline(t, m, 3)
	var sizes []int
	for tick := range 400 {
		p.observe(steadyHosts(tick, 10*tick, 10*tick+20)...)
		if tick == 50 || tick == 399 {
			sizes = append(sizes, len(slices.Concat(p.save()...)))
		}
	}
	if h := p.aggregator.Health(); sizes[1] > sizes[0]*5/4 || h.Families > 50 || h.LargestFamily != 3 {
		t.Errorf("checkpoints of %v bytes, with %+v", sizes, h)
	}
}

func TestASteadyFamilyIsNotSentAtEveryTick(t *testing.T) {
	p := newPipeline(t, perHost(monitorOf("gaussian")), 1)
	for tick := range 20 {
		p.observe(steadyHosts(tick, 0, 500)...)
	}
	if first, last := slices.MaxFunc(p.sent, func(a, b []byte) int { return len(a) - len(b) }), p.sent[len(p.sent)-1]; len(first) < 5000 || len(last) > 200 {
		t.Errorf("the largest summary has %d bytes, and the last %d", len(first), len(last))
	}
}

// lastK returns the K that the last decision's threshold was worked out from, under Bonferroni with alpha 0.1.
func lastK(p *pipeline) string {
	d := p.decisions[len(p.decisions)-1]
	return fmt.Sprintf("%.0f", math.Exp(*d.LogThreshold)/10)
}

func TestFamiliesFollowTheConfigurationAndOutliveTheAggregator(t *testing.T) {
	m := perHost(monitorOf("gaussian"))
	m.All, m.Change.Procedure, m.Change.Alpha, m.Change.Per = true, "bonferroni", 0.1, nil
	p, tick := newPipeline(t, m, 2), 0
	run := func(ticks int) string {
		for end := tick + ticks; tick < end; tick++ {
			p.observe(steadyHosts(tick, 0, 5)...)
		}
		return lastK(p)
	}
	got := []string{run(5)}
	for _, per := range [][]string{{"host"}, {"metric"}} {
		p.monitor.Change.Per = per
		must(t, p.restore(p.save()))
		got = append(got, run(2))
	}

	// Until it has a census, a rebuilt aggregator must take each family to be as large as it might be.
	var err error
	p.aggregator, err = processor.NewAggregator(p.monitor, 2, p.emit)
	must(t, err)
	got = append(got, run(2), run(260))
	equal(t, "the Ks", got, []string{"15", "3", "5", "15", "5"})
}

func TestANewPerClearsTheOldFamiliesGlobalAlerts(t *testing.T) {
	m := perHost(monitorOf("gaussian"))
	m.Change.Global = true
	p := newPipeline(t, m, 1)
	for tick := range 12 {
		if tick == 8 {
			p.monitor.Change.Per = nil
			must(t, p.restore(p.save()))
		}
		p.observe(at("a/cpu", float64(tick), 5))
	}
	var got []string
	for _, d := range p.decisions {
		if d.Kind == processor.KindGlobal {
			got = append(got, fmt.Sprintf("%s %s %v", d.Status, d.Reason, d.Labels))
		}
	}
	equal(t, "the global alerts", got, []string{"raised  map[host:a]", "raised  map[]", "cleared disabled map[host:a]"})
}

// slashed returns an observation of the stream a/b/c, as the decoder makes it from these two values.
func slashed(host, metric string, minutes, value float64) processor.Observation {
	o := at(host+"/"+metric, minutes, value)
	o.Labels = label.AppendPair(label.AppendPair(nil, "host", host), "metric", metric)
	return o
}

func TestNamesakesAreTwoStreams(t *testing.T) {
	var observations []processor.Observation
	for tick := range 6 {
		observations = append(observations, slashed("a/b", "c", float64(tick), 5), slashed("a", "b/c", float64(tick), 5))
	}
	r := runAll(t, perHost(monitorOf("gaussian")), observations...)
	equal(t, "decisions", r.brief(), []string{"1 change a/b/c raised", "1 change a/b/c raised"})
	if a, b := r.decisions[0], r.decisions[1]; a.ID() == b.ID() || a.Labels["host"] != "a" || b.Labels["host"] != "a/b" {
		t.Errorf("the two are not told apart:\n%v", r.published())
	}
}

func TestAnIncidentFollowsAStreamFromItsNameToItsKey(t *testing.T) {
	m := withIncidents("gaussian")
	p := newPipeline(t, m, 1)
	for tick := range 100 {
		o := slashed("a/b", "c", float64(tick), 100)
		if tick < 10 {
			o = at("a/b/c", float64(tick), 110)
		}
		p.observe(o)
		p.workers[0].Proceed(epoch.AddDate(0, 1, 0)) // its old name has a vote
	}
	if all := p.incidents(t); len(all) != 1 || all[0].Flagged != 1 || all[0].Status != processor.Cleared {
		t.Errorf("incidents: %v", describe(all))
	}
}

func TestAStreamThatWasStoredByItsNameAloneKeepsItsStateAndItsAlert(t *testing.T) {
	steady, upgraded := newPipeline(t, monitorOf("gaussian"), 1), newPipeline(t, monitorOf("gaussian"), 1)
	for tick := range 60 {
		value := 0.0
		if tick < 10 {
			value = 5
		}
		o := at("a/b/c", float64(tick), value)
		steady.observe(o)
		if tick == 8 {
			upgraded.monitor = perHost(upgraded.monitor)
			must(t, upgraded.restore(upgraded.save()))
		}
		if tick >= 8 {
			o = slashed("a/b", "c", float64(tick), value)
		}
		upgraded.observe(o)
		upgraded.workers[0].Proceed(epoch.AddDate(0, 1, 0)) // its old name has a vote
	}
	equal(t, "decisions", upgraded.brief(), steady.brief())
	raised, cleared := upgraded.decisions[0], upgraded.decisions[1]
	if raised.ID() != steady.decisions[0].ID() || cleared.ID() != steady.decisions[1].ID() ||
		!maps.Equal(cleared.Labels, map[string]string{"host": "a/b", "metric": "c"}) || upgraded.aggregator.Health().Streams != 1 {
		t.Errorf("after the upgrade: %v", upgraded.published())
	}
}

package task

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/kafka"
	"github.com/shiftwatch-stream/shiftwatch/internal/wire"
	"github.com/shiftwatch-stream/shiftwatch/processor"
	"github.com/shiftwatch-stream/shiftwatch/schema"
	"github.com/shiftwatch-stream/shiftwatch/state"
)

var (
	schedules = flag.Uint64("schedules", 200, "how many fault schedules to simulate")
	firstSeed = flag.Uint64("seed", 1, "the seed of the first schedule")
)

// TestFaultsChangeNoDecision runs the real tasks through seeded schedules of faults.
//
// Where no partition is ever idle, the decisions and dead letters must be those of an undisturbed
// run. Where partitions go idle, the wall clock has a say, so the output must be what the idle
// events that were written down imply. Either way, every alert must end once.
func TestFaultsChangeNoDecision(t *testing.T) {
	if testing.Short() {
		t.Skip("a long run")
	}
	faults, decisions, incidents := map[string]int{}, 0, 0
	changes := map[string]int{} // by detector
	for seed := *firstSeed; seed < *firstSeed+*schedules; seed++ {
		c := simulate(t, seed, faults, false)
		err := errors.Join(c.fatal, checkAgainstTheLog(c))
		if c.monitor.IdleAfter > time.Hour {
			calm := simulate(t, seed, nil, false)
			err = errors.Join(err, difference("decisions", c.decisions(), calm.decisions()),
				difference("dead letters", slices.Sorted(slices.Values(c.deadLetters())), slices.Sorted(slices.Values(calm.deadLetters()))))
		}
		err = errors.Join(err, c.checkEveryAlertEnds())
		if err != nil {
			t.Fatalf("%v\nrepeat it with: go test ./internal/service/task -run TestFaultsChangeNoDecision -schedules 1 -seed %d", err, seed)
		}
		incidents += strings.Count(strings.Join(c.decisions(), ""), `"kind":"incident"`)
		decisions += len(c.decisions())
		changes[c.monitor.Change.Detector] += strings.Count(strings.Join(c.decisions(), ""), `"kind":"change"`)
	}
	t.Logf("%d schedules, %d decisions, %d of incidents, changes: %v, faults: %v", *schedules, decisions, incidents, changes, faults)
	if decisions < 5*int(*schedules) || incidents < int(*schedules)/2 {
		t.Error("too few decisions for the comparison to mean much")
	}
	if faults[crashBetweenParts] < int(*schedules)/100 {
		t.Error("too few crashes between the parts of a transaction")
	}
	for _, step := range saveSteps {
		if faults["crash in a save, "+step] < int(*schedules)/100 {
			t.Errorf("too few crashes fell into a save's step %q", step)
		}
	}
	for detector, n := range changes {
		if n < int(*schedules)/10 {
			t.Errorf("too few changes from %s for the comparison to mean much", detector)
		}
	}
}

var simulatedMethods = []struct {
	settings string
	calm     int // the ticks without a change that it needs first, to learn from
}{
	{"change: {detector: gaussian, mean: 0, sd: 1, patience: 1h, global: true}", 0},
	{"change: {detector: conformal, patience: 3m}, anomaly: {}", 0},
	{"change: {detector: gaussian, mean: 0, sd: 1, alpha: 0.1, guarantee: fixed-time}, outbreak: {permutations: 19, every: 4}", 0},
	{"change: {detector: auto, patience: 20m, global: true}", 40},
	{"change: {detector: gaussian, mean: 0, sd: 1, patience: 1h, global: true, per: [host]}, anomaly: {}, incidents: {page_every: 10m}", 0},
	{"change: {detector: gaussian, mean: 0, sd: 1, alpha: 0.1, guarantee: lifetime, per: [host]}, incidents: {group_by: [], page_every: 1h}", 0},
	{"change: {detector: gaussian, mean: 0, sd: 1, patience: 1h}, forget_after: 10m, measures: [{name: n, where: {v: '4*'}}, {name: high, of: v, reduce: p90}, {name: r, of: v, reduce: sum, over: n}]", 0},
}

// simulate runs the seed's monitor on the seed's input. With faults not nil it also disturbs the
// run, and counts the disturbances there. With changes, operators change the monitor and its topics too.
func simulate(t *testing.T, seed uint64, faults map[string]int, changes bool) *cluster {
	plan := rand.New(rand.NewPCG(seed, 1))
	pick := func(choices ...string) string { return choices[plan.IntN(len(choices))] }
	partitions := 1 + plan.IntN(4)
	method := simulatedMethods[plan.IntN(len(simulatedMethods))]
	idleAfter := pick("idle_after: 1000d", "idle_after: 1s")
	if changes { // which can leave a partition empty
		idleAfter = "idle_after: 1s"
	}
	c := newCluster(t, seed, partitions, strings.Join([]string{
		idleAfter, pick("checkpoint_every: 1s", "checkpoint_every: 5s"),
		pick("repartition: false", "repartition: false", "repartition: true"), "silence_after: 3m",
		method.settings,
	}, ", "))
	defer c.killAll()
	// The input is written first and revealed bit by bit, so that its offsets do not depend on the schedule.
	writeInput(c, plan, partitions, method.calm)
	input := c.topics["in"].partitions
	whole := make([]fakePartition, partitions)
	for i, p := range input {
		whole[i], *p = *p, fakePartition{}
	}

	c.startAll()
	if faults != nil {
		c.failures = 0.03 * c.random.Float64()
	}
	for hidden := true; hidden; {
		if changes {
			hidden = c.produce(whole)
		} else {
			hidden = c.reveal(whole)
		}
		for range c.random.IntN(10) + 400*(c.random.IntN(25)/24) { // now and then, the producers pause
			c.turn()
			if faults != nil && c.random.IntN(60) == 0 {
				faults[c.disturb()]++
			}
			if changes && c.random.IntN(150) == 0 {
				faults[c.change()]++
			}
		}
	}
	c.failures, c.redisDown = 0, false
	for _, a := range c.actors {
		a.slowness = 1 // or it might never catch up with many routers' heartbeats
	}
	c.settle()
	for step, n := range c.crashesInSaves {
		if faults != nil {
			faults["crash in a save, "+step] += n
		}
	}
	return c
}

// reveal shows a little more of each of the input's partitions, and reports whether any is still hidden.
func (c *cluster) reveal(whole []fakePartition) (hidden bool) {
	for i, p := range c.topics["in"].partitions {
		if n := min(len(p.records)+c.random.IntN(2+6*i), len(whole[i].records)); n < len(whole[i].records) {
			p.records, p.end, hidden = whole[i].records[:n], whole[i].records[n].Offset, true
			p.elections = whole[i].elections
		} else {
			*p = whole[i]
		}
	}
	return hidden
}

// writeInput writes so many calm ticks, and then 40 with changes. All have gaps, late records, garbage
// and a wrong clock.
func writeInput(c *cluster, random *rand.Rand, partitions, calm int) {
	for tick := range calm + 40 {
		for host := range 2 * partitions {
			value, name, partition := random.NormFloat64(), fmt.Sprint("h", host), host%partitions
			if tick >= calm && (tick+3*host)%16 < 4 {
				value += 4 + float64(calm) // a method that learns is wary of a stream this young
			}
			if c.monitor.Repartition {
				partition = (host + tick) % partitions
			}
			switch n := random.IntN(60); {
			case host == 1 && tick%20 > 14:
				continue
			case n == 0:
				c.append(point(partition, name, minute(tick-5), value))
			case n == 1:
				c.append(point(partition, "wrong clock", minute(tick+3000), value))
			case n == 2:
				c.append(kafka.Message{Topic: "in", Partition: partition, Value: []byte("{")})
			}
			c.append(point(partition, name, minute(tick), value))
		}
	}
}

const crashBetweenParts = "crash between the parts of a transaction"

// disturb causes one fault, and returns its name.
func (c *cluster) disturb() string {
	owners := slices.DeleteFunc(slices.Clone(c.actors), func(a *actor) bool { return a.revoked })
	a := owners[c.random.IntN(len(owners))]
	replace := func() { a.revoked = true; c.start(a.task.role, a.task.key.Partition) }
	switch c.random.IntN(12) {
	case 0, 1:
		a.kill()
		c.leaveTransactionOpen()
		replace()
		if a.task.outbox.begun {
			return crashBetweenParts
		}
		return "crash"
	case 2: // it wakes when its partition has long been another's, and goes on for a while
		a.frozenFor, a.graceLeft = c.random.IntN(150), c.random.IntN(100)
		replace()
		return "zombie"
	case 3:
		a.graceLeft = c.random.IntN(10)
		replace()
		return "rebalance"
	case 4:
		a.frozenFor = c.random.IntN(100)
		return "freeze"
	case 5:
		a.slowness = 1 + c.random.IntN(5)
		return "skew"
	case 6:
		c.flushRedis()
		return "Redis emptied"
	case 7:
		if len(c.backups) > 0 {
			c.redis = c.backups[c.random.IntN(len(c.backups))].clone()
		}
		return "Redis fell back"
	case 8:
		c.redisDown = !c.redisDown && c.random.IntN(2) == 0
		return "Redis down or up"
	case 9, 10:
		a.leaveFor = 1 + c.random.IntN(60)
		replace()
		return c.disturbHandover(a, c.actors[len(c.actors)-1])
	}
	c.damage(a.task.key)
	return "damaged checkpoint"
}

// leaveTransactionOpen hides what is written to the evidence topic for a while, as a crash may.
func (c *cluster) leaveTransactionOpen() {
	if c.random.IntN(2) == 0 && !c.now.Before(c.hiddenUntil) {
		c.hiddenFrom = c.topics[c.monitor.Source(Aggregator)].partitions[0].end
		c.hiddenUntil = c.now.Add(time.Duration(c.random.IntN(3000)) * time.Millisecond)
	}
}

// disturbHandover may have either side crash after any number of effects.
func (c *cluster) disturbHandover(last, next *actor) string {
	next.frozenFor = c.random.IntN(30) // the group takes its time
	switch c.random.IntN(4) {
	case 0:
		last.crashIn = 1 + c.random.IntN(80)
		return "handover, and the last owner crashes"
	case 1:
		next.crashIn = 1 + c.random.IntN(80)
		return "handover, and the next owner crashes"
	}
	return "handover"
}

func (c *cluster) damage(key state.Key) {
	if saved, found := c.redis.checkpoints[key]; found {
		saved.damaged = true
		c.redis.checkpoints[key] = saved
	}
}

// checkAgainstTheLog recomputes each stage from the topic before it, with none of the runtime.
func checkAgainstTheLog(c *cluster) (err error) {
	m := c.monitor
	for _, role := range m.Roles()[:len(m.Roles())-1] {
		sent := map[[2]int][]string{} // by partition and route
		to := map[Role]string{Router: m.Source(Worker), Worker: m.Source(Aggregator)}[role]
		for route, p := range c.topics[to].partitions {
			for _, r := range p.records {
				if e, _ := decodeEnvelope(r.Value); len(e.summary) > 0 && !isHeartbeat(e.summary) {
					key := [2]int{int(e.summary[1]) / 2, route}
					sent[key] = append(sent[key], string(e.summary))
				}
			}
		}
		want := map[[2]int][]string{}
		for partition := range c.topics[m.Source(role)].partitions {
			recompute(c, role, partition, func(s *processor.Summary) {
				if data, _ := s.AppendBinary(nil); !isHeartbeat(data) {
					want[[2]int{partition, s.Route()}] = append(want[[2]int{partition, s.Route()}], string(data))
				}
			})
		}
		if !maps.EqualFunc(sent, want, slices.Equal) {
			err = errors.Join(err, fmt.Errorf("the summaries in %s are not those that its sources and their idle events imply", to))
		}
	}

	var decisions []string
	a, _ := processor.NewAggregator(m.Monitor.Monitor, 0, func(d processor.Decision) { decisions = append(decisions, string(schema.AppendJSON(nil, &d))) })
	for _, value := range c.values(m.Source(Aggregator)) {
		if s, partitions, _ := openSummary([]byte(value), m.Tick); s != nil {
			a.Grow(partitions)
			a.Add(s)
		}
	}
	return errors.Join(err, difference("decisions", c.decisions(), decisions))
}

// isHeartbeat reports whether an encoded summary is a heartbeat. How many there are depends
// on the schedule.
func isHeartbeat(data []byte) bool {
	c := wire.Reader(data[1:])
	var n int64
	for range 6 { // partition, watermark, tick, fragment, more, heartbeat
		wire.Int(c, &n)
	}
	return n != 0
}

func recompute(c *cluster, role Role, partition int, emit func(*processor.Summary)) {
	m := c.monitor
	options := processor.WorkerOptions{Partition: partition, Emit: emit, Reject: func(processor.Rejection) {}}
	if role == Router {
		options.Routes = len(c.topics[m.Source(Worker)].partitions)
	}
	w, _ := processor.NewWorker(m.Monitor.Monitor, options)
	records := c.topics[m.Source(role)].partitions[partition].records
	if m.Source(role) != m.Topic {
		for _, r := range records {
			if s, routers, _ := openSummary(r.Value, m.Tick); s != nil {
				w.Merge(s, routers)
			}
		}
		return
	}

	decoder, _ := schema.NewDecoder(m.Input, nil)
	observeUntil := func(offset int64) {
		for ; len(records) > 0 && records[0].Offset < offset; records = records[1:] {
			var b processor.Batch
			_ = Decode(context.Background(), decoder, &records[0], &b) // an unreadable record adds nothing
			w.Observe(&b)
		}
	}
	for _, value := range c.values(m.Source(Aggregator)) {
		if e, _ := decodeEnvelope([]byte(value)); e.idleEvent.number > 0 && e.idleEvent.partition == partition {
			observeUntil(e.idleEvent.offset)
			e.idleEvent.apply(w)
		}
	}
	observeUntil(1 << 62)
}

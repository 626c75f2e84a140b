//go:build linux

// The storm. Every stream of a fleet moves far in one tick, stays there, and comes back, so that all alert at once,
// stay open, and clear at once. Each tick is written when the one before has been read. While the alerts are open, the
// instance is stopped and another goes on from its checkpoints, so that saving and restoring count too. A second run
// does all the same with a fleet that does not move. Each figure is the difference between the two runs' peaks of
// resident memory up to that point. Every stream must be raised and cleared, and those in turn.
//
// The judged fleet has a million streams. Those with incidents and with auto have a tenth of that, to save time, so
// their bytes a stream hold more of what any storm costs, such as the alerts that the page keeps.

package main

import (
	"bytes"
	"fmt"
	"log"
	"slices"
	"strconv"
	"time"

	kafkago "github.com/segmentio/kafka-go"
)

// storm is a monitor, and the course of its streams.
type storm struct {
	name              string
	change, incidents string
	streams           int
	calm              int     // ticks before they move
	after             float64 // their level once they have come back
	clearing          int     // ticks from then until the end
	mayLast           float64 // the share of the alerts that need not have cleared by then
}

const (
	stormLevel = 40
	stormTicks = 4 // for which the streams are away
	unclosed   = 2 // ticks at the end of a topic, under the default grace
)

var stormStages = [...]string{"as all alert", "while they are open, and a stop", "a restart, and as all clear"}

// weathered is one run.
type weathered struct {
	peaks     [len(stormStages)]float64
	took, cpu time.Duration // of the tick in which most were raised, from its closing records to its last decision
}

func measureStorm() {
	// Values far below the mean take back the evidence of a rise in one tick.
	plain := storm{name: "gaussian", change: "{detector: gaussian, mean: 0, sd: 1, shift: [1]}", streams: scaled(1_000_000), calm: 3, after: -1000, clearing: 4}
	beyond := plain.measure()
	judge("memory beyond the streams' state", "%.0f MB", beyond/1e6, 400, 200)

	grouped := plain
	grouped.name = "with incidents"
	grouped.incidents = "true"
	grouped.streams = scaled(100_000)
	grouped.measure()
	storm{name: "auto", change: auto, streams: scaled(100_000), calm: setup{change: auto}.warmUp(), clearing: 20, mayLast: 0.1}.measure()
}

// measure returns the most memory that the storm took at any stage.
func (s storm) measure() (beyond float64) {
	quiet, stormy := s.run(false), s.run(true)
	show(fmt.Sprint(s.name, ", ", count(s.streams), " streams"), "the last decision after %.1f s, and %.1f s of CPU", stormy.took.Seconds(), stormy.cpu.Seconds())
	for n, stage := range stormStages {
		more := stormy.peaks[n] - quiet.peaks[n]
		show("  "+stage, "%4.0f MB beyond the quiet run's %.0f, or %.0f bytes a stream", more/1e6, quiet.peaks[n]/1e6, more/float64(s.streams))
		beyond = max(beyond, more)
	}
	return beyond
}

func (s storm) run(moves bool) (w weathered) {
	emptyRedis()
	f := newFleet("avro", s.streams, func(_, tick int) float64 {
		switch {
		case !moves || tick < s.calm:
			return 0
		case tick < s.calm+stormTicks:
			return stormLevel
		}
		return s.after
	}).load(s.calm + unclosed)
	i := setup{fleet: f, change: s.change, incidents: s.incidents}.start()
	i.catchUp()

	told := stormTally{output: i.decisions(), raised: make([]int8, s.streams), cleared: make([]int8, s.streams)}
	defer told.output.Close()
	most := 0
	decide := func(ticks int) {
		for range ticks {
			f.append(1, func(int, float64) {})
			written, cpu := time.Now(), i.cpu()
			i.catchUp()
			took, cpu := time.Since(written), i.cpu()-cpu
			if raised := told.read(); raised > most {
				most, w.took, w.cpu = raised, took, cpu
			}
		}
	}
	decide(stormTicks / 2)
	w.peaks[0] = i.highWater()
	decide(stormTicks - stormTicks/2)
	i.stop()
	w.peaks[1] = i.peak
	i = i.start()
	i.catchUp()
	decide(s.clearing)
	i.stop()
	w.peaks[2] = i.peak

	if moves {
		told.check(s)
	}
	emptyRedis()
	must(producer.DeleteTopics(background, &kafkago.DeleteTopicsRequest{Topics: []string{f.topic, i.name + ".decisions"}}))
	return w
}

// stormTally counts each stream's decisions.
type stormTally struct {
	output          *decisions
	raised, cleared []int8
}

func (t *stormTally) check(s storm) {
	lasting := 0
	for _, cleared := range t.cleared {
		if cleared == 0 {
			lasting++
		}
	}
	if missed := slices.Index(t.raised, 0); missed >= 0 {
		log.Fatalf("%s: stream %d was never raised", s.name, missed)
	}
	if float64(lasting) > s.mayLast*float64(s.streams) {
		log.Fatalf("%s: %d alerts never cleared", s.name, lasting)
	}
}

// read counts what has been published since the last call, and returns how many alerts that raised.
func (t *stormTally) read() (raised int) {
	for last := false; !last; {
		last = t.output.next(func(value []byte) {
			_, name, found := bytes.Cut(value, []byte(`"stream":"host-`))
			if !found {
				return
			}
			name, _, _ = bytes.Cut(name, []byte(`"`))
			stream := must(strconv.Atoi(string(name))) - 1_000_000
			if bytes.Contains(value, []byte(`"status":"raised"`)) {
				t.raised[stream]++
				raised++
			} else {
				t.cleared[stream]++
			}
			if open := t.raised[stream] - t.cleared[stream]; open < 0 || open > 1 {
				log.Fatalf("a decision is repeated, or one before it is lost: %s", value)
			}
		})
	}
	return raised
}

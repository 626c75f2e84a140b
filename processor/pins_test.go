package processor

import (
	"encoding/hex"
	"fmt"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/label"
	"github.com/shiftwatch-stream/shiftwatch/internal/label/catalog"
	"github.com/shiftwatch-stream/shiftwatch/internal/wire/pin"
	"github.com/shiftwatch-stream/shiftwatch/processor/internal/extent"
	"github.com/shiftwatch-stream/shiftwatch/processor/internal/incident"
	"github.com/shiftwatch-stream/shiftwatch/processor/internal/tile"
	"github.com/shiftwatch-stream/shiftwatch/processor/procedure"
)

// In these specimens no two numbers are equal, and neighbouring flags differ.

func specimenSummary() *Summary {
	full := func(role role) entry {
		return entry{
			role: role, stream: "a", tick: 20, status: Raised, score: 21, against: 22, value: 23, expected: 24, spread: 25,
			direction: -1, since: 26, learning: true, history: history{27, 28}, cells: []cell{{value: 29, extra: 30, count: 31}},
		}
	}
	return &Summary{
		partition: 2, watermark: 3, tick: 4, fragment: 5, heartbeat: true, idleLimit: 6, wallTick: 7,
		counts:  counts{live: 8, born: 9, learning: 10, silent: 11, suspects: 12},
		sum:     procedure.Sum{Top: 13, Digits: [4]uint64{14, 15, 16, 17}},
		worst:   []Suspect{{Stream: "b", Excess: 18}},
		sample:  []uint64{19},
		entries: []entry{full(roleEvidence), full(roleForgotten), full(roleAnomaly), full(roleSilence), full(roleWindow), full(roleCell)},
	}
}

// secondSummary has what version 2 added.
func secondSummary() *Summary {
	return &Summary{tick: 90, census: true, entries: []entry{
		{role: roleShare, stream: "f", tick: 91, share: specimenShare()},
		{role: roleStir, stream: "g", tick: 92, since: 93, sizes: extent.Sizes{Fall: 94, Rise: 95, Departure: 96}},
	}}
}

func specimenShare() *share {
	return &share{live: 97, born: 98, heard: true, sum: procedure.Sum{Top: 99, Digits: [4]uint64{100, 101, 102, 103}}}
}

func specimenJoin() join {
	return join{taken: 32, sources: []source{{
		watermark: 33, idleThrough: 34, nextIdleThrough: 35, wallTick: 36, quietThrough: 112, nextQuietThrough: 113, streams: 118,
		fragments: specimenSummary().entries[:1], queue: []*Summary{specimenSummary()},
	}}}
}

func specimenWorker() *Worker {
	w := &Worker{merge: specimenJoin(), sweep: sweep{due: 37, reported: 38, born: 39, silent: 40}}
	w.clock = clock{started: true, now: 41, closed: 42}
	w.clock.panel.voters = []voter{{source: 114, time: 115, run: 116, trust: doubted, heard: true}}
	w.clock.lastAhead, w.clock.quietSince = 117, 124
	w.clock.ahead.Add(Observation{Stream: []byte("held"), Time: 49, Value: 50, Paired: 51, Origin: Origin{Offset: 52, Written: 53}})
	w.clock.doubted.Add(Observation{Stream: []byte("waiting"), Time: 54})
	w.open.list = []*openTick{{tick: 55, streams: 56}}
	return w
}

func oneAlert(stream string, left int64) (open alerts) {
	open.Set(stream, alert{left})
	return open
}

func specimenAggregator() *Aggregator {
	return &Aggregator{
		split: 57, age: 58, peak: 59, join: specimenJoin(), standing: []*Summary{{tick: 60}},
		changes: oneAlert("c", 61), globals: oneAlert("h", 104), incidents: incident.NewTracker(incident.Options{}),
		families: families{reported: []bool{false, true}, count: 105, largest: 106, byKey: map[string]*family{
			"i": {standing: standing{born: 107, peak: 108, age: 109}, shares: []partitionShare{{1, *specimenShare()}}},
		}},
		homes:    homes{119: {partition: 120, since: 121}},
		silences: silences{open: map[uint64]silence{0: {stream: "k", partition: unknownPartition, since: 122}}, unnamed: 123},
		outbreak: outbreakState{
			alerts: oneAlert("d", 62), untested: 63, ticks: []int64{64}, runs: []run{{stream: "e", scores: []float64{65}}},
		},
	}
}

// holdFirstSummaries keeps a checkpoint's pin apart from the version of the summaries that it holds.
func holdFirstSummaries(t *testing.T) {
	today := summaryFormat
	t.Cleanup(func() { summaryFormat = today })
	summaryFormat.Migrations = nil
}

func TestEveryFieldOfASummaryIsPinned(t *testing.T) {
	pin.Format(t, "summary", summaryFormat, (*Summary).code, specimenSummary(), func() *Summary { return &Summary{} })
	data, _ := secondSummary().AppendBinary(nil)
	pin.Text(t, "summary-families", 2, hex.Dump(data))
}

func TestEveryFieldOfAWorkersSmallStateIsPinned(t *testing.T) {
	holdFirstSummaries(t)
	saved := &savedWorker{Worker: specimenWorker(), slots: 66, families: map[string]localShare{"j": {now: share{born: 110}, sent: *specimenShare()}}}
	saved.shares.censusAt = 111
	saved.round = round{onTime: 43, ahead: map[uint64][2]int64{44: {45, 46}}, furthest: 47, advances: 48}
	for i, name := range unnamedParts {
		saved.parts = append(saved.parts, storedPart{name: name, version: 70 + i, words: 80 + i})
	}
	blank := func() *savedWorker { return &savedWorker{Worker: &Worker{clock: clock{ticks: ticks(time.Minute)}}} }
	pin.Format(t, "worker", workerFormat, (*savedWorker).codeSmallState, saved, blank)
}

func TestEveryFieldOfADirectoryAndABlockOfKeysIsPinned(t *testing.T) {
	p, err := newPlan(NewMonitor("m", time.Minute))
	if err != nil {
		t.Fatal(err)
	}
	d := directory{plan: p, closed: 1, slots: 7, parts: []storedPart{{"a", 2, 3}}, blocks: []uint64{4}}
	keys := []string{"a/b", "", "/b", "a/c" + label.Marker + "\x01x\x01a\x01y\x01c", "d" + label.Marker + "\x01x\x01a"}
	block := catalog.Encode(label.Names{"x", "y"}, len(keys), func(i int) []byte { return []byte(keys[i]) })
	pin.Text(t, "worker-directory", workerFormat.Version(), fmt.Sprint(hex.Dump(d.encode()), catalog.BlockSize, " keys\n", hex.Dump(block)))
}

func TestATileAndTheNumbersOfChunksArePinned(t *testing.T) {
	packed := tile.Tile{{1, 2 << 40, 3, 1 << 63}, {1, 5 << 40, 1<<64 - 1, 0}, {1, 6 << 40, 7, 1}}.Append(nil)
	l := chunkLayout{slots: catalog.BlockSize + 70, words: 9}
	numbers := fmt.Sprintln(tile.Rows, "rows by", tile.Words, "words; chunks", l.block(1), l.tiles(bandsInBlock+1), l.afterStreams())
	pin.Text(t, "worker-tile", workerFormat.Version(), numbers+hex.Dump(packed))
}

func TestEveryFieldOfAnAggregatorIsPinned(t *testing.T) {
	holdFirstSummaries(t)
	pin.Format(t, "aggregator", aggregatorFormat, (*Aggregator).code, specimenAggregator(), blankAggregator)
}

func blankAggregator() *Aggregator {
	return &Aggregator{incidents: incident.NewTracker(incident.Options{})}
}

package processor

import (
	"math"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/label"
	"github.com/shiftwatch-stream/shiftwatch/processor/internal/extent"
	"github.com/shiftwatch-stream/shiftwatch/processor/internal/gather"
	"github.com/shiftwatch-stream/shiftwatch/processor/procedure"
)

// Summary is what a Worker tells the Aggregator: how far its partition has come and, for a tick in
// which something happened, all that the cross-stream tests need. Except with Outbreak or All, its
// size grows with the number of candidates, not of streams. A long one comes in fragments, each
// of which encodes to less than MaxSummaryBytes.
type Summary struct {
	partition int
	watermark int64 // every tick up to this one is closed and reported
	tick      int64 // the tick described, or noTick
	fragment  int   // counted from 0
	more      bool  // another fragment follows; only the last one's counts are set

	heartbeat bool  // the partition is idle
	idleLimit int64 // in a heartbeat: the last tick that has had its grace by the wall clock; noTick if it covers none
	wallTick  int64 // in a heartbeat: the last tick that it would have closed by now, had records come

	counts
	sum     procedure.Sum // of all the evidence, where the monitor tests it
	worst   []Suspect
	sample  []uint64 // the smallest hashes among the streams heard
	entries []entry
	census  bool // its entries hold every share of a family that the partition has

	route     int // where a router sends it; not encoded
	histories int // entries with a history; not encoded
	size      int // about that of the encoding of the first few entries,
	sized     int // so many
}

// counts describes the streams of a partition, or of all of them.
type counts struct{ live, born, learning, silent, suspects int }

func (c *counts) add(other counts) {
	*c = counts{c.live + other.live, c.born + other.born, c.learning + other.learning, c.silent + other.silent, c.suspects + other.suspects}
}

// role says why a stream is in a summary. The numbers belong to the evidence format.
type role uint8

const (
	roleEvidence  role = iota // it is a candidate, or was one lately
	roleForgotten             // it was such a stream, and has been forgotten
	roleAnomaly               // a decision of the worker's own
	roleSilence               // likewise
	roleWindow                // its value, for the outbreak test
	roleCell                  // its values so far, from a router
	roleShare                 // it is a family, whose share has changed
	roleStir                  // it has begun to look unusual
	rolePart                  // the points so far of one of its series, from a router
	roleArrivals              // it is no stream, but holds the hashes of some that are new to the partition
	rolePacked                // it stands for a run of other entries, and is encoded as those
)

// entry is one stream in a summary. A number that does not apply is NaN.
type entry struct {
	role   role
	stream string // its key
	tick   int64  // of the value; for roleSilence, of the decision
	// status is the worker's word on the stream. For roleAnomaly and roleSilence, it is the decision's
	// Status. For roleEvidence, it is the detector's: statusAccepted, or the pattern of its episode, or empty.
	// For roleArrivals, it is the hashes.
	status Status
	reason Reason // why the aggregator has cleared a silence itself; not encoded

	// For roleEvidence, the evidence and its log; for roleAnomaly, the p-value and the level; for
	// roleWindow, the number to test.
	score, against float64

	value, expected, spread float64
	direction               int8
	since                   int64
	learning                bool
	history                 history
	cells                   []cell
	sizes                   extent.Sizes
	share                   *share
	part                    *gather.Part
	packed                  *packed
}

// statusAccepted says that the stream's last episode was accepted as the new normal. No pattern has this name.
const statusAccepted Status = "accepted"

// MaxSummaryBytes is well under the megabyte to which Kafka limits a message by default.
//
// It is exported for the service's own use.
const MaxSummaryBytes = 900_000

// A fragment leaves room in a message for one more entry and the worst streams' names.
const entryBytes, fragmentBytes = 128, 256 << 10

// emitFragments emits the summary, split where it is long.
func (s *Summary) emitFragments(emit func(*Summary)) {
	s.emitFull(len(s.entries)-1, emit)
	s.size, s.sized = 0, 0
	emit(s)
}

// emitFull emits each fragment that the first n entries fill, and leaves the rest. Another entry must follow those.
func (s *Summary) emitFull(n int, emit func(*Summary)) {
	for s.sized < n {
		e := &s.entries[s.sized]
		s.sized++
		s.size += entryBytes + len(e.stream) + len(e.status) + 8*len(e.history)
		if e.part != nil {
			s.size += e.part.Size()
		}
		if s.size < fragmentBytes {
			continue
		}
		emit(&Summary{partition: s.partition, route: s.route, watermark: noTick, tick: s.tick, fragment: s.fragment, more: true, entries: s.entries[:s.sized:s.sized]})
		s.entries, n = s.entries[s.sized:], n-s.sized
		s.size, s.sized = 0, 0
		s.fragment++
	}
}

// explain fills in what the entry says about its stream.
func (e *entry) explain(d *Decision, p *plan) {
	d.Stream, d.Labels = label.Name(e.stream), p.labels.Of(e.stream)
	d.Learning = e.learning
	d.Value = number(e.value)
	d.Expected = number(e.expected)
	d.Spread = number(e.spread)
	d.Direction, d.Since = directions[sign(float64(e.direction))+1], time.Time{}
	if d.Status != Normal {
		d.Since = p.ticks.time(e.since)
	}
	if e.role == roleEvidence && e.status != statusAccepted {
		d.Pattern = string(e.status)
	}
	newest := e.tick
	if e.role == roleSilence {
		newest = e.since - 1
	}
	d.History = e.history.points(p.ticks, newest, e.expected)
}

var directions = [...]string{"down", "", "up"}

// number returns x as a decision's field: nil for NaN, and never infinite.
func number(x float64) *float64 {
	if math.IsNaN(x) {
		return nil
	}
	return new(finite(x))
}

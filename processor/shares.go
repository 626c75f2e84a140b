package processor

import (
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/wire"
	"github.com/shiftwatch-stream/shiftwatch/processor/procedure"
)

// share is one partition's part of a family, at one tick.
type share struct {
	live, born int
	heard      bool          // something happened to one of its streams, so the family alone would be tested
	sum        procedure.Sum // of its evidence, where the monitor tests that
}

// shares is what a worker knows of the families, where the monitor has Change.Per. A summary holds the shares
// that have changed. A census holds all of them, for an aggregator that has lost count.
type shares struct {
	list    []localShare
	numbers map[string]uint32 // places in list, by family
	free    []uint32
	// censusAt is the tick from which the next summary is a census. No decision depends on it, unless
	// the aggregator has lost count.
	censusAt int64
	key      []byte
}

type localShare struct {
	family    string // empty where the place is free
	now, sent share
}

// A census is repeated after so many ticks or so much time, whichever is less: well within the time for
// which Kafka keeps the summaries from which an aggregator is rebuilt.
const (
	censusTicks = 256
	censusTime  = 6 * time.Hour
)

func newShares() shares { return shares{numbers: map[string]uint32{}, censusAt: noTick} }

// numberOf returns the place of the stream's family, giving it one if need be.
func (sh *shares) numberOf(stream string, p *plan) uint32 {
	sh.key = p.labels.AppendShared(sh.key[:0], stream, p.per())
	number, known := sh.numbers[string(sh.key)]
	if known {
		return number
	}
	if last := len(sh.free) - 1; last >= 0 {
		number, sh.free = sh.free[last], sh.free[:last]
	} else {
		number, sh.list = uint32(len(sh.list)), append(sh.list, localShare{})
	}
	sh.list[number].family = string(sh.key)
	sh.numbers[sh.list[number].family] = number
	return number
}

// report ends the count of a tick, and adds the shares that the aggregator does not know to its summary.
// A family with no stream left is reported once more, and then forgotten.
func (sh *shares) report(s *Summary, p *plan) {
	s.census = s.tick >= sh.censusAt
	if s.census { // partitions take turns
		every := min(censusTicks, p.ticks.covering(censusTime))
		sh.censusAt = s.tick + every + int64(s.partition)%every
	}
	for number := range sh.list {
		local := &sh.list[number]
		if local.family == "" {
			continue
		}
		if s.census || local.now != local.sent {
			s.entries = append(s.entries, entry{role: roleShare, stream: local.family, tick: s.tick, share: new(local.now)})
		}
		if local.now.live > 0 {
			local.sent, local.now = local.now, share{born: local.now.born}
			continue
		}
		delete(sh.numbers, local.family)
		sh.free = append(sh.free, uint32(number))
		*local = localShare{}
	}
}

// births returns how many streams each family has ever had here, which is all that a checkpoint needs of it.
func (sh *shares) births() map[string]int {
	born := make(map[string]int, len(sh.numbers))
	for family, number := range sh.numbers {
		born[family] = sh.list[number].now.born
	}
	return born
}

// restoreBirths takes back what births returned, once each live stream has been counted as born.
func (sh *shares) restoreBirths(born map[string]int) {
	for family, number := range sh.numbers {
		now := &sh.list[number].now
		now.born = max(now.born, born[family])
	}
}

// Recount makes the next summary hold the size of every family, and not only of those that have changed. Call it
// after dropping summaries that may differ from those which the aggregator has had in their place.
//
// It is exported for the service's own use.
func (w *Worker) Recount() { w.shares.censusAt = noTick }

func (s *share) code(c *wire.Codec) {
	wire.Int(c, &s.live)
	wire.Int(c, &s.born)
	c.Bool(&s.heard)
	codeSum(c, &s.sum)
}

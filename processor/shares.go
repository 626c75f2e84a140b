package processor

import (
	"slices"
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
	list     []localShare
	numbers  map[string]uint32 // places in list, by family
	free     []uint32
	edited   []uint32 // the places of the shares that may differ from what was sent
	censusAt int64    // the tick from which the next summary is a census
	key      []byte
}

type localShare struct {
	family    string // empty where the place is free
	now, sent share
	evidence  ledger // which gives now its sum at the end of a tick
	edited    bool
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

// edit returns a share for the caller to change.
func (sh *shares) edit(number uint32) *localShare {
	local := &sh.list[number]
	if !local.edited {
		local.edited = true
		sh.edited = append(sh.edited, number)
	}
	return local
}

// editAll yields each family's share, for the caller to change.
func (sh *shares) editAll(yield func(*localShare) bool) {
	for number := range sh.list {
		if sh.list[number].family != "" && !yield(sh.edit(uint32(number))) {
			return
		}
	}
}

// report ends the count of a tick, and adds the shares that the aggregator does not know to its summary.
// A family with no stream left is reported once more, and then forgotten.
func (sh *shares) report(s *Summary, p *plan) {
	s.census = s.tick >= sh.censusAt
	if s.census { // partitions take turns
		every := min(censusTicks, p.ticks.covering(censusTime))
		sh.censusAt = s.tick + every + int64(s.partition)%every
		for local := range sh.editAll {
			local.sent.live = -1 // which no share equals
		}
	}
	first, edited := len(s.entries), sh.edited
	sh.edited = edited[:0]
	for _, number := range edited {
		local := &sh.list[number]
		local.edited = false
		local.now.sum = local.evidence.sum()
		if local.now != local.sent {
			s.entries = append(s.entries, entry{role: roleShare, stream: local.family, tick: s.tick, share: new(local.now)})
		}
		local.sent = local.now
		switch {
		case local.now.live == 0:
			delete(sh.numbers, local.family)
			sh.free = append(sh.free, number)
			*local = localShare{}
		case local.now.heard:
			sh.edit(number).now.heard = false
		}
	}
	// A restore gives the families other places, and must not change the summary.
	slices.SortFunc(s.entries[first:], func(a, b entry) int { return byName(&a, &b) })
}

// byFamily returns the shares as a checkpoint holds them.
func (sh *shares) byFamily() map[string]localShare {
	stored := make(map[string]localShare, len(sh.numbers))
	for family, number := range sh.numbers {
		stored[family] = sh.list[number]
	}
	return stored
}

// restore takes back what byFamily returned, once each live stream has joined its family. Under a new
// Change.Per nothing is stored of a family, so it is reported with the next summary.
func (sh *shares) restore(stored map[string]localShare) {
	for family, number := range sh.numbers {
		local := &sh.list[number]
		local.now.born = max(local.now.born, stored[family].now.born)
		local.sent = stored[family].sent
	}
}

// Recount makes the next summary a census. Call it after dropping summaries in place of which the aggregator has had
// those of another Change.Per.
//
// It is exported for the service's own use.
func (w *Worker) Recount() { w.shares.censusAt = noTick }

func (s *share) code(c *wire.Codec) {
	wire.Int(c, &s.live)
	wire.Int(c, &s.born)
	c.Bool(&s.heard)
	codeSum(c, &s.sum)
}

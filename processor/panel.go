package processor

import (
	"math"
	"slices"
)

// panel is the streams that vote on a partition's time. Each has the seat that its hash names, unless one with a
// lower hash wants it too. So nearly all of a small fleet vote, a large one is fairly sampled, and a flood of
// names costs no memory.
type panel struct {
	voters []voter
	seats  [seats]uint16 // 1 more than the holder's place in voters, or 0
}

// With so many seats, 45% of a large fleet hold half of them about once in 300,000 fleets.
const seats = 2048

// voter is a stream, or a series, that has been heard lately.
type voter struct {
	source uint64 // its hash
	time   int64  // of its last observation
	run    int    // how many ticks it has gone on ahead since the clock was last carried
	trust  trust
	heard  bool // since it was last appraised
}

// trust rises by one at each vote that finds the voter on time.
type trust int8

const (
	doubted trust = -2 // it was ahead while others were on time; so it stays while it is below 0
	steady  trust = 2
)

func (v *voter) isDoubted() bool { return v.trust < 0 }

// find returns the voter, or nil where the source has no seat.
func (p *panel) find(source uint64) *voter {
	if place := p.seats[source%seats]; place > 0 && p.voters[place-1].source == source {
		return &p.voters[place-1]
	}
	return nil
}

// isOutranked reports whether a lower hash holds the source's seat, so that it has no vote.
func (p *panel) isOutranked(source uint64) bool {
	place := p.seats[source%seats]
	return place > 0 && p.voters[place-1].source < source
}

// seatOf returns the holder of the source's seat, which is the source itself where the seat was free.
func (p *panel) seatOf(source uint64) *voter {
	seat := &p.seats[source%seats]
	if *seat == 0 {
		p.voters = append(p.voters, voter{source: source, time: math.MinInt64})
		*seat = uint16(len(p.voters))
	}
	return &p.voters[*seat-1]
}

// dropBefore frees the seats of the voters whose time is earlier. Doubted ones have a limit of their own.
func (p *panel) dropBefore(t, ifDoubted int64) {
	stale := func(v voter) bool { return v.time < t && (!v.isDoubted() || v.time < ifDoubted) }
	if !slices.ContainsFunc(p.voters, stale) {
		return
	}
	for _, v := range p.voters {
		p.seats[v.source%seats] = 0
	}
	p.voters = slices.DeleteFunc(p.voters, stale)
	for i, v := range p.voters {
		p.seats[v.source%seats] = uint16(i + 1)
	}
}

// earliestFrom returns the earliest vote that counts for the time or a later one. There must be one.
func (p *panel) earliestFrom(t int64) int64 {
	earliest := int64(math.MaxInt64)
	for i := range p.voters {
		if v := &p.voters[i]; v.time >= t && !v.isDoubted() {
			earliest = min(earliest, v.time)
		}
	}
	return earliest
}

// count returns how many of the voters that have a say are of some kind.
func (p *panel) count(is func(*voter) bool) (n int) {
	for i := range p.voters {
		if v := &p.voters[i]; !v.isDoubted() && is(v) {
			n++
		}
	}
	return n
}

// doubtAfter doubts the voters that are beyond the time, and reports whether that is news.
func (p *panel) doubtAfter(t int64) (changed bool) {
	for i := range p.voters {
		if v := &p.voters[i]; v.time > t && v.trust != doubted {
			v.trust = doubted
			changed = true
		}
	}
	return changed
}

// appraise ends a vote. A voter that has reached the early time is not steady. The others that have been heard
// are trusted more, though without credit that only lifts a doubt.
func (p *panel) appraise(early int64, credit bool) {
	for i := range p.voters {
		v := &p.voters[i]
		if v.time >= early {
			v.trust = min(v.trust, 0)
		} else if v.heard && (credit || v.isDoubted()) {
			v.trust = min(v.trust+1, steady)
		}
		v.heard = false
		v.run = 0
	}
}

package task

import (
	"encoding/binary"
	"iter"

	"github.com/zeebo/xxh3"

	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// ledger holds the alerts and incidents that are open as the decisions' consumers see it. A decision must agree
// with it to be published, so each raising is followed by one clearing, whatever has become of the state.
type ledger struct {
	keys   openKeys
	open   map[keyHash]struct{} // the hashes of their keys in the alerts topic
	digest uint64               // of those and the epoch, so it is not 0 where nothing is open
}

// keyHash is a hash as bytes. As a number, it would be padded to twice its size in a map.
type keyHash [8]byte

func asKey(hash uint64) (key keyHash) {
	binary.LittleEndian.PutUint64(key[:], hash)
	return key
}

func newLedger(m Monitor, epoch int64) *ledger {
	return &ledger{keys: m.openKeys(), open: map[keyHash]struct{}{}, digest: uint64(epoch)}
}

// ledgerOf returns a ledger of the decisions' alerts.
func ledgerOf(m Monitor, epoch int64, raised iter.Seq[processor.Decision]) *ledger {
	l := newLedger(m, epoch)
	for d := range raised {
		l.enter(&d)
	}
	return l
}

// find returns the hash under which the decision's alert is open, or else the one under which it would be.
func (l *ledger) find(d *processor.Decision) (hash uint64, isOpen bool) {
	keys := l.keys.all(d)
	for _, key := range keys {
		hash := xxh3.HashString(key)
		if _, isOpen := l.open[asKey(hash)]; isOpen {
			return hash, true
		}
	}
	return xxh3.HashString(keys[0]), false
}

// enter applies a decision, and reports whether it is news. It is not if it raises what is open, or speaks of what is not.
func (l *ledger) enter(d *processor.Decision) bool {
	if d.Kind == processor.KindAnomaly || d.Status == processor.Active || d.Status == processor.Normal {
		return true
	}
	hash, isOpen := l.find(d)
	switch {
	case d.Status == processor.Raised && !isOpen:
		l.add(hash)
	case d.Status == processor.Cleared && isOpen:
		delete(l.open, asKey(hash))
		l.digest ^= hash
	default:
		return d.Status == processor.Updated && isOpen
	}
	return true
}

func (l *ledger) add(hash uint64) {
	if _, isOpen := l.open[asKey(hash)]; !isOpen {
		l.open[asKey(hash)] = struct{}{}
		l.digest ^= hash
	}
}

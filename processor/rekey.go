package processor

import (
	"github.com/zeebo/xxh3"

	"github.com/shiftwatch-stream/shiftwatch/internal/label"
	"github.com/shiftwatch-stream/shiftwatch/processor/internal/row"
)

// Release 52bc500 knew every stream by its name alone. One whose key now has pairs, as a slash in a value
// calls for, takes over what is stored under its name when it is next heard.

// wasBare reports whether a bare name can only be from that release, since every stream of that name now has pairs.
// That is also taken to hold for a record with no key and a slash in its value's field.
func (p *plan) wasBare(name []byte) bool {
	return p.labels.Ambiguous(name) || len(p.labels) > 0 && p.labels[0] == label.Key
}

// rekey gives a new key the slot of its bare name, if there is one.
func (w *Worker) rekey(key []byte, hash uint64) (slot uint32, found bool) {
	name, pairs := label.Split(key)
	if pairs == nil || !w.plan.wasBare(name) {
		return 0, false
	}
	slot, found = w.names.find(name, xxh3.Hash(name))
	if !found {
		return 0, false
	}
	st := row.As[stream](w.rows.at(slot))
	w.names.remove(slot, st.hash)
	w.names.add(key, hash) // which takes the slot that was freed last
	st.hash = hash
	w.place(slot)
	if st.live && w.plan.hasFamilies {
		w.shareOf(slot).born--
		w.joinFamily(slot)
	}
	return slot, true
}

// rekeyAlerts moves each open alert from a bare name to the key under which its evidence now comes.
func (a *Aggregator) rekeyAlerts(evidence []*entry) {
	for _, e := range evidence {
		name := label.Name(e.stream)
		if name == e.stream {
			continue
		}
		if open, found := a.changes[name]; found && a.plan.wasBare([]byte(name)) {
			delete(a.changes, name)
			a.changes[e.stream] = open
		}
	}
}

package processor

import (
	"github.com/zeebo/xxh3"

	"github.com/shiftwatch-stream/shiftwatch/internal/label"
	"github.com/shiftwatch-stream/shiftwatch/processor/internal/row"
)

// Release 52bc500 knew every stream by its name alone. One whose key now has pairs, as a slash in a value
// calls for, takes over what is stored under its name when it is next heard.

// bareName returns the name of a key that has pairs, if that name alone can only be from that release, since every
// stream of it now has pairs. That is also taken to hold for a record with no key and a slash in its value's field.
func (p *plan) bareName(key string) (name string, ok bool) {
	name = label.Name(key)
	return name, name != key && (p.labels.Ambiguous([]byte(name)) || len(p.labels) > 0 && p.labels[0] == label.Key)
}

// rekey gives a new key the slot of its bare name, if there is one.
func (w *Worker) rekey(key []byte, hash uint64) (slot uint32, found bool) {
	name, ok := w.plan.bareName(string(key))
	if !ok {
		return 0, false
	}
	slot, found = w.names.find([]byte(name), xxh3.HashString(name))
	if !found {
		return 0, false
	}
	r := w.rows.edit(slot)
	st := row.As[stream](r)
	w.names.rename(slot, st.hash, key, hash)
	st.hash = hash
	w.place(slot)
	w.agenda.add(slot) // its profile may be another
	w.roll.worstIsStale = true
	if st.live && w.plan.hasFamilies {
		w.count(slot, r, -1)
		w.shareOf(slot).now.born--
		w.joinFamily(slot)
		w.count(slot, r, 1)
	}
	return slot, true
}

// rekeyAlerts moves each open alert from a bare name to the key under which its evidence now comes.
func (a *Aggregator) rekeyAlerts(evidence *roster) {
	for _, at := range evidence.spots {
		name, ok := a.plan.bareName(evidence.stream(at))
		if !ok {
			continue
		}
		if open, found := a.changes.Find(name); found {
			a.changes.Delete(name)
			a.changes.Set(evidence.stream(at), open)
		}
	}
}

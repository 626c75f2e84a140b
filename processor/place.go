package processor

// place is what follows from a stream's labels. It is worked out anew at each restore.
type place struct {
	profile uint32
	share   uint32 // only of a live stream, in a monitor that has families
}

// place gives a row and a profile to a slot that has just got its name.
func (w *Worker) place(slot uint32) {
	w.rows.reach(slot)
	if int(slot) == len(w.places) {
		w.places = append(w.places, place{})
	}
	if len(w.plan.selectors) > 0 {
		w.places[slot].profile = w.profiles.of(string(w.names.name(slot)))
	}
}

// joinFamily counts a stream that has become live as born into its family.
func (w *Worker) joinFamily(slot uint32) {
	if w.plan.hasFamilies {
		w.places[slot].share = w.shares.numberOf(string(w.names.name(slot)), w.plan)
		w.shareOf(slot).now.born++
	}
}

// shareOf returns the share of a live stream's family, for the caller to change.
func (w *Worker) shareOf(slot uint32) *localShare { return w.shares.edit(w.places[slot].share) }

// hear notes that something has happened to a live stream in this tick.
func (w *Worker) hear(slot uint32) {
	if w.plan.hasFamilies {
		w.shareOf(slot).now.heard = true
	}
}

package report

import (
	"cmp"
	"slices"

	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/alert"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// incident is an incident with its alerts, those of incidents merged into it included.
type incident struct {
	alert.Incident // it has no decision until it is raised or updated, which may have been before the report's start

	alerts  []*alert.Alert // those that are kept
	raised  int            // how many it has had
	adopted []*alert.Alert // see adopt
}

func (in *incident) isPage() bool { return in.Decision != nil && in.Severity == processor.Page }

// graverFirst puts pages before notices, and the rarer of either first.
func graverFirst(a, b *incident) int {
	rank := func(in *incident) (class int, onceIn int64) {
		switch {
		case in.Decision == nil:
			return 0, 0
		case in.isPage():
			return 2, int64(in.OnceIn)
		}
		return 1, int64(in.OnceIn)
	}
	classA, onceInA := rank(a)
	classB, onceInB := rank(b)
	return cmp.Or(cmp.Compare(classB, classA), cmp.Compare(onceInB, onceInA))
}

// arrange puts first the strongest alert of each named member, the likeliest cause's ahead, and then the rest by strength.
func (in *incident) arrange() {
	slices.SortStableFunc(in.alerts, strongerFirst)
	if in.Decision == nil {
		return
	}
	rest := in.alerts
	for _, member := range in.Members {
		if i := indexOf(rest, member); i >= 0 {
			a := rest[i]
			copy(rest[1:], rest[:i])
			rest[0] = a
			rest = rest[1:]
		}
	}
}

func indexOf(alerts []*alert.Alert, stream string) int {
	return slices.IndexFunc(alerts, func(a *alert.Alert) bool { return a.Stream == stream })
}

// adopt gives the incident the open alerts of its members that were raised in another. An alert that grows far
// worse within a wide page starts an incident of its own, and no decision on the alert tells of that.
func (in *incident) adopt(open openAlerts) {
	before := in.adopted
	in.adopted = nil
	for _, member := range in.Members {
		known := slices.Concat(before, open[member])
		if i := indexOf(known, member); i >= 0 && indexOf(in.alerts, member) < 0 {
			in.adopted = append(in.adopted, open.keep(*known[i]))
		}
	}
	open.drop(before...)
}

// shareOut leaves the incidents so many alerts in all, and returns how many they have. They take turns in their order,
// so each has its cause before any has a second alert, and small incidents stay whole beside a vast one.
func shareOut(incidents []*incident, total int, open openAlerts) (kept int) {
	shares := make([]int, len(incidents))
	var wanting []int
	for i := range incidents {
		wanting = append(wanting, i)
	}
	for len(wanting) > 0 {
		wanting = slices.DeleteFunc(wanting, func(i int) bool {
			if kept == total || shares[i] == len(incidents[i].alerts) {
				return true
			}
			shares[i]++
			kept++
			return false
		})
	}
	for i, in := range incidents {
		in.arrange()
		in.alerts = open.cut(in.alerts, shares[i])
	}
	return kept
}

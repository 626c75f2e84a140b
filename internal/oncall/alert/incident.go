package alert

import (
	"cmp"
	"fmt"
	"maps"

	"github.com/shiftwatch-stream/shiftwatch/internal/human"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// Incident is an incident as its latest decision has it.
type Incident struct {
	*processor.Decision
	Open bool
	Zone Zone
}

// AsIncident returns an Alert of kind incident as one.
func (a Alert) AsIncident() Incident {
	return Incident{cmp.Or(a.Cleared, a.Decision), a.Open, a.Zone}
}

// Joined returns the incident with the count and the shared labels that its alerts give it. Members join without an
// update, so its own decision may be behind.
func (i Incident) Joined(alerts []*Alert) Incident {
	i.Decision = new(*i.Decision)
	i.Labels = maps.Clone(i.Labels)
	streams := map[Subject]bool{}
	for _, a := range alerts {
		maps.DeleteFunc(i.Labels, func(name, value string) bool { return a.Labels[name] != value })
		if a.Stream != "" {
			streams[SubjectOf(a.Decision).OfAnyKind()] = true
		}
	}
	i.Flagged = max(i.Flagged, len(streams))
	return i
}

// Name returns the labels that the members share, as text that is safe to show.
func (i Incident) Name() string { return cmp.Or(human.Labels(i.Labels), "across the monitor") }

// Cause returns the likeliest cause as text that is safe to show. It is empty where no member is a stream.
func (i Incident) Cause() string {
	if len(i.Members) == 0 {
		return ""
	}
	return human.Text(i.Members[0])
}

// Rarity says how often the monitor has one as strong.
func (i Incident) Rarity() string { return "about once in " + human.Roughly(i.OnceIn) }

// findings says, by method, what made an incident rare.
var findings = map[string]string{
	"fall":      "A busy stream fell towards zero",
	"rise":      "A busy stream rose beyond its range",
	"departure": "A stream was far from what was expected",
	"evidence":  "A stream's evidence was unusually strong",
	"silence":   "Values stopped arriving",
	"breadth":   "Many groups stirred at once",
}

// Finding says what made the incident rare, and how rare.
func (i Incident) Finding() string {
	return fmt.Sprintf("%s. This monitor has an incident as strong %s.", cmp.Or(findings[i.Method], "Related alerts were raised"), i.Rarity())
}

// Why is Finding, and where to look first.
func (i Incident) Why() string {
	why := i.Finding()
	if len(i.Members) == 0 {
		return why
	}
	return fmt.Sprintf("%s It has %s, and its likeliest cause is %s.", why, human.Count(i.Flagged, "member"), i.Cause())
}

// Outcome says why the incident cleared, or is empty where that is not known.
func (i Incident) Outcome() string { return human.Reason(i.Reason) }

// Tally counts incidents. The zero Tally is ready.
type Tally struct {
	Incidents, Pages int // a page is counted in both

	open map[string]processor.Severity // by id
}

// Add takes an incident's next decision. An update counts where the raising was not seen.
func (t *Tally) Add(d *processor.Decision) {
	if d.Status == processor.Cleared {
		delete(t.open, d.Incident)
		return
	}
	before, known := t.open[d.Incident]
	if !known {
		t.Incidents++
	}
	if d.Severity == processor.Page && before != processor.Page {
		t.Pages++
	}
	if t.open == nil {
		t.open = map[string]processor.Severity{}
	}
	t.open[d.Incident] = d.Severity
}

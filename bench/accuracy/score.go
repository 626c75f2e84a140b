package main

import (
	"slices"
	"time"
)

const (
	earlyTicks = 2                // before an incident's start, in which an alert catches it
	lateBy     = 30 * time.Minute // the same after its end
	sameAlert  = time.Hour        // after a false alert, in which others count as that one
)

type alert struct {
	at     time.Time
	stream string
}

// A ledger adds up how one detector's alerts fared on the files of a set.
type ledger struct {
	incidents, caught, falseAlerts int
	rightStreams, wrongStreams     int
	days                           float64
	nab                            float64
}

// figures are what is reported of a ledger. One that the labels cannot give is nil.
type figures struct {
	Incidents    int      `json:"incidents"`
	Caught       int      `json:"caught"`
	False        int      `json:"false"`
	FalseADay    float64  `json:"false_a_day"`
	F1           *float64 `json:"f1"`
	NAB          *float64 `json:"nab"`
	RightStreams *float64 `json:"right_streams"`
}

// enter scores all of one file's alerts, which may come in any order.
func (l *ledger) enter(file labelled, alerts []alert) {
	alerts = slices.DeleteFunc(slices.Clone(alerts), func(a alert) bool { return a.at.Before(file.From) })
	slices.SortFunc(alerts, func(a, b alert) int { return a.at.Compare(b.at) })

	alerted := make([]map[string]bool, len(file.Incidents)) // the streams that caught each incident
	for i := range alerted {
		alerted[i] = map[string]bool{}
	}
	var quietUntil time.Time
	for _, a := range alerts {
		explained := false
		for i, in := range file.Incidents {
			if in.caughtAt(a.at, file.tick()) {
				alerted[i][a.stream] = true
				explained = true
			}
		}
		if explained || a.at.After(file.To) || a.at.Before(quietUntil) {
			continue
		}
		l.falseAlerts++
		quietUntil = a.at.Add(sameAlert)
	}
	for i, in := range file.Incidents {
		l.enterIncident(in, alerted[i])
	}
	l.days += file.To.Sub(file.From).Hours() / 24
	l.nab += rawNAB(file, alerts)
}

func (in incident) caughtAt(at time.Time, tick time.Duration) bool {
	return in.Start.Sub(at) <= earlyTicks*tick && at.Sub(in.End) <= lateBy
}

func (l *ledger) enterIncident(in incident, alerted map[string]bool) {
	l.incidents++
	if len(alerted) > 0 {
		l.caught++
	}
	for stream := range alerted {
		switch {
		case stream == "" || len(in.Streams) == 0: // an alert for the whole file, or nothing to check it by
		case slices.Contains(in.Streams, stream):
			l.rightStreams++
		default:
			l.wrongStreams++
		}
	}
}

func (l *ledger) figures() figures {
	f := figures{
		Incidents: l.incidents,
		Caught:    l.caught,
		False:     l.falseAlerts,
		FalseADay: float64(l.falseAlerts) / l.days,
	}
	if l.incidents > 0 {
		missed := l.incidents - l.caught
		f.F1 = new(float64(l.caught) / (float64(l.caught) + float64(missed+l.falseAlerts)/2))
		f.NAB = new(normalNAB(l.nab, l.incidents))
	}
	if judged := l.rightStreams + l.wrongStreams; judged > 0 {
		f.RightStreams = new(float64(l.rightStreams) / float64(judged))
	}
	return f
}

package report

import (
	"fmt"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// story tells a report of alerts and incidents, at one minute after another.
type story struct {
	*Report
	now int
}

func newStory() *story {
	m := processor.NewMonitor("m", time.Minute)
	m.Incidents = processor.NewIncidents()
	return &story{Report: New(m)}
}

func (s *story) alert(status processor.Status, stream, incident string, margin float64) {
	s.Add(&processor.Decision{
		Kind: processor.KindChange, Status: status, Stream: stream, Incident: incident, Time: minute(s.now), LogEvidence: &margin, LogThreshold: new(0.0),
	})
}

// incident is a page if it comes once in a day or less often.
func (s *story) incident(status processor.Status, id string, onceIn time.Duration, members ...string) *processor.Decision {
	d := &processor.Decision{
		Kind: processor.KindIncident, Status: status, Incident: id, Severity: processor.Notice, OnceIn: onceIn,
		Time: minute(s.now), Members: members, Flagged: len(members),
	}
	if onceIn >= 24*time.Hour {
		d.Severity = processor.Page
	}
	return d
}

func (s *story) tell(status processor.Status, id string, onceIn time.Duration, members ...string) {
	s.Add(s.incident(status, id, onceIn, members...))
}

func (s *story) merge(id string, onceIn time.Duration, into string) {
	d := s.incident(processor.Cleared, id, onceIn)
	d.Reason, d.MergedInto = processor.Merged, into
	s.Add(d)
}

// outline writes the page, and returns its lists, their incidents and their alerts' streams in the page's order.
func (s *story) outline(t *testing.T, wanted ...string) string {
	t.Helper()
	page := write(t, s.Report, Run{From: minute(0), To: minute(s.now + 1)}, wanted...)
	parts := regexp.MustCompile(`<section id="(pages|notices|alerts)"|<details class="incident[^>]* id="i(\w+)"|<bdi class="name">(\w+)<`)
	var outline strings.Builder
	for _, m := range parts.FindAllStringSubmatch(page, -1) {
		switch {
		case m[1] != "":
			fmt.Fprintf(&outline, " [%s]", m[1])
		case m[2] != "":
			fmt.Fprintf(&outline, " %s:", m[2])
		default:
			fmt.Fprintf(&outline, " %s", m[3])
		}
	}
	return outline.String()
}

const (
	raised, updated, cleared = processor.Raised, processor.Updated, processor.Cleared
	often, seldom            = time.Hour, 72 * time.Hour
)

func TestIncidentsHoldTheirAlertsAndThoseOfMergedOnes(t *testing.T) {
	s := newStory()
	s.alert(raised, "lone", "older", 9) // its incident was raised before the report's start
	s.alert(raised, "minor", "notice", 1)
	s.tell(raised, "notice", often, "minor")
	s.alert(raised, "cause", "first", 1)
	s.tell(raised, "first", often, "cause")
	s.alert(raised, "early", "paged", 2)
	s.tell(raised, "paged", seldom, "early")
	s.now++
	s.alert(raised, "loud", "second", 50)
	s.merge("first", often, "second")
	s.tell(raised, "second", often, "cause", "loud")
	s.now++
	s.alert(cleared, "cause", "wide", 0)
	s.merge("second", seldom, "wide") // it was never told as a page
	s.merge("paged", seldom, "wide")
	s.tell(raised, "wide", seldom, "cause", "early", "stirred")
	s.tell(cleared, "older", seldom, "lone")

	got := s.outline(t, "<dd>5<small>2 pages among them", `Notices <span class="faint">1<`, `in no listed incident <span class="faint">1<`,
		"the alerts of 2 notices merged", `<a href="#iwide">merged into`, "<li><bdi>stirred</bdi>", "lasted 2m")
	if want := " [pages] paged: wide: cause early loud [notices] notice: minor [alerts] lone"; got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestAnAlertThatStartsAnIncidentOfItsOwnIsInBoth(t *testing.T) {
	s := newStory()
	s.alert(raised, "worse", "wide", 1)
	s.tell(raised, "wide", seldom, "worse")
	s.now += 60
	s.tell(raised, "apart", seldom, "worse")
	s.now++
	s.alert(cleared, "worse", "apart", 0)
	s.tell(cleared, "apart", seldom, "worse")
	if got, want := s.outline(t, `-again"`), " [pages] wide: worse apart: worse"; got != want || len(s.listing.open) > 0 {
		t.Errorf("got %s, want %s, with %d alerts left open", got, want, len(s.listing.open))
	}
}

func TestEachListedIncidentKeepsItsCauseInAFlood(t *testing.T) {
	if testing.Short() {
		t.Skip("it is long, and has one goroutine")
	}
	const flood, notices = 3 * maxHeld, 3 * maxListed
	s := newStory()
	for n := range flood {
		s.alert(raised, fmt.Sprint("f", n), "flood", float64(flood-n))
	}
	weakest := fmt.Sprint("f", flood-1)
	s.tell(raised, "flood", often, weakest)
	for n := range notices {
		s.now++
		id, onceIn := fmt.Sprint("n", n), 2*often+time.Duration(n*7%notices)*time.Second
		for member := range 5 {
			s.alert(raised, fmt.Sprint(id, "m", member), id, float64(10-member))
		}
		s.tell(raised, id, onceIn, id+"m4")
		s.tell(cleared, id, onceIn, id+"m4")
	}
	if open := len(s.listing.open); open > maxHeld {
		t.Errorf("%d alerts are held", open)
	}
	s.tell(updated, "flood", seldom, weakest)

	got := s.outline(t, "the 199 rarest are listed", `in no listed incident <span class="faint">2,005<`, "the 200 strongest are listed", "60,495 alerts more than there is room")
	if want := " [pages] flood: " + weakest + " f0 f1 "; !strings.HasPrefix(got, want) || !strings.Contains(got, " f98 [notices] ") {
		t.Errorf("got %.80s, want %s", got, want)
	}
	for _, m := range regexp.MustCompile(`(n\d+): (\w+)`).FindAllStringSubmatch(got, -1) {
		if m[2] != m[1]+"m4" {
			t.Errorf("%s begins with %s", m[1], m[2])
		}
	}
	if open := len(s.listing.open); open != maxNested+maxListed {
		t.Errorf("%d alerts are held, beside those that are listed", open-maxNested-maxListed)
	}
}

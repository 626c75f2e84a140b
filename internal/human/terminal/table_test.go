package terminal

import (
	"math"
	"strings"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/processor"
)

func TestTheTableAlignsAndEscapes(t *testing.T) {
	at := time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)
	var out strings.Builder
	table := NewTable(&out)
	for _, d := range []processor.Decision{
		{Time: at, Status: processor.Raised, Kind: processor.KindChange, Stream: "a\x1b\tb", Value: new(123456.7), Expected: new(0.12345), Direction: "up", Since: at, LogEvidence: new(1e4), LogThreshold: new(math.Log(1440))},
		{Time: at, Status: processor.Cleared, Kind: processor.KindOutbreak, PValue: new(0.5), Level: new(0.05), Reason: processor.Recovered},
		{Time: at, Status: processor.Cleared, Kind: processor.KindChange, Stream: "c", Reason: processor.Accepted},
	} {
		if err := table.Write(&d); err != nil {
			t.Fatal(err)
		}
	}
	want := `TIME (UTC)        STATUS   KIND      STREAM    VALUE   EXPECTED  DIRECTION  SINCE             EVIDENCE
2026-03-01 12:00  raised   change    a\x1b\tb  123457  0.1235    up         2026-03-01 12:00  e^1e+04, needs 1440
2026-03-01 12:00  cleared  outbreak  (all)     -       -         -          -                 recovered; p 0.5, level 0.05
2026-03-01 12:00  cleared  change    c         -       -         -          -                 accepted as the new normal

`
	if err := table.Flush(); err != nil || out.String() != want {
		t.Errorf("%v; got\n%swant\n%s", err, &out, want)
	}
}

func TestTheTableShowsIncidentsFamiliesAndNamesakes(t *testing.T) {
	labels := map[string]string{"service": "pay\x1b", "dc": "a"}
	for want, d := range map[string]processor.Decision{
		`updated incident dc=a, service=pay\x1b - - - - page, about once in 3 days (fall); 12 members, likeliest cause a\tb`: {
			Status: processor.Updated, Kind: processor.KindIncident, Labels: labels, Severity: processor.Page, OnceIn: 72 * time.Hour,
			Method: "fall", Flagged: 12, Members: []string{"a\tb", "c"},
		},
		`raised global dc=a, service=pay\x1b -`:     {Status: processor.Raised, Kind: processor.KindGlobal, Labels: labels},
		`raised change s (dc=a, service=pay\x1b) -`: {Status: processor.Raised, Kind: processor.KindChange, Stream: "s", Labels: labels, Namesake: true},
	} {
		var out strings.Builder
		table := NewTable(&out)
		if err := table.Write(&d); err != nil || table.Flush() != nil || !strings.Contains(strings.Join(strings.Fields(out.String()), " "), want) {
			t.Errorf("%v; got\n%swant %s", err, &out, want)
		}
	}
}

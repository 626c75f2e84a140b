package alert

import (
	"cmp"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/human"
)

// Zone is the time zone in which times are shown. The zero Zone is UTC.
type Zone struct{ location *time.Location }

// ZoneNamed returns a zone such as Europe/Berlin, or UTC where it knows none of that name.
func ZoneNamed(name string) Zone {
	location, err := time.LoadLocation(name)
	if err != nil || location == time.Local { // which is the server's, and not the visitor's
		return Zone{}
	}
	return Zone{location}
}

// Location returns the zone as package time has it.
func (z Zone) Location() *time.Location { return cmp.Or(z.location, time.UTC) }

// Wall returns the time in UTC that reads as the zone's clocks do at t.
func (z Zone) Wall(t time.Time) time.Time {
	_, offset := t.In(z.Location()).Zone()
	return t.UTC().Add(time.Duration(offset) * time.Second)
}

// FromWall undoes Wall.
func (z Zone) FromWall(t time.Time) time.Time {
	return time.Date(t.Year(), t.Month(), t.Day(), t.Hour(), t.Minute(), t.Second(), t.Nanosecond(), z.Location())
}

// Time writes a time with its zone, such as "2026-03-01 13:00 CET".
func (z Zone) Time(t time.Time) string {
	return human.Time(z.Wall(t)) + t.In(z.Location()).Format(" MST")
}

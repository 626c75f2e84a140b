package config

import (
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/processor"
)

func TestIgnoredPeriodsAreInTheInputsZoneUnlessTheyStateOne(t *testing.T) {
	m := parse(t, `
monitors:
  - name: m
    ignore:
      - {from: 2026-12-24, to: 2026-12-27}
      - {from: 2026-07-01 18:30, to: 2026-07-02T06:00:00Z}
    input: {time_zone: Europe/Berlin, time: ts, time_layout: ms}`).Monitors[0]
	utc := func(month time.Month, day, hour, minute int) time.Time {
		return time.Date(2026, month, day, hour, minute, 0, 0, time.UTC)
	}
	equal(t, m.TimeZone, "Europe/Berlin")
	equal(t, *m.Ignore, []processor.Period{{From: utc(12, 23, 23, 0), To: utc(12, 26, 23, 0)}, {From: utc(7, 1, 16, 30), To: utc(7, 2, 6, 0)}})

	equal(t, m.SetTimeZone("-03:00"), nil)
	equal(t, []string{m.TimeZone, m.Input.TimeZone}, []string{"-03:00", "-03:00"})
	equal(t, *m.Ignore, []processor.Period{{From: utc(12, 24, 3, 0), To: utc(12, 27, 3, 0)}, {From: utc(7, 1, 21, 30), To: utc(7, 2, 6, 0)}})
}

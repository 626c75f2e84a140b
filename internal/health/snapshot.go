// Package health says what a person should look at in a monitor's data, in the same words for the log,
// the page, `check`, `scan` and `replay`.
package health

import (
	"fmt"
	"strings"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// Snapshot is processor.Health in few enough bytes for a mark, to whose format its JSON belongs.
type Snapshot struct {
	Decided    time.Time `json:"decided,omitzero"`
	Ticks      int       `json:"ticks"`
	Streams    int       `json:"streams"`
	Learning   int       `json:"learning"`
	Open       int       `json:"open"`
	WaitingFor int       `json:"waiting_for"`
	Suspects   int       `json:"suspects"`
	Worst      string    `json:"worst,omitempty"` // the worst of them, in words
	Split      bool      `json:"split,omitempty"`
	NoWindow   bool      `json:"no_window,omitempty"`

	Families      int `json:"families,omitempty"`
	LargestFamily int `json:"largest_family,omitempty"` // in streams
	Incidents     int `json:"incidents,omitempty"`      // those that are open
}

// Of returns the snapshot of a monitor's health.
func Of(h processor.Health) Snapshot {
	var worst []string
	for _, s := range h.Worst {
		worst = append(worst, fmt.Sprintf("%+.30q (%.0f times)", s.Stream, s.Excess))
	}
	return Snapshot{
		Decided: h.Decided, Ticks: h.Ticks, Streams: h.Streams, Learning: h.Learning, Open: h.Open, WaitingFor: h.WaitingFor,
		Suspects: h.Suspects, Worst: strings.Join(worst, ", "), Split: h.Split, NoWindow: h.NoWindow,
		Families: h.Families, LargestFamily: h.LargestFamily, Incidents: h.Incidents,
	}
}

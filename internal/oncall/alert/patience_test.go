package alert

import (
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/processor"
)

func TestFalseAlertsAddUp(t *testing.T) {
	for want, change := range map[FalseAlerts]func(*processor.Change){
		{"10 a day", "at most: 10 families, patience 1d"}:                     func(*processor.Change) {},
		{"1 in 3 days", "at most: 10 families, patience 30d"}:                 func(c *processor.Change) { c.Patience = 720 * time.Hour },
		{"20 a day", "at most: 10 families and 10 global tests, patience 1d"}: func(c *processor.Change) { c.Global = true },
		{"5,000 a day", "at most: 5,000 streams, patience 1d"}:                func(c *processor.Change) { c.Procedure = "none" },
		{}: func(c *processor.Change) { c.Threshold = 100 },
	} {
		m := processor.NewMonitor("m", time.Minute)
		m.Change = processor.NewChange()
		change(m.Change)
		outline, err := m.Outline()
		if got := ExpectFalse(outline, 10, 5000); err != nil || got != want {
			t.Errorf("got %v, %v, want %v", got, err, want)
		}
	}
}

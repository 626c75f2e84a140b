package demo

import (
	"strings"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/processor"
	"github.com/shiftwatch-stream/shiftwatch/schema"
)

// The history ends at the present, so its place among the baseline's daily slots differs in every run.
func TestThePlantedChangesAreFoundAtAnyTimeOfDay(t *testing.T) {
	if testing.Short() {
		t.Skip("a long run")
	}
	c, err := Config([]string{"127.0.0.1:1"}, "redis://127.0.0.1:1")
	if err != nil {
		t.Fatal(err)
	}
	for run := range 3 {
		now := time.Date(2026, 3, 2, 0, 0, 0, 0, time.UTC).Add(time.Duration(run) * 1877 * time.Minute)
		var decisions []processor.Decision
		engine, _ := processor.NewEngine(c.Monitors[0].Monitor, processor.EngineOptions{Emit: func(d processor.Decision) { decisions = append(decisions, d) }})
		decoder, _ := schema.NewDecoder(c.Monitors[0].Input, nil)
		fleet := NewFleet(now)
		for range history {
			var batch processor.Batch
			for _, m := range fleet.step(nil) {
				if err := decoder.Decode(t.Context(), &schema.Record{Value: m.Value}, &batch); err != nil {
					t.Fatal(err)
				}
			}
			engine.Observe(0, &batch)
		}
		var text strings.Builder
		if err := fleet.Print(&text, decisions); err != nil || !strings.Contains(text.String(), "Found 6 of 6") || !strings.Contains(text.String(), "24 alerts, 1 incident (page)") {
			t.Errorf("at %v: %v\n%s", now, err, &text)
		}
	}
}

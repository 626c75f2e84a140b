package demo

import (
	"fmt"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/config"
	"github.com/shiftwatch-stream/shiftwatch/processor"
	"github.com/shiftwatch-stream/shiftwatch/schema"
)

// The tutorial quotes the outcome, and may be followed at any hour of any day, and slowly.
func TestTheShopHasOnePageAtAnyTime(t *testing.T) {
	c, err := config.Parse("as init writes it", []byte("monitors: [{name: shop, input: {format: otlp}, tick: 1m, change: {per: [service.name]}, incidents: {}}]"), ".")
	if err != nil {
		t.Fatal(err)
	}
	runs := 8
	if testing.Short() {
		runs = 1
	}
	for run := range runs {
		now := time.Date(2026, 3, 2, 0, 0, 0, 0, time.UTC).Add(time.Duration(run) * 877 * time.Minute)
		var got []string
		engine, _ := processor.NewEngine(c.Monitors[0].Monitor, processor.EngineOptions{Emit: func(d processor.Decision) {
			got = append(got, fmt.Sprintf("%s %s%s %v", d.Status, d.Stream, d.Severity, d.Members))
		}})
		decoder, _ := schema.NewDecoder(c.Monitors[0].Input, nil)
		shop := NewShop(now)
		for range shopHistory + 120 {
			var batch processor.Batch
			for _, m := range shop.step(nil) {
				if err := decoder.Decode(t.Context(), &schema.Record{Value: m.Value}, &batch); err != nil {
					t.Fatal(err)
				}
			}
			engine.Observe(0, &batch)
		}
		const want = "[raised checkout/cpu.utilization [] raised checkout/requests [] raised page [checkout/requests checkout/cpu.utilization]]"
		if fmt.Sprint(got) != want {
			t.Errorf("at %v: %q", now, got)
		}
	}
}

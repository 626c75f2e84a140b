package report

import (
	"fmt"
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/label"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

func TestThinningKeepsTheLowestAndTheHighestOfEachBucket(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 60 {
		var c course
		var all []sample
		room, tick := mostRoom, -random.Int64N(3000)
		for range 1 + random.IntN(5000) {
			tick += 1 + random.Int64N(1+random.Int64N(20))
			s := sample{tick, float32(random.IntN(50)), random.Float32()}
			all = append(all, s)
			c.add(s, room)
			if random.IntN(1000) == 0 && room > leastRoom {
				room /= 2
				c.shrink(room)
			}
		}
		extremes := func(samples []sample) string {
			low, high := map[int64]float32{}, map[int64]float32{}
			for _, s := range samples {
				bucket := s.tick >> c.shift
				low[bucket], high[bucket] = min(low[bucket], s.value-100), max(high[bucket], s.value)
			}
			return fmt.Sprint(low, high)
		}
		rest := all
		for _, s := range c.samples {
			i := slices.Index(rest, s)
			if i < 0 {
				t.Fatalf("%v is out of order, or was never added", s)
			}
			rest = rest[i+1:]
		}
		if extremes(c.samples) != extremes(all) || cap(c.samples) > room || len(c.samples) < min(len(all), room/3) {
			t.Fatalf("%d samples became %d of %d, in a room of %d:\n%s\nwant\n%s", len(all), len(c.samples), cap(c.samples), room, extremes(c.samples), extremes(all))
		}
	}
}

func (r *Report) traceFlat(key string, tick int, value float64) {
	r.Trace([]byte(key), processor.Point{Time: minute(tick), Value: value, Expected: math.NaN()})
}

func TestManyStreamsShareOneBudgetAndThePageSaysSo(t *testing.T) {
	const kept, ticks = 256, 1000
	r := New(processor.NewMonitor("m", time.Minute))
	r.courses.budget = kept * leastRoom
	for tick := range ticks {
		for stream := range min(tick+1, kept+10) {
			r.traceFlat(fmt.Sprint("s", stream), tick, float64(tick%7))
		}
	}
	held := 0
	for _, c := range r.courses.byKey {
		held += cap(c.samples)
	}
	for _, stream := range []string{"s0", fmt.Sprint("s", kept)} {
		r.Add(&processor.Decision{Kind: processor.KindAnomaly, Status: raised, Stream: stream, Time: minute(900)})
	}
	page := write(t, r, Run{From: minute(0), To: minute(ticks)}, "up to 128 ticks", "at most 16 values", "missing behind 1 alert: only the first 256 streams")
	if charts := strings.Count(page, `class="chart course"`); charts != 1 || held > r.courses.budget {
		t.Errorf("%d charts, from %d samples", charts, held)
	}
}

func TestAnAlertIsDrawnOnItsOwnStreamWithAllItsAlerts(t *testing.T) {
	m := processor.NewMonitor("m", time.Minute)
	m.Labels = &[]string{"host", "disk"}
	r := New(m)
	keyOf := func(host, disk string) string {
		return string(label.AppendPair(label.AppendPair([]byte("a/b/c"+label.Marker), "host", host), "disk", disk))
	}
	const ticks = 10_000
	for tick := range ticks {
		r.traceFlat(keyOf("a/b", "c"), tick, 7000+float64(tick%2*1000))
		r.traceFlat(keyOf("a", "b/c"), tick, float64(tick%2))
		if tick%10 == 0 && tick < ticks/2 {
			r.Add(&processor.Decision{Kind: processor.KindAnomaly, Status: raised, Stream: "a/b/c", Labels: map[string]string{"host": "a/b", "disk": "c"}, Time: minute(tick)})
		}
	}
	chart := regexp.MustCompile(`(?s)class="chart course".*?</figure>`).FindString(write(t, r, Run{From: minute(0), To: minute(ticks)}))
	if marks := strings.Count(chart, `class="alerted anomaly"`); !regexp.MustCompile(`>7[,.]?5`).MatchString(chart) || marks < 45 || marks > 55 || len(chart) > 16<<10 {
		t.Errorf("want values around 7,500, with the first half marked; got %d marks in %d bytes: %s", marks, len(chart), chart)
	}
}

func TestACrowdedReportIsSmallAndKeepsEachSpike(t *testing.T) {
	const ticks = 1024
	for alerts, inFull := range map[int]int{mostInFull: mostInFull, mostInFull + 1: 0} {
		r := New(processor.NewMonitor("m", time.Minute))
		for tick := range ticks {
			p := processor.Point{Time: minute(tick), Value: float64(tick % 7), Expected: 3}
			if tick == 777 {
				p.Value = 9000
			}
			r.Trace([]byte("a"), p)
		}
		for tick := range alerts {
			r.Add(&processor.Decision{Kind: processor.KindAnomaly, Status: raised, Stream: "a", Time: minute(tick)})
		}
		page := write(t, r, Run{From: minute(0), To: minute(ticks)})
		expected, spikes := strings.Count(page, `<path class="expected"`), strings.Count(page, ">5k<")
		if said := strings.Contains(page, "To keep this file small"); expected != inFull || spikes != alerts || said != (inFull == 0) {
			t.Errorf("%d alerts: %d charts show what was expected, and %d the spike; the report says so: %v", alerts, expected, spikes, said)
		}
	}
}

package view

import (
	"encoding/xml"
	"html/template"
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/alert"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

var noon = time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)

type element struct {
	Class string `xml:"class,attr"`
	Path  string `xml:"d,attr"`
	Y     string `xml:"cy,attr"`
	Text  string `xml:",chardata"`
}

type drawing struct {
	Paths   []element `xml:"svg>path"`
	Boxes   []element `xml:"svg>rect"`
	Circles []element `xml:"circle"`
	Texts   []element `xml:"text"`
}

func parse(t *testing.T, svg template.HTML) (d drawing) {
	t.Helper()
	if err := xml.Unmarshal([]byte(svg), &d); err != nil || strings.Contains(string(svg), "NaN") || strings.Contains(string(svg), "Inf") || strings.Contains(string(svg), "%!") {
		t.Fatalf("%v in %s", err, svg)
	}
	return d
}

func (d drawing) path(class string) string {
	if i := slices.IndexFunc(d.Paths, func(e element) bool { return e.Class == class }); i >= 0 {
		return d.Paths[i].Path
	}
	return ""
}

func change(minutes ...int) alert.Alert {
	d := &processor.Decision{Kind: processor.KindChange, LogEvidence: new(math.Log(1e4)), LogThreshold: new(math.Log(1e4)), Spread: new(1.0)}
	for _, n := range minutes {
		d.Time = noon.Add(time.Duration(n) * time.Minute)
		d.History = append(d.History, processor.Point{Time: d.Time, Value: float64(n), Expected: 0, LogEvidence: math.Log(1e4)})
	}
	return alert.Alert{Decision: d}
}

func TestEvidenceThatEqualsItsThresholdLiesOnTheLine(t *testing.T) {
	d := parse(t, chartsOf(change(0, 1, 2), time.Minute).Evidence)
	if want := "M0," + d.Circles[0].Y + "H100"; d.path("threshold") != want {
		t.Errorf("the threshold is %q, want %q", d.path("threshold"), want)
	}
}

func TestNoLineCrossesAGap(t *testing.T) {
	for want, minutes := range map[int][]int{1: {0, 5, 10, 15}, 2: {0, 1, 2, 20, 21}, 3: {0, 1, 10, 20, 21}} {
		if path := parse(t, chartsOf(change(minutes...), time.Minute).Values).path("value"); strings.Count(path, "M") != want {
			t.Errorf("minutes %v give %q, want %d pieces", minutes, path, want)
		}
	}
}

func TestAnAlertWithoutHistoryStillShowsItsEvidence(t *testing.T) {
	if c := chartsOf(change(), time.Minute); c.Values != "" || !strings.Contains(string(c.Evidence), "threshold 10000") {
		t.Errorf("got %+v", c)
	}
}

func TestAnyNumbersGiveASmallValidDrawing(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	finite := []float64{0, 1, -1, 1e-320, 1e9, 1e9 + 64, math.MaxFloat32, math.MaxFloat64, -math.MaxFloat64}
	pick := func(more ...float64) float64 {
		all := slices.Concat(more, finite)
		return all[random.IntN(len(all))]
	}
	for range 500 {
		tick := []time.Duration{time.Millisecond, time.Minute, 365 * day}[random.IntN(3)]
		d := &processor.Decision{Time: noon, Since: noon.Add(-3 * tick), Spread: new(math.Abs(pick()))}
		if random.IntN(2) == 0 {
			d.LogEvidence, d.LogThreshold = new(pick()), new(pick())
		} else {
			d.PValue, d.Level = new(min(math.Abs(pick()), 1)), new(min(math.Abs(pick()), 1))
		}
		for n := -random.IntN(33); n < 0; n++ {
			d.History = append(d.History, processor.Point{Time: noon.Add(time.Duration(n+1) * tick), Value: pick(), Expected: pick(math.NaN()), LogEvidence: pick(math.NaN())})
		}
		c := chartsOf(alert.Alert{Decision: d}, tick)
		for _, svg := range []template.HTML{c.Spark, c.Values, c.Evidence} {
			if svg != "" {
				parse(t, svg)
			}
			if len(svg) > 8<<10 {
				t.Fatalf("%d bytes: %s", len(svg), svg)
			}
		}
	}
}

func TestLabelsTellNeighboursApart(t *testing.T) {
	for want, c := range map[string][2]float64{
		"0": {1e-17, 0.1}, "0.3": {0.1 * 3, 0.1}, "-40": {-40, 20}, "1.5k": {1500, 500}, "1020": {1020, 10}, "2.5M": {2.5e6, 5e5}, "2e-06": {2e-6, 1e-6}, "100.05": {100.05, 0.05},
	} {
		if got := plainLabel(c[0], c[1]); got != want {
			t.Errorf("%v in steps of %v is %q, want %q", c[0], c[1], got, want)
		}
	}
}

func TestALaneJoinsSpansThatWouldTouch(t *testing.T) {
	var spans []Span
	for n := range 10_000 {
		at := noon.Add(time.Duration(n) * time.Minute)
		if n < 4000 || n >= 6000 {
			spans = append(spans, Span{at, at.Add(time.Minute)})
		}
	}
	d := parse(t, Lane(Span{noon, noon.Add(10_000 * time.Minute)}, map[processor.Kind][]Span{processor.KindAnomaly: spans}))
	if len(d.Boxes) != 3 {
		t.Errorf("%d boxes, want the track and two bars", len(d.Boxes))
	}
}

func TestAnOpenAlertsChartRunsOnThroughTheMeansToThePresent(t *testing.T) {
	at := func(minutes ...int) (points []processor.Point) { return change(minutes...).History }
	for _, c := range []struct {
		sequel        alert.Sequel
		pieces, count int
	}{
		{alert.Sequel{Recent: at(1, 2, 3, 4)}, 1, 5},
		{alert.Sequel{Recent: at(100, 101)}, 2, 5},
		{alert.Sequel{Recent: at(100, 101), Means: at(-30, 0, 30, 60, 90), Step: 30 * time.Minute}, 1, 7}, // those of 30 and 60
		{alert.Sequel{Recent: at(200, 201), Means: at(0, 30, 150, 180), Step: 30 * time.Minute}, 2, 8},
	} {
		a := change(0, 1, 2)
		a.Sequel = c.sequel
		path := parse(t, chartsOf(a, time.Minute).Values).path("value")
		if last := c.sequel.Recent[len(c.sequel.Recent)-1]; strings.Count(path, "M") != c.pieces || strings.Count(path, ",") != c.count || a.Latest().Value != last.Value {
			t.Errorf("%+v gives %q, and the latest %v", c.sequel, path, a.Latest())
		}
	}
	a := change(0, 1, 2)
	a.Sequel.Recent = at(0, 1)
	if latest := a.Latest(); latest.Value != 2 {
		t.Errorf("a checkpoint from before the alert gives %v", latest)
	}
}

func TestLocalMidnightsStayRoundWhenTheClocksChange(t *testing.T) {
	zone := alert.ZoneNamed("Europe/Berlin")
	from := time.Date(2026, 3, 27, 0, 0, 0, 0, zone.Location())
	p := &plot{from: from, to: from.Add(100 * time.Hour), zone: zone}
	p.timeAxis()
	for _, want := range []string{`x="24.0%"[^>]*>28 Mar`, `x="71.0%"[^>]*>30 Mar`} {
		if !regexp.MustCompile(want).MatchString(p.labels.String()) {
			t.Errorf("no %s in %s", want, p.labels.String())
		}
	}
}

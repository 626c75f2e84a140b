package view

import (
	"fmt"
	"html/template"
	"math"
	"strings"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/alert"
)

const (
	top    = 18 // pixels above the plot, for the names of its marks
	bottom = 22 // pixels below it, for the times
)

// plot is a drawing in progress. Across, it counts percent; down, pixels.
type plot struct {
	from, to       time.Time
	zone           alert.Zone
	low, high      float64
	ceiling, floor float64 // where high and low are drawn

	shapes, labels strings.Builder
}

func (p *plot) x(t time.Time) float64 {
	// Sub saturates at 292 years, so the ends are measured apart.
	seconds := func(t time.Time) float64 {
		return float64(t.Unix()-p.from.Unix()) + float64(t.Nanosecond()-p.from.Nanosecond())/1e9
	}
	if !p.to.After(p.from) {
		return 50
	}
	return 100 * min(max(seconds(t)/seconds(p.to), 0), 1)
}

func (p *plot) y(value float64) float64 {
	return p.floor + (p.ceiling-p.floor)*min(max((value-p.low)/(p.high-p.low), 0), 1)
}

// cover sets the vertical range to hold the values that are known, with a margin.
func (p *plot) cover(values []float64) {
	const largest = 1e300 // so that a difference does not overflow
	p.low, p.high = largest, -largest
	for _, v := range values {
		if !math.IsNaN(v) {
			p.low, p.high = max(min(p.low, v), -largest), min(max(p.high, v), largest)
		}
	}
	if p.low > p.high {
		p.low, p.high = 0, 0
	}
	margin := max(0.08*(p.high-p.low), 1e-7*math.Abs(p.high))
	if p.high-p.low < 1e-300 {
		margin = max(0.1*math.Abs(p.high), 1)
	}
	p.low, p.high = p.low-margin, p.high+margin
}

// sample is a value at a time.
type sample struct {
	time  time.Time
	value float64
}

// line joins the samples of each run. A run of one becomes a dot, by the line's round cap.
func (p *plot) line(class string, runs [][]sample) {
	var path strings.Builder
	for _, run := range runs {
		p.trace(&path, 'M', run, 0)
		if len(run) == 1 {
			path.WriteString("h0")
		}
	}
	p.path(class, path.String())
}

func (p *plot) trace(path *strings.Builder, start byte, run []sample, shift float64) {
	path.WriteByte(start)
	for _, s := range run {
		fmt.Fprintf(path, "%.2f,%.1f ", p.x(s.time), p.y(s.value+shift))
	}
}

func (p *plot) path(class, data string) {
	if data != "" {
		fmt.Fprintf(&p.shapes, `<path class="%s" d="%s"/>`, class, data)
	}
}

func (p *plot) box(class string, left, right, upper, lower float64, hint string) {
	fmt.Fprintf(&p.shapes, `<rect class="%s" x="%.2f" y="%.1f" width="%.2f" height="%.1f">`, class, left, upper, right-left, lower-upper)
	if hint != "" {
		fmt.Fprintf(&p.shapes, "<title>%s</title>", template.HTMLEscapeString(hint))
	}
	p.shapes.WriteString("</rect>")
}

func (p *plot) dot(class string, s sample) {
	fmt.Fprintf(&p.labels, `<circle class="%s" cx="%.1f%%" cy="%.1f" r="3.5"/>`, class, p.x(s.time), p.y(s.value))
}

// text writes at a place. The anchor is start, middle or end, and the text keeps clear of the place on that side.
func (p *plot) text(class string, x, y float64, anchor, text string) {
	fmt.Fprintf(&p.labels, `<text class="%s" x="%.1f%%" y="%.1f" dx="%d" text-anchor="%s">%s</text>`,
		class, x, y, map[string]int{"start": 5, "end": -6}[anchor], anchor, template.HTMLEscapeString(text))
}

func (p *plot) level(class string, value float64) {
	p.path(class, fmt.Sprintf("M0,%.1fH100", p.y(value)))
}

func (p *plot) moment(class string, t time.Time) {
	p.path(class, fmt.Sprintf("M%.1f,%.0fV%.0f", p.x(t), p.ceiling, p.floor))
}

// svg returns the drawing. With no description, it is hidden from screen readers.
func (p *plot) svg(class string, height float64, description string) template.HTML {
	role := `aria-hidden="true"`
	if description != "" {
		role = fmt.Sprintf(`role="img" aria-label="%s"`, description)
	}
	return template.HTML(fmt.Sprintf(
		`<svg class="%s" height="%.0f" %s><svg viewBox="0 0 100 %.0[2]f" preserveAspectRatio="none">%[4]s</svg>%[5]s</svg>`,
		class, height, role, p.shapes.String(), p.labels.String()))
}

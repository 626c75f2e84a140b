package view

import (
	"fmt"
	"html/template"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/human"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/alert"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// Span is a stretch of time.
type Span struct{ From, To time.Time }

// Column counts the alerts that were raised in a span.
type Column struct {
	Span
	Raised map[processor.Kind]int
}

// Timeline draws the columns, stacked by kind, across the whole span.
func Timeline(whole Span, columns []Column) template.HTML {
	const height = 150
	p := &plot{from: whole.From, to: whole.To, high: 1, ceiling: 8, floor: height - bottom}
	for _, c := range columns {
		total := 0
		for _, n := range c.Raised {
			total += n
		}
		p.high = max(p.high, float64(total))
	}
	p.valueAxis(max(roundStep(p.high/4), 1), plainLabel)
	p.timeAxis()
	for _, c := range columns {
		left, right := p.x(c.From), p.x(c.To)
		stacked := p.floor
		for _, kind := range alert.Kinds {
			if n := c.Raised[kind]; n > 0 {
				tall := max(p.floor-p.y(float64(n)), 1.5) // one alert beside thousands must still show
				hint := fmt.Sprintf("From %s: %s", human.Time(c.From), human.Count(n, string(kind)+" alert"))
				p.box("bar "+string(kind), left, left+max(0.85*(right-left), 0.2), stacked-tall, stacked, hint)
				stacked -= tall
			}
		}
	}
	return p.svg("chart", height, "The number of alerts raised over time")
}

// Lane draws the spans in which one stream had alerts, by kind, across the whole span.
func Lane(whole Span, spans map[processor.Kind][]Span) template.HTML {
	const height, narrowest = 14, 0.3
	p := &plot{from: whole.From, to: whole.To}
	p.box("track", 0, 100, 0, height, "")
	for _, kind := range alert.Kinds {
		// Spans that would touch are drawn as one, which bounds the size of the drawing.
		for rest := spans[kind]; len(rest) > 0; {
			left := min(p.x(rest[0].From), 100-narrowest)
			right := max(left+narrowest, p.x(rest[0].To))
			rest = rest[1:]
			for len(rest) > 0 && p.x(rest[0].From) <= right {
				right = max(right, p.x(rest[0].To))
				rest = rest[1:]
			}
			p.box("bar "+string(kind), left, right, 0, height, "")
		}
	}
	return p.svg("lane", height, "")
}

// Bar draws a share of the width, from 0 to 1.
func Bar(share float64) template.HTML {
	var p plot
	p.box("reached", 0, 100*share, 0, 10, "")
	return p.svg("share", 10, "")
}

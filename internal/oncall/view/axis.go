package view

import (
	"math"
	"strconv"
	"strings"
	"time"
)

// roundStep returns the least of 1, 2 and 5 times a power of ten that is at least the size.
func roundStep(size float64) float64 {
	power := math.Pow(10, math.Floor(math.Log10(size)))
	for _, factor := range []float64{1, 2, 5} {
		if factor*power >= size {
			return factor * power
		}
	}
	return 10 * power
}

// valueAxis rules a line at each multiple of the step.
func (p *plot) valueAxis(step float64, label func(value, step float64) string) {
	const most = 8 // ends the loop where the step is lost in the rounding of a large value
	for i, first := 0.0, math.Ceil(p.low/step); i < most && (first+i)*step <= p.high; i++ {
		value := (first + i) * step
		p.level("grid", value)
		p.text("axis", 0, p.y(value)+4, "end", label(value, step))
	}
}

// evidenceAxis makes room for the evidence and the threshold, in powers of ten, and rules the threshold unless it is NaN.
func (p *plot) evidenceAxis(evidence []float64, threshold float64) {
	p.cover(append(evidence, 0, threshold))
	p.valueAxis(max(roundStep((p.high-p.low)/4), 1), powerLabel)
	if !math.IsNaN(threshold) {
		p.level("threshold", threshold)
		p.text("mark", 0, p.y(threshold)-5, "start", "threshold")
	}
}

// plainLabel writes a value with the digits that tell it from its neighbours.
func plainLabel(value, step float64) string {
	size, suffix := math.Abs(value), ""
	if size < step/2 {
		return "0"
	}
	digits := int(math.Floor(math.Log10(size)+1e-9)-math.Floor(math.Log10(step)+1e-9)) + 1
	if size >= 1e15 || size < 1e-4 {
		return strconv.FormatFloat(value, 'g', digits, 64)
	}
	for _, unit := range []string{"k", "M", "G", "T"} {
		if step >= 500 && math.Abs(value) >= 1000 {
			value /= 1000
			step /= 1000
			suffix = unit
		}
	}
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(value, 'g', digits, 64), 64) // it reads what it wrote
	return strconv.FormatFloat(rounded, 'f', -1, 64) + suffix
}

var superscripts = strings.NewReplacer("-", "⁻", "0", "⁰", "1", "¹", "2", "²", "3", "³", "4", "⁴", "5", "⁵", "6", "⁶", "7", "⁷", "8", "⁸", "9", "⁹")

// powerLabel writes ten to a whole power.
func powerLabel(exponent, _ float64) string {
	if exponent >= -2 && exponent <= 3 {
		return strconv.FormatFloat(math.Pow10(int(exponent)), 'f', -1, 64)
	}
	return "10" + superscripts.Replace(strconv.FormatFloat(exponent, 'f', 0, 64))
}

const day = 24 * time.Hour

var timeSteps = []time.Duration{
	time.Second, 2 * time.Second, 5 * time.Second, 10 * time.Second, 30 * time.Second,
	time.Minute, 2 * time.Minute, 5 * time.Minute, 10 * time.Minute, 30 * time.Minute,
	time.Hour, 2 * time.Hour, 3 * time.Hour, 6 * time.Hour, 12 * time.Hour, day, 2 * day, 3 * day, 7 * day, 14 * day,
}

// timeAxis names up to eight times that are round in the plot's zone. A narrow screen hides every other one.
func (p *plot) timeAxis() {
	times, layout := roundTimes(p.zone.Wall(p.from), p.zone.Wall(p.to))
	for i, t := range times {
		label, class := t.Format(layout), "axis"
		if label == "00:00" {
			label = t.Format("2 Jan")
		}
		if i%2 == 1 && len(times) > 3 {
			class = "axis wide"
		}
		if x := p.x(p.zone.FromWall(t)); x <= 97 || len(times) == 1 {
			p.text(class, x, p.floor+16, "middle", label)
		}
	}
}

func roundTimes(from, to time.Time) (times []time.Time, layout string) {
	const most = 7
	span := to.Sub(from)
	steps := timeSteps
	if span < 2*time.Second {
		steps = []time.Duration{time.Duration(roundStep(float64(max(span/4, time.Millisecond))))}
	}
	for _, step := range steps {
		if span/step >= most {
			continue
		}
		for t := from.Add(step - 1).Truncate(step); !t.After(to); t = t.Add(step) {
			times = append(times, t)
		}
		switch {
		case step < time.Second:
			return times, "04:05.000"
		case step < time.Minute:
			return times, time.TimeOnly
		case step < day:
			return times, "15:04"
		}
		return times, "2 Jan"
	}
	months := int(span/(28*day))/most + 1
	for t := time.Date(from.Year(), from.Month()+1, 1, 0, 0, 0, 0, time.UTC); !t.After(to); t = t.AddDate(0, months, 0) {
		times = append(times, t)
	}
	return times, "Jan 2006"
}

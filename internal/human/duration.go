package human

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
)

const day = 24 * time.Hour

var (
	durationText = regexp.MustCompile(`^(?:(?:\d+\.?\d*|\.\d+)(?:ns|us|µs|μs|ms|s|m|h|d|w) *)+$`)
	durationTerm = regexp.MustCompile(`([\d.]+)([^\d. ]+)`)
)

// ParseDuration reads Go's syntax with d for 24 hours and w for 7 days, such as 500ms, 1h30m, 1.5d
// or 2w. No setting takes a negative duration, so it refuses one.
func ParseDuration(text string) (time.Duration, error) {
	text = strings.TrimSpace(text)
	if text == "0" {
		return 0, nil
	}
	if !durationText.MatchString(text) {
		return 0, fmt.Errorf("%q is not a duration; write a positive number and a unit (ms, s, m, h, d or w), such as 30s or 1h30m", text)
	}
	var total time.Duration
	for _, match := range durationTerm.FindAllStringSubmatch(text, -1) {
		number, unit, scale := match[1], match[2], time.Duration(1)
		switch unit {
		case "d":
			unit, scale = "h", 24
		case "w":
			unit, scale = "h", 7*24
		}
		part, err := time.ParseDuration(number + unit)
		if err != nil || part > (math.MaxInt64-total)/scale {
			return 0, fmt.Errorf("%q is too long; a duration holds 292 years at most", text)
		}
		total += part * scale
	}
	return total, nil
}

// FormatDuration writes a duration exactly and without its zero parts, such as 1d12h or 250ms.
// ParseDuration reads back any that is not negative.
func FormatDuration(d time.Duration) string {
	if d <= 0 {
		return d.String()
	}
	var text string
	for _, unit := range []struct {
		size time.Duration
		name string
	}{{day, "d"}, {time.Hour, "h"}, {time.Minute, "m"}} {
		if d >= unit.size {
			text += strconv.FormatInt(int64(d/unit.size), 10) + unit.name
			d %= unit.size
		}
	}
	if d > 0 {
		text += d.String()
	}
	return text
}

// Roughly writes a duration in one unit, spelled out, such as "3 days".
func Roughly(d time.Duration) string {
	const year = 365 * day
	switch {
	case d >= 2*year:
		return fmt.Sprintf("%.0f years", float64(d)/float64(year))
	case d >= 2*day:
		return fmt.Sprintf("%.0f days", d.Hours()/24)
	case d >= 2*time.Hour:
		return fmt.Sprintf("%.0f hours", d.Hours())
	case d >= 2*time.Minute:
		return fmt.Sprintf("%.0f minutes", d.Minutes())
	}
	return fmt.Sprintf("%.3g seconds", d.Seconds())
}

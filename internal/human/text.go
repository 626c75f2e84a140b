// Package human reads and writes durations, numbers and names as people do.
package human

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
)

// Time writes a time without the zeros at its end, or "-" for the zero time.
func Time(t time.Time) string {
	t = t.UTC()
	switch {
	case t.IsZero():
		return "-"
	case t.Second() == 0 && t.Nanosecond() == 0:
		return t.Format("2006-01-02 15:04")
	}
	return t.Format("2006-01-02 15:04:05.999")
}

// Reason says in words why an alert cleared, given the decision's field.
func Reason[S ~string](reason S) string {
	switch reason {
	case "accepted":
		return "accepted as the new normal"
	case "merged":
		return "merged into a wider incident"
	}
	return Text(string(reason))
}

// Number writes a number with four digits or so, or "-" for nil.
func Number(x *float64) string {
	switch {
	case x == nil:
		return "-"
	case math.Abs(*x) >= 1e4 && math.Abs(*x) < 1e12:
		return strconv.FormatFloat(*x, 'f', 0, 64)
	}
	return strconv.FormatFloat(*x, 'g', 4, 64)
}

// Text escapes whatever a terminal would act on and not show, since names come from the data.
func Text(s string) string {
	if !strings.ContainsFunc(s, func(r rune) bool { return !unicode.IsGraphic(r) || r == unicode.ReplacementChar }) {
		return s
	}
	quoted := strconv.QuoteToGraphic(s)
	return quoted[1 : len(quoted)-1]
}

// FromLog writes e^log, which need not fit a float, with three digits.
func FromLog(log float64) string {
	switch x := math.Exp(log); {
	case x >= 1000 && x < 1e6:
		return strconv.FormatFloat(x, 'f', 0, 64)
	case math.Abs(log) < 700:
		return strconv.FormatFloat(x, 'g', 3, 64)
	}
	return fmt.Sprintf("e^%.3g", log)
}

// Whole writes a count with commas between its thousands.
func Whole(n int64) string {
	text := strconv.FormatInt(n, 10)
	for i := len(text) - 3; i > 0 && text[i-1] != '-'; i -= 3 {
		text = text[:i] + "," + text[i:]
	}
	return text
}

// Count writes a count of things whose plural ends in s.
func Count[N int | int64](n N, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return Whole(int64(n)) + " " + noun + "s"
}

// Labels writes labels in the order of their names, such as "host=web-1, metric=cpu".
func Labels(labels map[string]string) string {
	var pairs []string
	for _, name := range slices.Sorted(maps.Keys(labels)) {
		pairs = append(pairs, Text(name)+"="+Text(labels[name]))
	}
	return strings.Join(pairs, ", ")
}

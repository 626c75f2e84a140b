package datafile

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// date is a date as a spreadsheet spells it, taken apart but not yet understood.
type date struct {
	fields [3]int
	order  string // dmy, mdy or ymd where the spelling leaves no doubt
	short  bool   // no field has four digits
	dotted bool
	clock  string // what follows, on the 24-hour clock, such as " 15:04:05 +0100"
}

var (
	datePattern = regexp.MustCompile(`^(?:(?i:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?` +
		`(\d{1,4}|\pL{3,10})(?:st|nd|rd|th)?(\. ?|[-/ 年])(\d{1,2}|\pL{3,10})(?:st|nd|rd|th)?(?:[.,] ?|[-/ 月])(\d{4}|\d{1,2})[日.]?(?:(?:,? +(?:at )?|T)(.+))?$`)
	monthPattern = regexp.MustCompile(`^(?:(\d{4})[-/](\d\d)|(\pL{3,10})[- ](\d{4})|(\d\d?)/(\d{4}))$`)
	clockPattern = regexp.MustCompile(`^(\d\d?)((?::\d\d){1,2}(?:[.,]\d+)?)?(?:[ \x{a0}\x{202f}]?([AaPp])\.?[Mm]\.?)?( ?[-+ZUG].*)?$`)
)

func splitDate(cell string) (d date, ok bool) {
	if len(cell) < 6 || len(cell) > 64 {
		return d, false
	}
	if m := monthPattern.FindStringSubmatch(cell); m != nil {
		cell = m[1] + m[4] + m[6] + "-" + m[2] + m[3] + m[5] + "-1"
	}
	m := datePattern.FindStringSubmatch(cell)
	if m == nil {
		return d, false
	}
	for i, field := range []string{m[1], m[3], m[4]} {
		var err error
		d.fields[i], err = strconv.Atoi(field)
		if err == nil {
			continue
		}
		d.fields[i] = monthNumber(field)
		if d.fields[i] == 0 || d.order != "" {
			return d, false
		}
		d.order = []string{"mdy", "dmy"}[i]
	}
	yearFirst := len(m[1]) == 4 && allDigits(m[1])
	if yearFirst {
		d.order = "ymd"
	}
	d.short, d.dotted = !yearFirst && len(m[4]) < 4, m[2][0] == '.'
	if d.short && len(m[4]) < 2 || m[2] == " " && allDigits(m[1]+m[3]) {
		return d, false // a version, or a number in groups
	}
	if m[5] == "" {
		return d, true
	}
	d.clock, ok = clock24(m[5])
	return d, ok
}

func monthNumber(name string) int {
	for m := time.January; m <= time.December; m++ {
		if full := m.String(); len(name) >= 3 && len(name) <= len(full) && strings.EqualFold(name, full[:len(name)]) {
			return int(m)
		}
	}
	return 0
}

// clock24 respells a time of day, with a leading space.
func clock24(text string) (string, bool) {
	m := clockPattern.FindStringSubmatch(text)
	if m == nil || m[2] == "" && m[3] == "" {
		return "", false
	}
	hour, _ := strconv.Atoi(m[1]) // the pattern admits only digits
	if m[3] != "" {
		if hour > 12 {
			return "", false
		}
		hour %= 12
		if strings.EqualFold(m[3], "p") {
			hour += 12
		}
	}
	if m[2] == "" {
		m[2] = ":00"
	}
	return fmt.Sprintf(" %02d%s%s", hour, m[2], m[4]), true
}

// iso respells the date year first, taking its fields in the given order unless it has its own.
func (d date) iso(order string) []byte {
	if d.order != "" {
		order = d.order
	}
	field := func(letter byte) int { return d.fields[strings.IndexByte(order, letter)] }
	year := field('y')
	if d.short { // as strptime does
		year += 1900
		if year < 1969 {
			year += 100
		}
	}
	return fmt.Appendf(nil, "%04d-%02d-%02d%s", year, field('m'), field('d'), d.clock)
}

// compactLayout returns the layout of a date that is written as one number, such as 20240131, or "".
func compactLayout(cell string) string {
	const full = "20060102150405"
	if len(cell) < 6 || len(cell) > len(full) || len(cell)%2 != 0 || !allDigits(cell) || cell < "19" || cell >= "21" {
		return ""
	}
	if _, err := time.Parse(full[:len(cell)], cell); err != nil {
		return ""
	}
	return full[:len(cell)]
}

package timestamp

import (
	"bytes"
	"time"
)

// iso reads the year-first family: RFC 3339, and the same with slashes or dots in the date, a space
// for the T, no leading zeros, no seconds, no time, a decimal comma, or any usual spelling of the zone.
func (p *Parser) iso(text []byte) (time.Time, bool) {
	if len(text) < 8 || (text[4] != '-' && text[4] != '/' && text[4] != '.') {
		return time.Time{}, false
	}
	century, ok1 := pair(text)
	year, ok2 := pair(text[2:])
	year += 100 * century
	month, rest := field(text[4:], text[4])
	day, rest := field(rest, text[4])
	if !ok1 || !ok2 || month < 1 || month > 12 || day < 1 || day > daysIn(year, month) {
		return time.Time{}, false
	}

	var hour, minute, second, nanos int
	if len(rest) > 1 && (rest[0] == 'T' || rest[0] == ' ' || rest[0] == 't' || rest[0] == '_') && isDigit(rest[1]) {
		hour, rest = field(rest, rest[0])
		minute, rest = field(rest, ':')
		if len(rest) > 0 && rest[0] == ':' {
			second, rest = field(rest, ':')
			if len(rest) > 1 && (rest[0] == '.' || rest[0] == ',') && isDigit(rest[1]) {
				nanos, rest = decimals(rest[1:])
			}
		}
		// Second 60 is a leap second, and 24:00:00 is ISO 8601's end of the day.
		endOfDay := hour == 24 && minute|second|nanos == 0
		if (hour > 23 && !endOfDay) || uint(minute) > 59 || uint(second) > 60 {
			return time.Time{}, false
		}
	} else if len(rest) > 0 && rest[0] == '-' {
		return time.Time{}, false // 2026-01-31-09 is more likely an hour than an offset
	}

	zone, east := p.zone, 0
	if len(rest) > 0 {
		var ok bool
		east, ok = suffix(rest)
		if !ok {
			return time.Time{}, false
		}
		zone = time.UTC
	}
	return time.Date(year, time.Month(month), day, hour, minute, second-east, nanos, zone), true
}

// field reads a separator and one or two digits. It gives -1 where they are not there.
func field(text []byte, separator byte) (int, []byte) {
	switch {
	case len(text) < 2 || text[0] != separator || !isDigit(text[1]):
		return -1, text
	case len(text) > 2 && isDigit(text[2]):
		return int(text[1]-'0')*10 + int(text[2]-'0'), text[3:]
	}
	return int(text[1] - '0'), text[2:]
}

func pair(text []byte) (int, bool) {
	return int(text[0]-'0')*10 + int(text[1]-'0'), isDigit(text[0]) && isDigit(text[1])
}

func daysIn(year, month int) int {
	if month == 2 && year%4 == 0 && (year%100 != 0 || year%400 == 0) {
		return 29
	}
	return int("\x1f\x1c\x1f\x1e\x1f\x1e\x1f\x1f\x1e\x1f\x1e\x1f"[month-1])
}

// suffix reads the zone that ends a time, as seconds east of UTC. After an offset may come a name,
// which adds nothing: Go prints "+0100 CET" and Java "+01:00[Europe/Paris]".
func suffix(text []byte) (int, bool) {
	if len(text) == 1 {
		return 0, text[0] == 'Z' || text[0] == 'z'
	}
	text = bytes.TrimPrefix(text, []byte(" "))
	if end := bytes.IndexAny(text, " ["); end > 0 {
		if !isZoneName(text[end:]) {
			return 0, false
		}
		text = text[:end]
	}
	if string(text) == "Z" || string(text) == "UTC" || string(text) == "GMT" {
		return 0, true
	}
	return offset(bytes.TrimPrefix(bytes.TrimPrefix(text, []byte("UTC")), []byte("GMT")))
}

// isZoneName accepts "[Europe/Paris]", " CET" and " +03", but not " PM" or a second time.
func isZoneName(text []byte) bool {
	if text[0] == '[' {
		return text[len(text)-1] == ']'
	}
	return len(text) >= len(" CET") && len(text) <= len(" +0545")
}

// offset reads +02, +0200 or +02:00 as seconds.
func offset(text []byte) (int, bool) {
	if len(text) < 3 || (text[0] != '+' && text[0] != '-') {
		return 0, false
	}
	hours, ok := pair(text[1:])
	minutes := 0
	if rest := text[3:]; ok && len(rest) > 0 {
		rest = bytes.TrimPrefix(rest, []byte(":"))
		if len(rest) != 2 {
			return 0, false
		}
		minutes, ok = pair(rest)
	}
	seconds := hours*3600 + minutes*60
	if text[0] == '-' {
		seconds = -seconds
	}
	return seconds, ok && hours < 24 && minutes < 60
}

package timestamp

import (
	"strings"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/config/setting"
)

// spellings are the layouts beyond the year-first family that can be read in only one way.
// 01/02/2026 is not among them.
var spellings = func() []string {
	layouts := []string{
		"20060102T150405Z0700", "20060102T150405Z07:00", "20060102T150405", "2006-01-02T15",
		"2006-1-2 3:04:05 PM", "2006-1-2 3:04 PM", "2006/1/2 3:04:05 PM", "2006/1/2 3:04 PM",
		"2/Jan/2006:15:04:05 -0700", time.ANSIC, time.UnixDate, time.RubyDate,
	}
	for _, date := range []string{
		"Mon, 2 Jan 2006", "2 Jan 2006", "2 January 2006", "2-Jan-2006", "Jan 2, 2006", "January 2, 2006", "Jan 2 2006",
	} {
		for _, clock := range []string{" 15:04:05 MST", " 15:04:05 -0700", " 15:04:05", " 15:04", " 3:04:05 PM", " 3:04 PM", ""} {
			layouts = append(layouts, date+clock)
		}
	}
	return layouts
}()

func (p *Parser) spelled(text string) (time.Time, bool) {
	// Most text that gets here is no time at all, and each failed layout costs an allocation.
	if len(text) < 10 || len(text) > 64 || !strings.ContainsAny(text, "12") {
		return time.Time{}, false
	}
	return p.byLayouts(spellings, text)
}

func (p *Parser) byLayouts(layouts []string, text string) (time.Time, bool) {
	for _, layout := range layouts {
		t, err := time.ParseInLocation(layout, text, p.zone)
		if err != nil {
			continue
		}
		// Go reads an abbreviation that the zone does not use, such as EST in UTC, as if it were UTC.
		name, _ := t.Zone()
		guessed := t.Location() != p.zone && name != "" && name != "UTC" && name != "GMT" &&
			!strings.Contains(layout, "-07") && !strings.Contains(layout, "Z07")
		return t, !guessed
	}
	return time.Time{}, false
}

// goLayouts returns the Go layouts that together accept what the user's layout does.
func goLayouts(layout string) ([]string, error) {
	converted := layout
	if strings.Contains(layout, "%") {
		var err error
		converted, err = fromStrftime(layout)
		if err != nil {
			return nil, err
		}
	}
	sample := time.Date(2017, 11, 23, 21, 47, 38, 0, time.UTC)
	if t, err := time.Parse(converted, sample.Format(converted)); err != nil || t.Year() != sample.Year() {
		return nil, setting.Errorf("time_layout",
			`is %q; use s, ms, us, ns, or a layout with a year such as "%%d/%%m/%%Y %%H:%%M" or "02/01/2006 15:04"`, layout)
	}
	if strings.Contains(layout, "%z") {
		return []string{converted, strings.Replace(converted, "Z0700", "Z07:00", 1)}, nil
	}
	return []string{converted}, nil
}

var directives = map[byte]string{
	'Y': "2006", 'y': "06", 'm': "01", 'd': "02", 'e': "_2", 'j': "002", 'b': "Jan", 'h': "Jan", 'B': "January",
	'a': "Mon", 'A': "Monday", 'H': "15", 'I': "03", 'M': "04", 'S': "05", 'f': "999999999", 'p': "PM",
	'z': "Z0700", 'Z': "MST", 'F': "2006-01-02", 'T': "15:04:05", 'R': "15:04", 'D': "01/02/06", '%': "%",
}

func fromStrftime(layout string) (string, error) {
	var out strings.Builder
	for rest := layout; ; {
		literal, after, found := strings.Cut(rest, "%")
		// Go has no escape: it would read the 1 of a literal as a month.
		if strings.ContainsAny(literal, "0123456789") {
			return "", setting.Errorf("time_layout", "is %q, which mixes digits with %% directives; use only directives", layout)
		}
		out.WriteString(literal)
		if !found {
			return out.String(), nil
		}
		after = strings.TrimPrefix(after, "-")
		if after == "" || directives[after[0]] == "" {
			return "", setting.Errorf("time_layout",
				"is %q, with an unknown directive; use %%Y %%y %%m %%d %%e %%j %%b %%B %%a %%A %%H %%I %%M %%S %%f %%p %%z %%Z %%F %%T %%R %%D", layout)
		}
		element := directives[after[0]]
		rest = after[1:]
		// As in strptime, a number that stands apart needs no leading zero.
		apart := !strings.HasPrefix(rest, "%") && (out.Len() == 0 || literal != "") && !strings.HasSuffix(literal, "_")
		if apart && strings.IndexByte("mdIMS", after[0]) >= 0 {
			element = element[1:]
		}
		out.WriteString(element)
	}
}

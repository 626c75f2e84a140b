// Package timestamp reads times as people write them, into nanoseconds since the Unix epoch.
package timestamp

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
	_ "time/tzdata" // a zone's name must work in an image that has no zone files

	"github.com/shiftwatch-stream/shiftwatch/internal/config/setting"
)

// Options says how times are written. The zero Options reads RFC 3339, its near misses and epochs.
type Options struct {
	// Layout is empty, an epoch's unit (s, ms, us or ns), a Go layout or a strftime layout.
	Layout string
	// Zone is the zone of times that name none: an IANA name or an offset such as +02:00. Empty is UTC.
	Zone string
}

// Parser reads times. It is safe for concurrent use.
type Parser struct {
	unit    int64    // nanoseconds in one unit of an epoch; 0: tell by magnitude
	layout  string   // as the user wrote it, where it is not a unit
	layouts []string // its Go spellings
	zone    *time.Location
}

var units = map[string]int64{"s": 1e9, "%s": 1e9, "ms": 1e6, "us": 1e3, "µs": 1e3, "ns": 1}

var errRange = errors.New("is outside the years 1678 to 2261")

// New returns a Parser, or a setting.Error for "time_layout" or "time_zone".
func New(o Options) (*Parser, error) {
	zone, err := LoadZone(o.Zone)
	if err != nil {
		return nil, err
	}
	p := &Parser{unit: units[o.Layout], zone: zone}
	if o.Layout != "" && p.unit == 0 {
		p.layout = o.Layout
		p.layouts, err = goLayouts(o.Layout)
		if err != nil {
			return nil, err
		}
	}
	return p, nil
}

// LoadZone returns the zone that Options.Zone names, or a setting.Error for "time_zone".
func LoadZone(name string) (*time.Location, error) {
	if name == "Local" {
		return nil, setting.Errorf("time_zone", "is Local, which differs between machines; name the zone, such as Europe/Paris")
	}
	if name == "" || strings.EqualFold(name, "UTC") {
		return time.UTC, nil
	}
	if seconds, ok := offset([]byte(name)); ok {
		return time.FixedZone(name, seconds), nil
	}
	zone, err := time.LoadLocation(name)
	if err != nil {
		return nil, setting.Errorf("time_zone", "is %q; use a name such as Europe/Paris, or an offset such as +02:00", name)
	}
	return zone, nil
}

// Text reads a time, or an epoch in digits. Space around it is ignored.
func (p *Parser) Text(text []byte) (int64, error) {
	if n, end := Digits(text, 0, 0); end == len(text) && end > 0 && end <= 19 && n <= math.MaxInt64 && p.layouts == nil {
		return p.Int(int64(n))
	}
	nanos, err := p.parse(bytes.TrimSpace(text))
	if err != nil {
		return 0, fmt.Errorf("%q %w", string(text[:min(len(text), 64)]), err)
	}
	return nanos, nil
}

var errUnknown = errors.New("is not a time such as 2026-01-31T09:30:00Z or an epoch; give its layout")

func (p *Parser) parse(text []byte) (int64, error) {
	if p.layouts != nil {
		t, ok := p.byLayouts(p.layouts, string(text))
		if !ok {
			return 0, fmt.Errorf("does not fit the layout %q", p.layout)
		}
		return fromTime(t)
	}
	if t, ok := p.iso(text); ok {
		return fromTime(t)
	}
	if nanos, ok, err := p.epoch(text); ok {
		return nanos, err
	}
	if t, ok := p.spelled(string(text)); ok {
		return fromTime(t)
	}
	return 0, errUnknown
}

// Int reads an epoch. With a layout such as %Y%m%d, it reads the number's digits by that layout.
func (p *Parser) Int(n int64) (int64, error) {
	if p.layouts != nil {
		var digits [20]byte
		return p.Text(strconv.AppendInt(digits[:0], n, 10))
	}
	nanos, ok := Scale(n, p.unitOf(n))
	if !ok {
		return 0, fmt.Errorf("%d %w", n, errRange)
	}
	return nanos, nil
}

// Float reads an epoch as the shortest decimal that gives f, so that 1700000000.1 is the same time
// whether it came as a number or as text.
func (p *Parser) Float(f float64) (int64, error) {
	if !(math.Abs(f) < math.MaxInt64) {
		return 0, fmt.Errorf("%v %w", f, errRange)
	}
	var digits [40]byte
	return p.Text(strconv.AppendFloat(digits[:0], f, 'f', -1, 64))
}

// Local reads nanoseconds since 1970-01-01 00:00 on the clocks of the parser's zone.
func (p *Parser) Local(wall int64) (int64, error) {
	t := time.Unix(0, wall).UTC()
	nanos, err := fromTime(time.Date(t.Year(), t.Month(), t.Day(), t.Hour(), t.Minute(), t.Second(), t.Nanosecond(), p.zone))
	if err != nil {
		return 0, fmt.Errorf("%s %w", t.Format(time.DateTime), err)
	}
	return nanos, nil
}

func fromTime(t time.Time) (int64, error) {
	if s := t.Unix(); s <= math.MinInt64/int64(time.Second) || s >= math.MaxInt64/int64(time.Second) {
		return 0, errRange
	}
	return t.UnixNano(), nil
}

package config

import (
	"errors"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/config/setting"
	"github.com/shiftwatch-stream/shiftwatch/internal/human/timestamp"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// period is an entry of ignore. Its times stay text, since their meaning depends on a zone that a flag may replace.
type period struct {
	from, to string
	where    map[string]string
}

// SetTimeZone sets the zone of the input's times, of the engine's calendar and of the ignored periods.
// Its errors are setting.Errors.
func (m *Monitor) SetTimeZone(zone string) error {
	m.Input.TimeZone = zone
	m.TimeZone = zone
	parser, err := timestamp.New(timestamp.Options{Zone: zone})
	if err != nil || len(m.periods) == 0 {
		return setting.In("input", err)
	}
	var periods []processor.Period
	var problems []error
	for i, p := range m.periods {
		from, fromErr := parseBound(parser, indexed("ignore", i)+".from", p.from)
		to, toErr := parseBound(parser, indexed("ignore", i)+".to", p.to)
		periods = append(periods, processor.Period{From: from, To: to, Where: p.where})
		problems = append(problems, fromErr, toErr)
	}
	if err := errors.Join(problems...); err != nil {
		return err
	}
	m.Ignore = &periods
	return nil
}

func parseBound(parser *timestamp.Parser, key, text string) (time.Time, error) {
	const forms = "a date such as 2026-12-24, or a time such as 2026-12-24T18:00 or 2026-12-24T18:00+01:00"
	if text == "" {
		return time.Time{}, setting.Errorf(key, "is missing; give %s", forms)
	}
	_, notNumber := parseNumber(text) // as an epoch, 20261224 would be a day in 1970
	nanos, err := parser.Text([]byte(text))
	if err != nil || notNumber == nil {
		return time.Time{}, setting.Errorf(key, "is %q; give %s, before the year 2262", text, forms)
	}
	return time.Unix(0, nanos).UTC(), nil
}

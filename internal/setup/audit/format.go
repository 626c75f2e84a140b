package audit

import (
	"context"
	"fmt"

	"github.com/shiftwatch-stream/shiftwatch/internal/human"
	"github.com/shiftwatch-stream/shiftwatch/internal/setup/sample"
)

// misread advises the format of records that describe themselves, and are read in another way.
func (a *audit) misread(ctx context.Context) error {
	in := a.Input
	if a.format == "" || a.format == in.Format || a.readsSeries() && !in.DescribesItself() {
		return nil
	}
	if in.DescribesItself() {
		a.say(Doubt, "the records look like %s, and not like %s. Set input.format: %[1]s", a.format, in.Format)
		return nil
	}
	recent := a.Sample.Latest(glanceRecords)
	asFields, err := a.try(ctx, recent, in)
	if err != nil {
		return err
	}
	asSeries, err := a.try(ctx, recent, a.bare(a.format))
	if err != nil {
		return err
	}
	level, harm := Doubt, ""
	switch {
	case 10*(asFields.Unreadable.Total-asSeries.Unreadable.Total) > recent.Records:
		level, harm = Nonsense, ", and dead-letters sound records"
	case a.keepsApart() && 2*depth(asFields) > 3*depth(asSeries):
		level, harm = Nonsense, ", and would merge distinct series"
	case 2*asFields.Values < asSeries.Values:
		harm = fmt.Sprintf(", and takes only %s of the latest %s values", human.Whole(asFields.Values), human.Whole(asSeries.Values))
	}
	a.say(level, "the records describe themselves, but the monitor reads their fields%s. Set input.format: %s, and remove values, time, points "+
		"and stream; each series is then a stream, and counters are told from gauges", harm, a.format)
	return nil
}

// depth returns the most values that a series has.
func depth(v *sample.Survey) (most int) {
	for _, s := range v.Series {
		most = max(most, len(s.Values()))
	}
	return most
}

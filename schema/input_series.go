package schema

import (
	"cmp"
	"slices"
	"strings"

	"github.com/shiftwatch-stream/shiftwatch/internal/config/setting"
	"github.com/shiftwatch-stream/shiftwatch/internal/label"
)

// DescribesItself reports whether the Input names a format whose records say what their series are.
//
// It is exported for the service's own use.
func (in Input) DescribesItself() bool { return seriesFormatNamed(in.Format) != nil }

// MayDescribeItself reports whether a record of such a format is read as series. Under auto it is, unless the
// Input names the fields to read.
//
// It is exported for the service's own use.
func (in Input) MayDescribeItself() bool {
	return in.DescribesItself() || cmp.Or(in.Format, "auto") == "auto" && in.fieldSetting() == "" && !in.Paired && !in.FieldsOnly
}

// fieldSetting returns the first key that is given and is only for records whose fields are named.
func (in Input) fieldSetting() string {
	switch {
	case len(in.Values) > 0:
		return "values"
	case in.Time != "":
		return "time"
	case in.Points != "":
		return "points"
	case in.Schema != "":
		return "schema"
	}
	return ""
}

// SeriesLabels returns the labels that the streams of series have beside those of Labels, as
// processor.Monitor.SeriesLabels takes them.
//
// It is exported for the service's own use.
func (in Input) SeriesLabels() []string {
	switch {
	case !in.MayDescribeItself() || len(in.Measures) > 0:
		return nil
	case len(in.Stream) > 0:
		return []string{label.Metric}
	}
	return []string{label.Any}
}

// streamLabels returns the names in Stream. A series may lack any of them, so a ? says nothing.
func (in Input) streamLabels() (names []string) {
	for _, name := range in.Stream {
		names = append(names, strings.TrimSuffix(name, "?"))
	}
	return names
}

func (in Input) validateSeries() error {
	const needless = "has no use with format %s, whose records describe themselves; remove it. To choose metrics, use filter: {metric: [...]}"
	const untyped = "is for the formats that describe themselves; for fields, use the monitor's counter"
	switch {
	case in.DescribesItself() && in.fieldSetting() != "":
		return setting.Errorf(in.fieldSetting(), needless, in.Format)
	case in.DescribesItself() && in.Paired:
		return setting.Errorf("format", "is %s, which has no pairs for the independence detector", in.Format)
	case len(in.Counters) > 0 && !in.MayDescribeItself():
		return setting.Errorf("counters", untyped)
	case len(in.Gauges) > 0 && !in.MayDescribeItself():
		return setting.Errorf("gauges", untyped)
	case len(in.Measures) > 0 && len(in.Values) > 0:
		return setting.Errorf("values", "and measures both say what to watch; keep one")
	}
	for _, pattern := range in.Counters {
		if slices.Contains(in.Gauges, pattern) {
			return setting.Errorf("counters", "and gauges both have %q; keep one", pattern)
		}
	}
	return nil
}

// Package series says what a format must do whose records describe themselves: each value comes with its
// metric's name, its labels and its time, so no field is named. Each such format is a folder below this one.
package series

import "github.com/shiftwatch-stream/shiftwatch/internal/point"

// Format is one way to encode samples. It must be safe for concurrent use.
type Format interface {
	// Name returns its value of input.format.
	Name() string
	// Recognizes reports whether a record that is not empty looks like one of its own. It is asked of every
	// record under format auto, so it looks at little, and refuses whatever may be plain JSON or Avro.
	Recognizes(body []byte) bool
	NewReader() Reader
}

// Reader reads records for one partition. What it makes of one does not depend on those before it.
type Reader interface {
	// Read passes each of a record's samples to the sink. An error takes back all of them. It means a garbled
	// record, unless it is format.ErrBlank or wraps field.ErrLimit.
	Read(body []byte, to Sink) error
	// Expected says what a garbled record is not, such as "OTLP metrics".
	Expected(body []byte) string
}

// Sink takes what a record holds.
type Sink interface {
	// Share sets labels that the record's further samples have beneath their own, which is quicker than to repeat
	// them. It needs their bytes, but not the slice, until it is called again.
	Share([]Label)
	// Add takes a sample. It neither changes it nor needs it after the call.
	Add(*Sample)
	// Missing counts a value that is null or NaN, which is no fault.
	Missing()
	// Fault reports a line or a sample that cannot be used. It costs the record none of its others.
	Fault(reason Reason, format string, args ...any)
}

// Reason is that of a dead letter.
type Reason string

// The reasons that a Reader gives.
const (
	Garbled      Reason = "garbled"
	TooLarge     Reason = "too_large"
	MissingField Reason = "missing_field"
	BadName      Reason = "bad_name"
	BadTime      Reason = "bad_time"
	NotANumber   Reason = "not_a_number"
)

// Untyped is the Kind of a sample whose format does not say, so that its name must.
const Untyped point.Kind = 255

// Label is one attribute or tag.
type Label struct{ Name, Value []byte }

// MaxLabels is how many labels a sample may have.
const MaxLabels = 1024

// AppendLabel appends a label, but only as many as the Sink needs to see that there are too many.
func AppendLabel(labels []Label, name, value []byte) []Label {
	if len(labels) > MaxLabels {
		return labels
	}
	labels = append(labels, Label{})
	last := &labels[len(labels)-1] // filled where it lies: to copy one that was just written stalls the processor
	last.Name, last.Value = name, value
	return labels
}

// Sample is one value of one series.
type Sample struct {
	Metric []byte
	// Labels are in any order. Of two with one name the later counts, and an empty value is no label.
	Labels []Label
	// Scope tells apart series that have the same metric and labels. It is no label.
	Scope []byte

	Kind  point.Kind // Gauge, Counter, Presumed, Delta, Histogram, DeltaHistogram or Untyped
	Time  int64      // in nanoseconds since the Unix epoch; 0: the record's timestamp
	Start int64      // likewise; 0 where it is not known
	Value float64    // of a histogram, its count. NaN is a missing value, and an infinity a fault.
	Stale bool       // the series has ended, and there is no value

	Sum     float64        // of a histogram's values; NaN where it is not known
	Buckets []point.Bucket // in rising order, with no overlap; empty ones may be left out; none for a summary
}

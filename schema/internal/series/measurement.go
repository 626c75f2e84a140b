package series

import (
	"math"

	"github.com/shiftwatch-stream/shiftwatch/schema/internal/field"
)

// Measurement is InfluxDB's and Telegraf's unit: several values with one name, one set of tags and one time.
type Measurement struct {
	Name []byte
	Tags []Label
	Time int64

	fields []namedValue
	sample Sample
}

type namedValue struct {
	name  []byte
	value float64
}

// Reset empties the measurement.
func (m *Measurement) Reset() { m.Name, m.Tags, m.fields, m.Time = nil, m.Tags[:0], m.fields[:0], 0 }

// Add appends a field, but only as many as the Sink needs to see that there are too many.
func (m *Measurement) Add(name []byte, value float64) {
	if len(m.fields) <= field.MaxValues {
		m.fields = append(m.fields, namedValue{name, value})
	}
}

// Send adds a sample for each field, whose metric is measurement.field.
func (m *Measurement) Send(to Sink) {
	to.Share(m.Tags)
	s := &m.sample
	*s = Sample{Metric: append(append(s.Metric[:0], m.Name...), '.'), Kind: Untyped, Time: m.Time, Sum: math.NaN()}
	for _, f := range m.fields {
		s.Metric, s.Value = append(s.Metric[:len(m.Name)+1], f.name...), f.value
		to.Add(s)
	}
}

package scaffold

import (
	"slices"

	"github.com/shiftwatch-stream/shiftwatch/processor"
	"github.com/shiftwatch-stream/shiftwatch/schema"
)

// envelope names the fields in which Debezium describes a change to a row.
type envelope struct {
	operation, table, time string
	above                  []string // what tables of one name may differ in
}

var envelopes = []envelope{
	{"op", "source.table", "source.ts_ms", []string{"source.db", "source.schema"}},
	{"op", "source.collection", "source.ts_ms", []string{"source.db"}},  // MongoDB
	{"__op", "__table", "__source_ts_ms", []string{"__db", "__schema"}}, // flattened, with these fields added
}

// asChanges returns the monitor of a topic of Debezium's, or nil. The rows' own numbers are a customer's or an
// order's, so it is the changes that are counted.
func (t *table) asChanges(in schema.Input, o Options) *Monitor {
	usual := func(path string) bool {
		i, known := t.index[path]
		return known && 2*t.columns[i].filled > len(t.rows)
	}
	at := slices.IndexFunc(envelopes, func(e envelope) bool { return usual(e.operation) && usual(e.table) })
	if at < 0 {
		return nil
	}
	e := envelopes[at]
	m := &Monitor{Input: in, reasons: map[string]string{"measures": "These are Debezium's changes, so rows are counted.", "time": noTime}}
	m.Input.Measures = []processor.Measure{{Name: "rows", Reduce: "count"}}
	m.Input.Stream = o.Stream
	if o.Stream == nil {
		above := slices.DeleteFunc(slices.Clone(e.above), func(path string) bool { return !usual(path) || len(t.counts(t.index[path])) == 1 })
		m.Input.Stream = slices.Concat(above, []string{e.table, e.operation})
		m.Per = []string{e.table}
		m.reasons["stream"] = "A stream for each table and operation: c creates, u updates, d deletes, and r reads a snapshot."
	}
	switch {
	case o.Time != "":
		m.Input.Time, m.Input.TimeLayout = o.Time, o.TimeLayout
		m.reasons["time"] = eventTime
	case usual(e.time):
		m.Input.Time = e.time
		m.reasons["time"] = "When the database made the change, so that a connector which catches up is no burst."
	}
	return m
}

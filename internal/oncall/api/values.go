package api

import (
	"encoding/json"
	"math"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/processor"
	"github.com/shiftwatch-stream/shiftwatch/schema"
)

// As in a decision, every field of an answer is always there, and is null where it does not apply.

func number(x float64) *float64 {
	if math.IsNaN(x) || math.IsInf(x, 0) {
		return nil
	}
	return &x
}

func moment(t time.Time) *time.Time {
	if t.IsZero() {
		return nil
	}
	return new(t.UTC())
}

// list is a slice that is written as [] where it is nil.
func list[T any](items []T) []T { return append([]T{}, items...) }

// object is a map that is written as {} where it is nil.
func object[T any](fields map[string]T) map[string]T {
	if fields == nil {
		return map[string]T{}
	}
	return fields
}

// decision is written as on the decisions topic, with the fields of another object at its end.
type decision struct {
	*processor.Decision
	more any
}

func (d decision) MarshalJSON() ([]byte, error) {
	published := schema.AppendJSON(nil, d.Decision)
	more, err := json.Marshal(d.more)
	if err != nil {
		return nil, err
	}
	published[len(published)-1] = ','
	return append(published, more[1:]...), nil
}

package alert

import (
	"github.com/shiftwatch-stream/shiftwatch/internal/label"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// Subject is what a decision is about. A subject has one open alert or incident at most.
type Subject struct {
	Kind   processor.Kind
	name   string // a stream's, or an incident's id
	labels string // which tell families apart, and streams of the same name
}

// SubjectOf returns a decision's subject.
func SubjectOf(d *processor.Decision) Subject {
	if d.Kind == processor.KindIncident {
		return Subject{Kind: d.Kind, name: d.Incident}
	}
	return Subject{d.Kind, d.Stream, label.Pairs(d.Labels)}
}

// WithoutLabels returns the subject as a release that knew no labels had it.
func (s Subject) WithoutLabels() Subject { return Subject{Kind: s.Kind, name: s.name} }

// OfAnyKind returns what all the alerts of one stream or family have as their subject.
func (s Subject) OfAnyKind() Subject { return Subject{name: s.name, labels: s.labels} }

package view

import (
	"maps"
	"slices"
)

// Label is one label as the template "labels" takes it. It has no link where a click can do nothing.
type Label struct{ Name, Value, Link string }

// Labels are in the order in which they are shown.
type Labels []Label

// NewLabels puts the metric first, and the rest in the order of their names.
func NewLabels(labels map[string]string) (shown Labels) {
	for _, name := range slices.Sorted(maps.Keys(labels)) {
		place := len(shown)
		if name == "metric" {
			place = 0
		}
		shown = slices.Insert(shown, place, Label{Name: name, Value: labels[name]})
	}
	return shown
}

// Linked gives each label its link.
func (l Labels) Linked(link func(name, value string) string) Labels {
	for i := range l {
		l[i].Link = link(l[i].Name, l[i].Value)
	}
	return l
}

// Without leaves out those that a heading has shown, unless that would leave none.
func (l Labels) Without(shared map[string]string) Labels {
	own := slices.DeleteFunc(slices.Clone(l), func(label Label) bool { return shared[label.Name] == label.Value })
	if len(own) == 0 {
		return l
	}
	return own
}

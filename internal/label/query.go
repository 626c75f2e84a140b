package label

import (
	"fmt"
	"strings"
)

// Query is what a person looks for. The zero Query finds everything.
type Query struct {
	// Words are in lower case. Each must be part of the name, or of a label written as name=value, in any case.
	Words []string
	// Where holds a pattern for each of some labels, as in Matches.
	Where map[string]string
}

// ParseQuery reads a text of words, and filters that are each written as name=pattern.
func ParseQuery(text string, filters []string) (Query, error) {
	q := Query{Words: strings.Fields(strings.ToLower(text)), Where: map[string]string{}}
	for _, filter := range filters {
		name, pattern, found := strings.Cut(filter, "=")
		if !found || name == "" {
			return q, fmt.Errorf("label %q: write it as NAME=VALUE, where * matches any text", filter)
		}
		if other, twice := q.Where[name]; twice && other != pattern {
			return q, fmt.Errorf("label %q is given twice, and a stream has one value of it; use * to match several", name)
		}
		q.Where[name] = pattern
	}
	return q, nil
}

// Empty reports whether the query finds everything.
func (q Query) Empty() bool { return len(q.Words)+len(q.Where) == 0 }

// Finds reports whether the query finds what has this name and these labels.
func (q Query) Finds(name string, labels map[string]string) bool {
	for label, pattern := range q.Where {
		if !Fits([]byte(labels[label]), pattern) {
			return false
		}
	}
	for _, word := range q.Words {
		if !mentions(name, labels, word) {
			return false
		}
	}
	return true
}

func mentions(name string, labels map[string]string, word string) bool {
	if strings.Contains(strings.ToLower(name), word) {
		return true
	}
	for label, value := range labels {
		if strings.Contains(strings.ToLower(label+"="+value), word) {
			return true
		}
	}
	return false
}

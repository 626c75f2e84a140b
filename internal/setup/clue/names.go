// Package clue says what a field, a label or a metric is, by its name and by its values. It is how init and
// check come to agree.
package clue

import (
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/shiftwatch-stream/shiftwatch/internal/convention"
)

// Words splits a name, so that host_id, hostID and host.id agree, and "paid" does not end in id.
func Words(name string) []string {
	var spaced strings.Builder
	previous := ' '
	for _, r := range name {
		if unicode.IsUpper(r) && unicode.IsLower(previous) {
			spaced.WriteByte(' ')
		}
		previous = r
		if !unicode.IsLetter(r) && !unicode.IsDigit(r) {
			r = ' '
		}
		spaced.WriteRune(unicode.ToLower(r))
	}
	return strings.Fields(spaced.String())
}

// Vocabulary is a list of terms in lower case. A term of several words has them joined by _.
type Vocabulary []string

// Terms returns the vocabulary whose terms are parted by spaces.
func Terms(text string) Vocabulary { return strings.Fields(text) }

// Rank returns the place of the first term that the name ends in, or -1.
func (v Vocabulary) Rank(name string) int {
	spelled := "_" + strings.Join(Words(name), "_")
	return slices.IndexFunc(v, func(term string) bool { return strings.HasSuffix(spelled, "_"+term) })
}

// Ends reports whether the name ends in one of the terms.
func (v Vocabulary) Ends(name string) bool { return v.Rank(name) >= 0 }

// In reports whether one of the terms is anywhere in the name.
func (v Vocabulary) In(name string) bool {
	spelled := "_" + strings.Join(Words(name), "_") + "_"
	return slices.ContainsFunc(v, func(term string) bool { return strings.Contains(spelled, "_"+term+"_") })
}

var (
	levelTerms = Terms("heap stack alloc inuse used free available avail usage utilization percent pct ratio size memory mem rss cached " +
		"buffers objects temp temperature celsius humidity pressure level load depth length lag backlog queue current active open age price " +
		"sys latency request_time response_time")
	valueTerms  = Terms("value val v reading")
	metricLabel = regexp.MustCompile(`(?i)(^|\.)_*(name|metric|metric_?name|measurement|field)_*$`)
)

// NamesMetric reports whether a field of this name holds the name of what is measured.
func NamesMetric(field string) bool { return metricLabel.MatchString(field) }

// HoldsAnyMetric reports whether a field's name says nothing, so that another field may name its values.
func HoldsAnyMetric(field string) bool { return valueTerms.Ends(field) }

// Naming is what a name says of how its values move.
type Naming int

// The namings.
const (
	Neutral Naming = iota
	OfTotal        // by a convention, such as a suffix _total
	OfLevel        // such as used or temperature, which may rise for a whole sample
)

// NamingOf judges a metric's name or a field's path.
func NamingOf(name string) Naming {
	last := name[strings.LastIndexByte(name, '.')+1:]
	switch {
	case convention.IsCounter([]byte(name)), convention.IsCounter([]byte(last)):
		return OfTotal
	case levelTerms.In(name):
		return OfLevel
	}
	return Neutral
}

var (
	requestTerms = Terms("method verb path uri request request_id requestid trace_id traceid span_id user_agent remote_addr")
	actorTerms   = Terms("user user_id userid username customer customer_id account_id session session_id order_id transaction_id payment_id " +
		"src_ip source_ip src_addr client_ip")
)

// OfRequest reports whether a field is one that describes a single request.
func OfRequest(field string) bool { return requestTerms.Ends(field) }

// OfActor reports whether a field says for whom, or for which transaction, something happened.
func OfActor(field string) bool { return actorTerms.Ends(field) }

// PerEvent reports whether a field is likely to differ from one event to the next, so that it names no stream.
func PerEvent(field string) bool { return OfRequest(field) || OfActor(field) }

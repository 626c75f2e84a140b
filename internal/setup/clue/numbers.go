package clue

import (
	"math"
	"slices"
)

// Sort is a kind of number that measures nothing, as a plural noun. It is empty for a measurement.
type Sort string

// The sorts.
const (
	IDs         Sort = "ids"
	DrawnIDs    Sort = "random ids" // by their values alone
	Offsets     Sort = "offsets"
	Intervals   Sort = "intervals"
	Ports       Sort = "ports"
	Timestamps  Sort = "timestamps"
	StatusCodes Sort = "status codes"
	Versions    Sort = "versions"
)

var (
	idTerms       = Terms("id ids uuid guid uid gid pid ppid tid txid xid userid hostid deviceid sensorid zip zipcode serial")
	offsetTerms   = Terms("lsn scn xmin seq seqno sequence sequence_number partition")
	positionTerms = Terms("offset pos") // or a clock's offset, or a valve's position
	intervalTerms = Terms("interval interval_s interval_ms interval_sec interval_seconds")
	portTerms     = Terms("port sport dport")
	timeTerms     = Terms("time timestamp ts datetime date epoch at created updated modified mtime expiry")
	codeTerms     = Terms("code statuscode errno proto protocol")
	versionTerms  = Terms("version")
)

// SortOf says whether some values of a field or a metric measure nothing. It mostly takes both the name and the values to
// say so, since an offset may be a clock's, and a status a flag.
func SortOf(name string, values []float64) Sort {
	whole := most(values, func(x float64) bool { return x == math.Trunc(x) })
	switch {
	case timeTerms.In(name) && NamingOf(name) != OfTotal && most(values, isEpoch):
		return Timestamps
	case intervalTerms.Ends(name) && few(values):
		return Intervals
	case !whole:
		return ""
	case IsHTTPStatus(name, values), codeTerms.Ends(name):
		return StatusCodes
	case idTerms.Ends(name):
		return IDs
	case offsetTerms.Ends(name), positionTerms.Ends(name) && slices.Min(values) >= 0 && (slices.Max(values) >= 1e4 || mostlyRises(values)):
		return Offsets
	case portTerms.Ends(name) && slices.Max(values) <= math.MaxUint16:
		return Ports
	case versionTerms.Ends(name):
		return Versions
	}
	return ""
}

// most reports whether nine in ten of the values fit, and there are any.
func most(values []float64, fits func(float64) bool) bool {
	n := 0
	for _, x := range values {
		if fits(x) {
			n++
		}
	}
	return n > 0 && 10*n >= 9*len(values)
}

func few(values []float64) bool {
	return len(values) > 0 && len(slices.Compact(slices.Sorted(slices.Values(values)))) <= 5
}

func mostlyRises(values []float64) bool {
	s := stepsOf(values)
	return s.rises >= MinSteps && s.rises > 4*(s.falls+s.resets)
}

// isEpoch reports whether a number could be a time of this century, in any usual unit.
func isEpoch(x float64) bool {
	return slices.ContainsFunc([]float64{1, 1e3, 1e6, 1e9}, func(perSecond float64) bool {
		return x >= 9.4e8*perSecond && x < 4.1e9*perSecond
	})
}

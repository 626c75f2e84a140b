package scaffold

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/setup/clue"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// What the fields of events are called, the likeliest first.
var (
	serviceTerms = clue.Terms("service service_name servicename svc app app_name application component workload deployment job program " +
		"upstream upstream_name upstream_cluster backend vhost authority domain server_name container_name host hostname host_name")
	kindTerms    = clue.Terms("event_type event event_name type action operation route endpoint handler")
	tallyTerms   = clue.Terms("count total requests hits value")
	outcomeTerms = clue.Terms("level loglevel severity severity_text status code outcome result")
	tradeTerms   = clue.Terms("amount quantity")
	successTerms = clue.Terms("success succeeded successful ok")
)

// events is what a table's fields say about the things that happened, a row for each.
type events struct {
	status    string          // the field of HTTP status codes
	failure   processor.Where // the events that went wrong
	latencies []string
	request   bool // each is a request of HTTP
}

// asEvents returns nil where the rows are reports that sources send by the clock.
func (t *table) asEvents(r *roles) *events {
	e := &events{status: t.first(func(i int, c *column) bool { return clue.IsHTTPStatus(c.path, t.someNumbers(i)) })}
	described := t.first(t.describesRequest) != ""
	if described && e.status == "" {
		e.status = t.first(func(i int, c *column) bool { return clue.MayBeHTTPStatus(c.path, t.someNumbers(i)) })
	}
	e.request = described || e.status != ""
	e.failure = t.failure(e.status)
	var timed bool
	e.latencies, timed = t.latencies(r, e.request)
	const probe = 5 * time.Second // no probe asks more often
	named := func(fits func(string) bool) bool { return slices.ContainsFunc(t.paths(), fits) }
	period, periodic := t.period(r)
	switch {
	case periodic && slices.ContainsFunc(r.Values, tallyTerms.Ends) && t.fixedInStreams(e.status, r): // they have been counted already
		return nil
	case e.status != "" && (described || named(clue.PerEvent) || period > 0 && period < probe):
	case len(r.Values) == 0 && (e.failure != nil || r.Time != ""): // there is nothing else to watch
	case !periodic && (e.failure != nil || timed || described || named(clue.OfActor) || named(tradeTerms.Ends)):
	default:
		return nil
	}
	return e
}

// describesRequest reports whether a column holds the methods of HTTP, or more paths than a machine has disks.
func (t *table) describesRequest(i int, c *column) bool {
	const mounts = 20
	return c.quoted && 2*c.filled > len(t.rows) && (t.mostly(i, clue.IsHTTPMethod) || t.mostly(i, clue.IsPath) && t.distinct(i) > mounts)
}

// fixedInStreams reports whether there is such a field, and each stream has one value of it.
func (t *table) fixedInStreams(path string, r *roles) bool {
	return path != "" && len(t.group(append(slices.Clone(r.Stream), path), r.times)) == len(t.group(r.Stream, r.times))
}

// first returns the path of the first column that fits, or nothing.
func (t *table) first(fits func(i int, c *column) bool) string {
	for i, c := range t.columns {
		if fits(i, c) {
			return c.path
		}
	}
	return ""
}

// failure returns what selects the events that went wrong, or nil.
func (t *table) failure(status string) processor.Where {
	if status != "" {
		return processor.Where{status: "5*"}
	}
	for i, c := range t.columns {
		counts := t.counts(i)
		values := slices.Sorted(maps.Keys(counts))
		slices.SortStableFunc(values, func(a, b string) int { return counts[b] - counts[a] })
		boolean := len(values) > 0 && counts["true"]+counts["false"] == c.filled
		at := slices.IndexFunc(values, clue.IsFailure)
		switch {
		case boolean && clue.NamesFailure(c.path):
			return processor.Where{c.path: "true"}
		case boolean && successTerms.Ends(c.path):
			return processor.Where{c.path: "false"}
		case !outcomeTerms.Ends(c.path):
		case at >= 0:
			return processor.Where{c.path: values[at]}
		case counts["INFO"] > 0: // a log with no error so far
			return processor.Where{c.path: "ERROR"}
		case counts["info"] > 0:
			return processor.Where{c.path: "error"}
		}
	}
	return nil
}

// period returns the usual gap in a stream, and whether the streams report at steady gaps of a second or more, or are
// too short to tell.
func (t *table) period(r *roles) (gap time.Duration, periodic bool) {
	var gaps []int64
	for _, rows := range t.group(r.Stream, r.times) {
		for i := 1; i < len(rows); i++ {
			gaps = append(gaps, r.times[rows[i]]-r.times[rows[i-1]])
		}
	}
	if len(gaps) == 0 {
		return 0, !slices.ContainsFunc(r.Stream, func(path string) bool {
			i := t.index[path]
			return clue.PerEvent(path) || t.describesRequest(i, t.columns[i])
		})
	}
	slices.Sort(gaps)
	median := gaps[len(gaps)/2]
	low, _ := slices.BinarySearch(gaps, median-median/4)
	high, _ := slices.BinarySearch(gaps, median+median/4+1)
	return time.Duration(median), median >= int64(time.Second)*9/10 && 3*(high-low) >= 2*len(gaps) && !slices.ContainsFunc(r.Stream, clue.OfActor)
}

// service returns the field by which events are divided into streams, or none. It has few values, so that it is no
// path with an id in it, no user and no request.
func (t *table) service(guessed []string) []string {
	const most = 1000
	rank := func(path string) int {
		if at := slices.Concat(serviceTerms, kindTerms).Rank(path); at >= 0 {
			return at
		}
		return len(serviceTerms) + len(kindTerms)
	}
	var fit []string
	for i, c := range t.columns {
		named := serviceTerms.Ends(c.path) || kindTerms.Ends(c.path) || slices.Contains(guessed, c.path) && (thingLabel.MatchString(c.path) || c.quoted && c.path != keyColumn)
		few := t.distinct(i) <= min(most, max(10, len(t.rows)/10))
		if named && few && !clue.PerEvent(c.path) && !t.mostly(i, clue.IsHTTPMethod) && !outcomeTerms.Ends(c.path) && 100*c.filled >= 99*len(t.rows) {
			fit = append(fit, c.path)
		}
	}
	if len(fit) == 0 {
		return nil
	}
	return []string{slices.MinFunc(fit, func(a, b string) int { return cmp.Compare(rank(a), rank(b)) })}
}

// measures returns the rate, the error ratio and the latency, as far as the events tell them. Those of HTTP need no
// more. Of other events each further number has its mean watched.
func (e *events) measures(values []string) (measures []processor.Measure, leftOut []string) {
	all := "events"
	if e.request {
		all = "requests"
	}
	measures = []processor.Measure{{Name: all, Reduce: "count"}}
	if e.failure != nil {
		measures = append(measures, processor.Measure{Name: "errors", Reduce: "count", Where: e.failure, Over: all})
	}
	const mostLatencies = 3
	latencies := e.latencies[:min(len(e.latencies), mostLatencies)]
	for i, path := range latencies {
		m := reduction(path, "p99")
		if i == 0 {
			m.Name = "p99"
		}
		measures = append(measures, m)
	}
	for _, path := range values {
		_, outcome := e.failure[path]
		switch {
		case slices.Contains(latencies, path) || outcome:
		case e.status != "", slices.Contains(e.latencies, path):
			leftOut = append(leftOut, path)
		default:
			measures = append(measures, reduction(path, "mean"))
		}
	}
	return measures, leftOut
}

func reduction(path, reduce string) processor.Measure {
	return processor.Measure{Name: strings.ReplaceAll(path, "/", "_") + "." + reduce, Of: path, Reduce: reduce}
}

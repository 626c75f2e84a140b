package report

import (
	"slices"
	"strings"
)

// These are in characters.
const (
	shortName   = 32 // a name of no more is shown whole
	nameContext = 12 // how much of its part is shown to each side of a difference
	nameEnding  = 32 // how much of the last part is shown, which is usually the metric
)

// tellApart shortens the long names to their ends and to the places where each first differs from another.
func tellApart(names []string) (short []string) {
	for _, name := range names {
		short = append(short, shorten([]rune(name), names))
	}
	return short
}

func shorten(name []rune, others []string) string {
	if len(name) <= shortName {
		return string(name)
	}
	shown := make([]bool, len(name))
	showAround := func(at, reach int) {
		from, to := at, at+1
		for from > max(at-reach, 0) && name[from-1] != '/' {
			from--
		}
		for to < min(at+reach, len(name)) && name[to] != '/' {
			to++
		}
		for i := max(from-1, 0); i < min(to+1, len(name)); i++ { // with the slashes at its ends
			shown[i] = true
		}
	}
	showAround(len(name)-1, nameEnding)
	for _, other := range others {
		if at := firstDifference(name, []rune(other)); at < len(name) {
			showAround(at, nameContext)
		}
	}
	return elide(name, shown)
}

func firstDifference(a, b []rune) (at int) {
	for at < min(len(a), len(b)) && a[at] == b[at] {
		at++
	}
	return at
}

// elide puts an ellipsis for each stretch that is not shown, unless that would save next to nothing.
func elide(name []rune, shown []bool) string {
	const shortestGap = 5
	var text strings.Builder
	for from := 0; from < len(name); {
		length := slices.Index(shown[from:], !shown[from])
		if length < 0 {
			length = len(name) - from
		}
		if shown[from] || length < shortestGap {
			text.WriteString(string(name[from : from+length]))
		} else {
			text.WriteString("…")
		}
		from += length
	}
	return text.String()
}

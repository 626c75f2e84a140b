package clue

import (
	"math"
	"net/http"
	"slices"
	"strings"
)

var (
	statusTerms  = Terms("status code statuscode response")
	methods      = Terms("GET HEAD POST PUT PATCH DELETE OPTIONS CONNECT TRACE")
	failureWords = Terms("error err failed failure fail status_code_error internal unavailable")
)

// IsHTTPStatus reports whether a field holds the status codes of HTTP. Where its name does not say so, its values must be
// of several classes, and mostly 200 or not all round: a level may hover at 203, and a price be 200, 300 or 500.
func IsHTTPStatus(name string, values []float64) bool {
	if statusTerms.Ends(name) {
		return most(values, func(x float64) bool {
			return x == math.Trunc(x) && x >= 100 && x < 600 && (math.Mod(x, 100) < 32 || x == 499)
		})
	}
	const fewest = 20
	if len(values) < fewest || !MayBeHTTPStatus(name, values) || slices.Max(values) < 300 {
		return false
	}
	return most(values, func(x float64) bool { return x == http.StatusOK }) ||
		slices.ContainsFunc(values, func(x float64) bool { return math.Mod(x, 50) != 0 })
}

// MayBeHTTPStatus reports whether nearly all the values are known statuses, with a success among them. In the record of a
// request that is enough.
func MayBeHTTPStatus(name string, values []float64) bool {
	const clientLeft = 499 // nginx's own
	known, success := 0, false
	for _, x := range values {
		if x == math.Trunc(x) && x > 100 && x < 600 && (http.StatusText(int(x)) != "" || x == clientLeft) {
			known++
			success = success || x < 300
		}
	}
	return success && 100*known >= 95*len(values) && !namesAmount(name)
}

// IsHTTPMethod reports whether a text is a method, or a request line that begins with one.
func IsHTTPMethod(text string) bool {
	method, rest, _ := strings.Cut(text, " ")
	return slices.Contains(methods, method) && (rest == "" || IsPath(rest))
}

// IsPath reports whether a text is a path or a web address.
func IsPath(text string) bool {
	return strings.HasPrefix(text, "/") || strings.HasPrefix(text, "http://") || strings.HasPrefix(text, "https://")
}

// IsFailure reports whether a value says that something went wrong.
func IsFailure(value string) bool { return slices.Contains(failureWords, strings.ToLower(value)) }

// NamesFailure reports whether a field of this name says whether something went wrong.
func NamesFailure(field string) bool { return failureWords.Ends(field) }

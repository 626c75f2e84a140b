// Package api answers the routes under /api/v1, in JSON. openapi.yaml describes them.
package api

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/survey"
)

// Prefix is the path under which the API answers.
const Prefix = "/api/"

// timeout bounds the wait for Kafka and Redis, well within the server's limit on an answer.
const timeout = 20 * time.Second

// route is one path of the API.
type route struct {
	parameters []string // any other is refused, since a mistyped filter would otherwise find everything
	answer     func(*request) (any, error)
}

var routes = map[string]route{
	"/api/v1/monitors":     {[]string{"monitor"}, (*request).monitors},
	"/api/v1/alerts":       {[]string{"monitor", "kind", "incident", "q", "label", "limit", "after"}, (*request).alerts},
	"/api/v1/incidents":    {[]string{"monitor", "q", "label", "limit", "after"}, (*request).incidents},
	"/api/v1/streams":      {[]string{"monitor", "q", "label", "limit", "after"}, (*request).streams},
	"/api/v1/stream":       {[]string{"monitor", "name", "label"}, (*request).stream},
	"/api/v1/openapi.json": {nil, func(*request) (any, error) { return description() }},
}

// request is one call of a route.
type request struct {
	ctx     context.Context
	values  url.Values
	sources []*survey.Source
}

// failure is an error with the status that it is answered with. Any other error is a server's that is out of reach.
type failure struct {
	status int
	error
}

func refuse(status int, format string, args ...any) error {
	return failure{status, fmt.Errorf(format, args...)}
}

// Handler returns the API of these monitors.
func Handler(sources []*survey.Source) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		answer, err := call(r, sources)
		if f, known := errors.AsType[failure](err); known {
			Fail(w, f.Error(), f.status)
		} else if err != nil {
			Fail(w, err.Error(), http.StatusServiceUnavailable)
		} else {
			write(w, http.StatusOK, answer)
		}
	})
}

func call(r *http.Request, sources []*survey.Source) (any, error) {
	route, known := routes[r.URL.Path]
	if !known {
		return nil, refuse(http.StatusNotFound, "there is no such route; there are %s", strings.Join(slices.Sorted(maps.Keys(routes)), ", "))
	}
	values, err := url.ParseQuery(r.URL.RawQuery)
	if err != nil {
		return nil, failure{http.StatusBadRequest, err}
	}
	for name, given := range values {
		if !slices.Contains(route.parameters, name) {
			return nil, refuse(http.StatusBadRequest, "there is no parameter %q; this route takes %v", name, route.parameters)
		}
		if len(given) > 1 && name != "label" {
			return nil, refuse(http.StatusBadRequest, "%s is given twice; only label may be", name)
		}
	}
	ctx, cancel := context.WithTimeout(r.Context(), timeout)
	defer cancel()
	return route.answer(&request{ctx, values, sources})
}

// survey reads what the request's filter finds.
func (r *request) survey() (*survey.Survey, error) {
	filter, err := survey.ParseFilter(r.values)
	if err != nil {
		return nil, failure{http.StatusBadRequest, err}
	}
	s := survey.Take(r.ctx, r.sources, filter)
	if len(s.Monitors) == 0 {
		return nil, refuse(http.StatusNotFound, "there is no monitor %q; /api/v1/monitors lists them", filter.Monitor)
	}
	return s, nil
}

// surveyAlerts is survey, for an answer that tells of alerts.
func (r *request) surveyAlerts() (*survey.Survey, error) {
	survey.AwaitLists(r.ctx, r.sources, r.values.Get("monitor"))
	return r.survey()
}

// Fail is http.Error, in JSON.
func Fail(w http.ResponseWriter, message string, status int) {
	write(w, status, map[string]string{"error": message})
}

func write(w http.ResponseWriter, status int, answer any) {
	body, err := json.Marshal(answer)
	if err != nil {
		Fail(w, "the answer could not be written: "+err.Error(), http.StatusInternalServerError)
		return
	}
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_, _ = w.Write(append(body, '\n')) // a caller who has left cannot be told
}

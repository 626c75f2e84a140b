package alertmanager

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/shiftwatch-stream/shiftwatch/internal/human"
)

const (
	// Alertmanager's defaults.
	defaultGroupWait     = "30s"
	defaultGroupInterval = "5m"
	// maxFlushGap keeps a slow route, which may be for other alerts, from holding a cleared page for hours.
	maxFlushGap = 10 * time.Minute
)

// route is the part of Alertmanager's configuration that says when groups are flushed.
type route struct {
	GroupWait     string  `yaml:"group_wait"`
	GroupInterval string  `yaml:"group_interval"`
	Routes        []route `yaml:"routes"`
}

// flushGap returns the longest that an alert can wait for a flush, on this route or any below it.
func (r route) flushGap() (gap time.Duration) {
	for _, text := range []string{r.GroupWait, r.GroupInterval} {
		d, _ := human.ParseDuration(text) // a route that sets none inherits one that is counted above
		gap = max(gap, d)
	}
	for _, child := range r.Routes {
		gap = max(gap, child.flushGap())
	}
	return gap
}

// readHold asks Alertmanager for its timings, and returns how long an alert must fire to be in a flush. One
// that answers and does not tell is taken to have the defaults.
func (s *Sender) readHold(ctx context.Context) (time.Duration, error) {
	answer, err := s.call(ctx, http.MethodGet, "status", nil)
	if _, refused := errors.AsType[*refusal](err); err != nil && !refused {
		return 0, err
	}
	var status struct{ Config struct{ Original string } }
	settings := struct{ Route route }{route{GroupWait: defaultGroupWait, GroupInterval: defaultGroupInterval}}
	_ = json.Unmarshal(answer, &status) // what cannot be read leaves the defaults
	_ = yaml.Unmarshal([]byte(status.Config.Original), &settings)
	gap := min(settings.Route.flushGap(), maxFlushGap)
	// The margin is less than group_wait, so that a brief alert in a new group is resolved by the second flush.
	return gap + gap/20 + time.Second, nil
}

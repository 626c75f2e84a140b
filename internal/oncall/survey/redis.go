package survey

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"
)

// errNoAnswer stands for whichever deadline has passed, since their own words do not say who was waited for.
var errNoAnswer = errors.New("no answer from Redis in time")

// plain returns a Finder's error as a person should read it.
func plain(err error) error {
	if errors.Is(err, context.DeadlineExceeded) || errors.Is(err, os.ErrDeadlineExceeded) {
		return errNoAnswer
	}
	return err
}

// warnings says of each of the survey's monitors why something failed, where it did. Monitors with the same reason share
// a line, or an outage of Redis would push the incidents off the screen.
func (s *Survey) warnings(failure string, errs []error) (warnings []string) {
	var reasons []string
	monitors := map[string][]string{} // by reason
	for i, err := range errs {
		if err == nil {
			continue
		}
		reason := plain(err).Error()
		if monitors[reason] == nil {
			reasons = append(reasons, reason)
		}
		monitors[reason] = append(monitors[reason], s.Monitors[i].Name)
	}
	for _, reason := range reasons {
		noun := "monitor"
		if len(monitors[reason]) > 1 {
			noun = "monitors"
		}
		warnings = append(warnings, fmt.Sprintf("%s %s: %s: %s", noun, strings.Join(monitors[reason], ", "), failure, reason))
	}
	return warnings
}

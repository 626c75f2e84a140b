package task

import (
	"errors"
	"fmt"

	"github.com/shiftwatch-stream/shiftwatch/internal/wire"
	"github.com/shiftwatch-stream/shiftwatch/processor"
	"github.com/shiftwatch-stream/shiftwatch/state"
)

// Permanent reports whether an error needs a person. Every other one passes with time.
func Permanent(err error) bool {
	_, reshaped := errors.AsType[*processor.ShapeError](err)
	return reshaped || newer(err) || errors.Is(err, wire.ErrMismatch)
}

func newer(err error) bool {
	return errors.Is(err, processor.ErrNewer) || errors.Is(err, state.ErrNewer)
}

// explain adds the way forward to a permanent error.
func (m Monitor) explain(err error) error {
	switch {
	case newer(err):
		return fmt.Errorf("monitor %q: %w; run that version or a later one. Nothing was overwritten", m.Name, err)
	case errors.Is(err, wire.ErrMismatch):
		return fmt.Errorf("monitor %q: %w; run the build that wrote it. Nothing was overwritten", m.Name, err)
	case Permanent(err):
		return fmt.Errorf("monitor %q: %w. Put the setting back, give the monitor a new name, or stop every instance and run `processor state reset --monitor %s`", m.Name, err, m.Name)
	}
	return err
}

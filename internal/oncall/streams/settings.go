package streams

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/shiftwatch-stream/shiftwatch/internal/label"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// settingsOf returns the direction and the min_change that hold for the stream with this key, where they rule anything out.
func settingsOf(m *processor.Monitor, key []byte) (direction, minChange string) {
	c := m.Change
	if c == nil {
		return "", ""
	}
	direction, size, share := directionOf(c), c.MinChange, c.MinShare
	selects := func(o processor.Override) bool { return label.Declared(m.Labels).Matches(string(key), o.Where) }
	if i := slices.IndexFunc(c.Overrides, selects); i >= 0 {
		o := c.Overrides[i]
		direction = cmp.Or(o.Direction, direction)
		if o.MinChange != nil || o.MinShare != nil {
			size, share = *cmp.Or(o.MinChange, new(0.0)), *cmp.Or(o.MinShare, new(0.0))
		}
	}
	if direction == "both" {
		direction = ""
	}
	switch {
	case c.Detector != "auto":
	case share > 0:
		minChange = strconv.FormatFloat(100*share, 'g', 12, 64) + "%"
	case size > 0:
		minChange = strconv.FormatFloat(size, 'f', -1, 64)
	}
	return direction, minChange
}

// directionOf returns which way the detector looks, where no override says otherwise.
func directionOf(c *processor.Change) string {
	switch {
	case c.Detector == "auto", c.Detector == "conformal":
		return c.Direction
	case c.Detector == "symmetry":
		return cmp.Or(c.Direction, "up")
	case c.Detector != "gaussian" || len(c.Shift) == 0:
	case slices.Min(c.Shift) > 0:
		return "up"
	case slices.Max(c.Shift) < 0:
		return "down"
	}
	return ""
}

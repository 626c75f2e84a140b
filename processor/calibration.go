package processor

import (
	"cmp"
	"slices"
)

// calibration counts how often a stream is a candidate. While the detector's assumptions hold, a
// healthy stream becomes one about once in 1/α ticks at most.
type calibration struct {
	steps    uint32 // values tested
	high     uint32 // of those, how many left it a candidate
	episodes uint32 // how many times it became one anew
}

// worstNamed is how many of the worst calibrated streams are reported by name.
const worstNamed = 5

func (c *calibration) count(candidate, anew bool, bar float64) {
	c.steps++
	if candidate {
		c.high++
		if anew {
			c.episodes++
		}
	}
	if c.steps >= 1<<31 || float64(c.steps) > float64(64*bar)+4096 { // let the distant past fade
		c.steps /= 2
		c.high /= 2
		c.episodes /= 2
	}
}

func (c *calibration) mayBeSuspect() bool { return c.high >= 8 }

// excess returns how many times more often than promised the stream is a candidate, where that is
// far beyond chance and beyond a few real incidents, and otherwise 0. Where the evidence stays high for
// as long as an episode lasts, only their number counts: one outage can fill most of a stream's life.
func (c *calibration) excess(bar float64, lasting bool) float64 {
	if !c.mayBeSuspect() || bar < 20 {
		return 0
	}
	promised := float64(c.steps) / bar
	switch {
	case float64(c.episodes) > 8+float64(4*promised):
		return float64(c.episodes) / promised
	case !lasting && c.high > 1000 && c.high > c.steps/2:
		return float64(c.high) / promised
	}
	return 0
}

// Suspect is a stream for which the detector's assumptions plainly fail.
type Suspect struct {
	Stream string
	Excess float64 // how many times more often than promised its evidence passes 1/α
}

// worst returns the worst few of the suspects, worst first.
func worst(suspects []Suspect) []Suspect {
	slices.SortFunc(suspects, func(a, b Suspect) int {
		return cmp.Or(cmp.Compare(b.Excess, a.Excess), cmp.Compare(a.Stream, b.Stream))
	})
	return suspects[:min(len(suspects), worstNamed)]
}

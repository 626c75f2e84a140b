package processor

import "math"

// limits is the range of the values that a monitor can test.
type limits struct {
	low, high float64
	name      string
}

func (p *plan) limits() limits {
	switch {
	case p.takesPValues():
		return limits{0, 1, "a p-value, between 0 and 1"}
	case p.traits.NeedsEValues:
		return limits{0, math.MaxFloat64, "an e-value, finite and not negative"}
	}
	return limits{-math.MaxFloat64, math.MaxFloat64, "a finite number"}
}

func (l *limits) allow(it *item) bool {
	return it.value >= l.low && it.value <= l.high && math.Abs(it.paired) <= math.MaxFloat64 && it.nameEnd-it.nameStart-1 < maxName
}

func (l *limits) refuse(c *clock, name []byte, it *item) {
	switch {
	case len(name) == 0 || len(name) > maxName:
		c.refuse(name, it, "bad_value", "a stream's name must have 1 to %d bytes, and this one has %d", maxName, len(name))
	case it.value >= l.low && it.value <= l.high:
		c.refuse(name, it, "bad_value", "%v is not a finite number", it.paired)
	default:
		c.refuse(name, it, "bad_value", "%v is not %s", it.value, l.name)
	}
}

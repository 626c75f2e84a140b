package otlp

import (
	"fmt"

	"github.com/shiftwatch-stream/shiftwatch/schema/internal/series"
)

// fault is a value of the wrong form in sound JSON.
type fault struct {
	member *member
	text   []byte
}

func (f fault) Error() string { return fmt.Sprintf("%s cannot be %.40q", f.member.name, f.text) }

func (f fault) reason() series.Reason {
	if f.member.encoding == asTime {
		return series.BadTime
	}
	return series.NotANumber
}

// refuse gives up the point at hand. Outside one it gives up the record, since the value describes many points.
func (r *rewriter) refuse(m *member, text []byte) {
	if !r.inPoint {
		r.in.Fail(fault{m, text})
		return
	}
	r.badPoint = true
	if r.fault.member == nil {
		r.fault = fault{m, text}
	}
}

func (r *rewriter) pointIfSound(m *member) {
	before := len(r.out)
	r.inPoint, r.badPoint = true, false
	r.message(m)
	r.inPoint = false
	if r.badPoint {
		r.out = r.out[:before]
	}
}

// soundPointsOf rewrites a metric. It reports a fault only at the end, since the name may follow the points.
func (r *rewriter) soundPointsOf(m *member) {
	r.metric, r.fault = nil, fault{}
	r.message(m)
	if r.fault.member != nil {
		r.to.Fault(r.fault.reason(), "metric %.80q: %v", r.metric, r.fault)
	}
}

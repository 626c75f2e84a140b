package incident

import (
	"cmp"
	"slices"

	"github.com/shiftwatch-stream/shiftwatch/internal/wire"
)

// Code handles the tracker's state, as a part of the aggregator's checkpoint.
func (t *Tracker) Code(c *wire.Codec) {
	wire.Int(c, &t.now)
	t.stirs.code(c)
	t.raisings.code(c)
	t.rollout.code(c)
	wire.Slice(c, &t.past.days, func(d *day) { d.code(c) })

	held := map[*seat][]Alert{}
	for kind, streams := range t.alerts {
		for stream, at := range streams.All() {
			if held[at] == nil {
				held[at] = make([]Alert, 0, at.open)
			}
			held[at] = append(held[at], Alert{kind, stream})
		}
	}
	wire.Slice(c, &t.incidents, func(in **incident) {
		if c.Reading() {
			*in = &incident{}
		}
		(*in).code(c)
		wire.Slice(c, &(*in).seats, func(s **seat) {
			if c.Reading() {
				*s = &seat{incident: *in}
			}
			t.codeSeat(c, *s, held[*s])
		})
	})
}

func (t *Tracker) codeSeat(c *wire.Codec, s *seat, alerts []Alert) {
	c.String(&s.group)
	for _, tick := range []*int64{&s.began, &s.lastRaised, &s.lastOpen, &s.silentSince} {
		wire.Int(c, tick)
	}
	c.Floats(&s.blame)
	takesNext := t.seats[s.group] == s
	c.Bool(&takesNext)
	slices.SortFunc(alerts, func(a, b Alert) int { return cmp.Or(cmp.Compare(a.Kind, b.Kind), cmp.Compare(a.Stream, b.Stream)) })
	wire.Slice(c, &alerts, func(a *Alert) {
		c.String(&a.Kind)
		c.String(&a.Stream)
	})
	if !c.Reading() {
		return
	}
	if takesNext {
		t.seats[s.group] = s
	}
	since := s.silentSince
	for _, a := range alerts {
		t.hold(a, s)
	}
	s.silentSince = since
}

func (in *incident) code(c *wire.Codec) {
	for _, text := range []*string{&in.id, &in.worst, &in.first} {
		c.String(text)
	}
	for _, tick := range []*int64{&in.began, &in.since, &in.takesUntil, &in.pagedAt, &in.outdoneAt} {
		wire.Int(c, tick)
	}
	c.Bool(&in.wide)
	c.Bool(&in.page)
	in.members.Code(c, func(blame *float64) { c.Floats(blame) })
	labelled := in.labels != nil
	c.Bool(&labelled)
	for _, labels := range []*map[string]string{&in.labels, &in.routeBy} {
		wire.Map(c, labels, func(name, value *string) {
			c.String(name)
			c.String(value)
		})
	}
	if !labelled {
		in.labels = nil
	}
	for w := range ways {
		wire.Int(c, &in.grades[w])
	}
	c.Floats(&in.onceIn)
	wire.Int(c, &in.way)
	wire.Int(c, &in.outcome)
	c.Require(in.way < ways && in.outcome < Merged)
	// Between steps, all has been told.
	in.told = true
	in.toldPage = in.page
}

func (b *breadth) code(c *wire.Codec) {
	c.Floats(&b.ticks, &b.rate, &b.dispersion)
	wire.Slice(c, &b.recent, func(s *stir) {
		c.String(&s.stream)
		c.String(&s.unit)
		wire.Int(c, &s.tick)
		c.Floats(&s.blame)
	})
}

func (d *day) code(c *wire.Codec) {
	wire.Int(c, &d.first)
	wire.Int(c, &d.last)
	wire.Int(c, &d.incidents)
	for w := range ways {
		wire.Int(c, &d.total[w])
		wire.Slice(c, &d.strongest[w], func(t *tally) {
			wire.Int(c, &t.grade)
			wire.Int(c, &t.count)
			c.Require(t.count > 0)
		})
	}
}

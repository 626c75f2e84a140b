package processor

import (
	"cmp"

	"github.com/shiftwatch-stream/shiftwatch/internal/config/setting"
	"github.com/shiftwatch-stream/shiftwatch/processor/detector"
)

// profile is the settings that a stream gets by its labels.
type profile struct {
	detector detector.Detector // with its override; nil without Change
	ignored  ignored
}

// profiles holds each profile that some stream has had. The first is that of a stream which nothing selects.
// No checkpoint holds one, so they follow a new configuration at once.
type profiles struct {
	plan    *plan
	list    []profile
	numbers map[string]uint32 // by a byte for each override and period, which says whether it selects the stream
	matches []byte
}

func newProfiles(p *plan) profiles {
	return profiles{plan: p, list: []profile{{p.detector, p.ignored}}, numbers: map[string]uint32{}}
}

// of returns the number of a stream's profile.
func (ps *profiles) of(stream string) uint32 {
	p := ps.plan
	ps.matches = ps.matches[:0]
	selected := false
	for _, where := range p.selectors {
		ps.matches = append(ps.matches, 0)
		if p.labels.Matches(stream, where) {
			ps.matches[len(ps.matches)-1] = 1
			selected = true
		}
	}
	if !selected {
		return 0
	}
	number, known := ps.numbers[string(ps.matches)]
	if !known {
		number = uint32(len(ps.list))
		ps.numbers[string(ps.matches)] = number
		ps.list = append(ps.list, profile{p.detectorOf(stream), p.ignoredOf(stream)})
	}
	return number
}

// ignoredOf returns the ticks in which a stream is ignored.
func (ps *profiles) ignoredOf(stream string) ignored {
	number := ps.of(stream) // which may add to the list
	return ps.list[number].ignored
}

func (p *plan) detectorOf(stream string) detector.Detector {
	for i, o := range p.overrides() {
		if p.labels.Matches(stream, o.Where) {
			return p.overridden[i]
		}
	}
	return p.detector
}

func (p *plan) ignoredOf(stream string) ignored {
	var periods []Period
	for _, period := range p.periods() {
		if p.labels.Matches(stream, period.Where) {
			periods = append(periods, period)
		}
	}
	return newIgnored(periods, p.ticks)
}

// planSelection builds what the settings that select streams need.
func (p *plan) planSelection() error {
	for _, o := range p.overrides() {
		options := p.Change.detectorOptions(p.Tick)
		options.Direction = cmp.Or(o.Direction, options.Direction)
		if o.setsSize() {
			options.MinChange, options.MinShare = orZero(o.MinChange), orZero(o.MinShare)
		}
		d, err := detector.New(options)
		if err != nil {
			return setting.In("change", err)
		}
		p.overridden = append(p.overridden, d)
		p.selectors = append(p.selectors, o.Where)
	}
	var forAll []Period
	for _, period := range p.periods() {
		if len(period.Where) == 0 {
			forAll = append(forAll, period)
		} else {
			p.selectors = append(p.selectors, period.Where)
		}
	}
	p.ignored = newIgnored(forAll, p.ticks)
	return nil
}

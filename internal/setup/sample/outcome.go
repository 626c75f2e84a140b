package sample

import (
	"maps"
	"slices"

	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// Outcome is what the engine makes of a sample, from a cold start.
type Outcome struct {
	Rejected Letters // of the records that the decoder took whole
	Raised   map[processor.Kind]int
	Health   processor.Health
}

// Run feeds the decoded sample to the monitor's engine.
func (v *Survey) Run(m processor.Monitor, repartition bool) (*Outcome, error) {
	o := &Outcome{Raised: map[processor.Kind]int{}}
	counted := maps.Clone(v.refused)
	engine, err := processor.NewEngine(m, processor.EngineOptions{
		Partitions: len(v.batches), Repartition: repartition,
		Emit: func(d processor.Decision) {
			if d.Status == processor.Raised {
				o.Raised[d.Kind]++
			}
		},
		Reject: func(partition int, r processor.Rejection) {
			if at := (origin{partition, r.Origin.Offset}); !counted[at] {
				counted[at] = true
				o.Rejected.Add(r.Reason, r.Detail, partition, at.offset)
			}
		},
	})
	if err != nil {
		return nil, err
	}
	left := slices.Clone(v.batches)
	for p, ok := engine.Behind(); ok; p, ok = engine.Behind() {
		if len(left[p]) == 0 {
			engine.End(p)
			continue
		}
		engine.Observe(p, left[p][0])
		left[p] = left[p][1:]
	}
	engine.Flush()
	o.Health = engine.Health()
	return o, nil
}

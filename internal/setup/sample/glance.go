package sample

import (
	"maps"
	"slices"

	"github.com/shiftwatch-stream/shiftwatch/schema"
)

// Latest returns about so many of the latest records. Each partition gives the same share of its own.
func (s *Sample) Latest(records int64) *Sample {
	var partitions [][]Record
	for _, all := range s.Partitions {
		share := (int64(len(all))*min(records, s.Records) + s.Records - 1) / max(s.Records, 1)
		partitions = append(partitions, all[int64(len(all))-share:])
	}
	return Of(s.Topic, partitions...)
}

// Format returns the self-describing format that most of the latest records look like, or nothing. Where they are of
// several that format auto tells apart, it is auto. Guessed says that auto reads them as series.
func (s *Sample) Format() (format string, guessed bool) {
	counts, records, byAuto := map[string]int{}, 0, 0
	for _, partition := range s.Latest(500).Partitions {
		for _, r := range partition {
			if len(r.Value) == 0 {
				continue
			}
			records++
			format, guessed := schema.Recognize(r.Value)
			if format == "" || len(r.SchemaHeader) > 0 {
				continue
			}
			counts[format]++
			if guessed {
				byAuto++
			}
		}
	}
	var commonest string
	for _, format := range slices.Sorted(maps.Keys(counts)) {
		if counts[format] > counts[commonest] {
			commonest = format
		}
	}
	guessed = 2*byAuto > records
	switch {
	case guessed && 20*counts[commonest] < 19*byAuto: // a stray record is no second format
		return "auto", true
	case 2*counts[commonest] > records:
		return commonest, guessed
	}
	return "", false
}

package schema

import (
	"maps"
	"slices"
	"strings"

	"github.com/shiftwatch-stream/shiftwatch/internal/label"
	"github.com/shiftwatch-stream/shiftwatch/schema/internal/field"
)

// plan is an Input with a slot in the row for each of its paths.
type plan struct {
	paths    []string // by slot
	stream   []namePart
	labels   label.Names
	values   []int
	measures []measure
	parents  []int    // of the objects that hold the values
	wild     []string // the values that are wildcards
	time     int      // -1: the record's timestamp
	points   int      // -1: none is named
	whole    int      // receives a record or point that is a scalar
	filters  []filter
	keyed    []int // the slots that the record's key may fill
	paired   bool
	suffixed bool // a name ends in its value's field
	single   bool // a record gives one observation, of one named value, and nothing is filtered
	unwrap   bool // take the payload of a Connect envelope
}

type namePart struct {
	slot     int
	optional bool
}

type filter struct {
	slot   int
	accept map[string]bool
}

// timeNames are kept from a wildcard where no field is named as the time.
var timeNames = []string{"timestamp", "@timestamp", "time", "ts"}

func newPlan(in Input) *plan {
	p := &plan{time: -1, points: -1, paired: in.Paired}
	for _, path := range in.Stream {
		path, optional := strings.CutSuffix(path, "?")
		p.stream = append(p.stream, namePart{p.slot(path), optional})
	}
	for _, path := range in.Values {
		if isWildcard(path) {
			p.wild = append(p.wild, path)
		} else {
			p.values = append(p.values, p.slot(path))
		}
	}
	p.planMeasures(in.Measures)
	if len(in.Values) == 0 && len(in.Measures) == 0 {
		p.values = []int{p.slot("value")}
	}
	if len(p.values) == 1 && p.paths[p.values[0]] == "value" {
		p.whole = p.values[0]
	} else {
		p.whole = p.slot("")
	}
	for _, path := range slices.Sorted(maps.Keys(in.Filter)) {
		f := filter{p.slot(path), map[string]bool{}}
		for _, value := range in.Filter[path] {
			f.accept[value] = true
		}
		p.filters = append(p.filters, f)
	}
	if in.Points != "" {
		p.points = p.slot(in.Points)
	}
	if in.Time != "" {
		p.time = p.slot(in.Time)
	} else if len(p.wild) > 0 {
		for _, path := range timeNames {
			p.slot(path)
		}
	}
	p.planParents(in.Values)
	for slot, path := range p.paths {
		if path == "key" || strings.HasPrefix(path, "key.") {
			p.keyed = append(p.keyed, slot)
		}
	}
	p.suffixed = !p.paired && (len(p.values) > 1 || len(p.wild) > 0)
	p.labels = label.OfFields(in.Stream, p.suffixed)
	if len(in.Measures) > 0 {
		p.suffixed, p.labels = label.OfMeasures(in.Stream, len(in.Measures))
	}
	p.single = len(p.values) == 1 && !p.paired && !p.suffixed && len(p.filters) == 0 && p.points < 0
	p.unwrap = !slices.ContainsFunc(slices.Concat(p.paths, p.wild), func(path string) bool {
		return path == "payload" || strings.HasPrefix(path, "payload.")
	})
	return p
}

// planParents asks for the objects around each value, since one that is null, as a deleted row is, is no fault.
func (p *plan) planParents(values []string) {
	for _, path := range values {
		for i := 1; i < len(path); i++ {
			if path[i] == '.' && path[:i] != "key" {
				p.parents = append(p.parents, p.slot(path[:i]))
			}
		}
	}
}

func (p *plan) slot(path string) int {
	if slot := slices.Index(p.paths, path); slot >= 0 {
		return slot
	}
	p.paths = append(p.paths, path)
	return len(p.paths) - 1
}

// wanted returns the tree of the fields that the plan reads.
func (p *plan) wanted() *field.Node {
	record, point := field.NewTree(), field.NewTree()
	array, prefix := "", ""
	if p.points >= 0 {
		array, prefix = p.paths[p.points], p.paths[p.points]+"."
	}
	// Paths through the array go first, so that beside points.name, name is the record's own.
	for slot, path := range p.paths {
		if inner, ok := strings.CutPrefix(path, prefix); ok {
			point.Want(inner, slot)
		}
	}
	for slot, path := range p.paths {
		record.Want(path, slot)
		point.Want(path, slot)
	}
	trees := []*field.Tree{point}
	if p.points < 0 {
		trees = append(trees, record)
	}
	for _, tree := range trees {
		for _, path := range p.wild {
			tree.WantNumbers(strings.TrimSuffix(strings.TrimSuffix(strings.TrimPrefix(path, prefix), "*"), "."))
		}
	}
	record.Want("", p.whole)
	point.Want("", p.whole)
	record.WantPoints(array, point.Root())
	return record.Root()
}

// everything returns the tree of all the fields of a record, and of the points at a path. It has an array's elements
// only where one of the paths names one.
func everything(points string, paths ...string) *field.Node {
	record, point := field.NewTree(), field.NewTree()
	for _, path := range paths {
		record.Want(path, -1)
		point.Want(strings.TrimPrefix(path, points+"."), -1)
	}
	record.WantAll()
	point.WantAll()
	record.WantPoints(points, point.Root())
	return record.Root()
}

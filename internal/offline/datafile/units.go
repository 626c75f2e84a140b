package datafile

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"sync"
	"unicode"
)

// scale is a unit's size among those that measure the same thing.
type scale struct {
	family string
	size   float64
}

// counts is the family of numbers with no unit, which dashboards shorten to 1.2 K or 3 Mil.
const counts = "count"

// scales holds the units that change with a value's size. Their micro is the Greek letter, which NFKC makes of both.
var scales = sync.OnceValue(func() map[string]scale {
	all := map[string]scale{"": {counts, 1}}
	add := func(family string, size float64, units string) {
		for unit := range strings.FieldsSeq(units) {
			all[unit] = scale{family, size}
		}
	}
	const second = 1e9
	for size, units := range map[float64]string{
		1: "ns", 1e3: "μs us", 1e6: "ms", second: "s sec secs second seconds", 60 * second: "min mins minute minutes",
		3600 * second: "h hr hrs hour hours", 86400 * second: "d day days", 604800 * second: "week weeks", 31556900 * second: "year years",
	} {
		add("time", size, units)
	}
	for size, units := range map[float64]string{1e3: "K k", 1e6: "M Mil", 1e9: "Bil", 1e12: "Tri", 1e15: "Quadr", 1e18: "Quint"} {
		add(counts, size, units)
	}
	for family, bases := range map[string]string{
		"bytes": "B", "bytes/s": "B/s Bps Bs", "bits": "b bit", "bits/s": "b/s bps bit/s", "packets/s": "p/s pps",
		"Hz": "Hz", "W": "W", "Wh": "Wh", "V": "V", "A": "A", "J": "J", "m": "m", "g": "g",
	} {
		for base := range strings.FieldsSeq(bases) {
			add(family, 1, base)
			add(family, 1e3, "k"+base)
			for i, prefix := range "KMGTPE" {
				add(family, math.Pow10(3*(i+1)), string(prefix)+base)
				add(family, math.Ldexp(1, 10*(i+1)), string(prefix)+"i"+base)
			}
			if base == family {
				add(family, 1e-3, "m"+base)
				add(family, 1e-6, "μ"+base)
			}
		}
	}
	return all
})

// multipliers stand between a number and a rate or a currency: 1.2K req/s, $3B.
var multipliers = map[string]float64{"K": 1e3, "k": 1e3, "M": 1e6, "Mil": 1e6, "B": 1e9, "G": 1e9, "Bil": 1e9, "T": 1e12, "Tri": 1e12}

// scaleOf makes any other unit a family of its own.
func scaleOf(unit string) scale {
	if known, ok := scales()[unit]; ok {
		return known
	}
	multiplier, base, spaced := strings.Cut(unit, " ")
	if !spaced {
		multiplier = strings.TrimLeftFunc(unit, func(r rune) bool { return unicode.Is(unicode.Sc, r) })
		base = strings.TrimSuffix(unit, multiplier)
	}
	if size, ok := multipliers[multiplier]; ok && base != "" {
		return scale{"of " + base, size}
	}
	return scale{"of " + unit, 1}
}

// convert returns a number of one unit in another, and whether they measure the same thing.
func convert(v float64, from, to string) (float64, bool) {
	a, b := scaleOf(from), scaleOf(to)
	// Rounding gives the number that the cell would have held: 1.1 s is 1100 ms, and not a hair more.
	v, err := strconv.ParseFloat(strconv.FormatFloat(v*a.size/b.size, 'g', 15, 64), 64)
	return v, a.family == b.family && err == nil && !math.IsInf(v, 0)
}

// unitCounts counts a column's numbers by their unit. A bare zero, which is the same in any, is not among them.
type unitCounts map[string]int

// commonest returns "" where there is none.
func (u unitCounts) commonest() (unit string) {
	for _, other := range slices.Sorted(maps.Keys(u)) {
		if u[other] > u[unit] {
			unit = other
		}
	}
	return unit
}

// inFamily returns those that measure what most of the numbers do.
func (u unitCounts) inFamily() unitCounts {
	families := unitCounts{}
	for unit, n := range u {
		families[scaleOf(unit).family] += n
	}
	family, kin := families.commonest(), maps.Clone(u)
	maps.DeleteFunc(kin, func(unit string, _ int) bool { return scaleOf(unit).family != family })
	return kin
}

// settleUnits gives each value column its unit. One that has several takes the commonest of its kind in all the
// files, so that the columns can be compared. Columns of one name continue a stream, and are settled together.
func (l *loader) settleUnits() {
	columns, all := map[string]unitCounts{}, unitCounts{}
	for _, t := range l.tables {
		for _, p := range t.valueColumns() {
			if columns[p.name] == nil {
				columns[p.name] = unitCounts{}
			}
			for unit, n := range p.units {
				columns[p.name][unit] += n
				all[unit] += n
			}
		}
	}
	for _, t := range l.tables {
		for i, p := range t.valueColumns() {
			n := &t.notations[i]
			n.unit, n.mixed = columns[p.name].inFamily().settle(all)
			if len(l.Measures) > 0 && scaleOf(n.unit).family == "time" {
				n.unit = "s" // as the service reads a measure's durations
			}
			n.converted = func() {
				l.note(fmt.Sprintf("numbers in other units were converted to %s", cmp.Or(n.unit, "plain numbers")))
			}
		}
	}
}

func (t *table) valueColumns() []*profile {
	if t.roles == nil {
		return nil
	}
	return t.roles.values
}

func (u unitCounts) settle(all unitCounts) (unit string, mixed bool) {
	unit = u.commonest()
	family := scaleOf(unit).family
	if len(u) < 2 {
		return unit, false
	}
	if family == counts {
		return "", true
	}
	if base, plain := strings.CutPrefix(family, "of "); plain {
		return base, true
	}
	kin := maps.Clone(all)
	maps.DeleteFunc(kin, func(other string, _ int) bool { return scaleOf(other).family != family })
	return kin.commonest(), true
}

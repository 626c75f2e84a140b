package datafile

import (
	"cmp"
	"slices"
)

const (
	streamWords = "host hostname server instance node pod container service app job device sensor machine meter station site store shop " +
		"item product dept stream series metric measurement name key symbol ticker tag channel region zone country city location " + idWords
	stateWords   = "status state level severity unit units quality flag result version"
	commentWords = "comment comments note notes remark remarks message msg description text reason"
)

// grouping numbers the sampled rows, from 0, so that rows that agree in some columns share a number.
type grouping struct {
	of    []int32
	count int
}

func groupBy[K comparable](rows int, key func(row int) K) grouping {
	numbers := map[K]int32{}
	g := grouping{of: make([]int32, rows)}
	for i := range rows {
		k := key(i)
		n, ok := numbers[k]
		if !ok {
			n = int32(len(numbers))
			numbers[k] = n
		}
		g.of[i] = n
	}
	g.count = len(numbers)
	return g
}

// and returns the groups of rows that also agree in the labels.
func (g grouping) and(labels ...*labelColumn) grouping {
	for _, l := range labels {
		outer := g
		g = groupBy(len(g.of), func(i int) int64 { return int64(outer.of[i])<<32 | int64(l.of[i]) })
	}
	return g
}

// pairs returns how many pairs of rows share a group, and the size of the largest.
func (g grouping) pairs() (pairs, largest int) {
	sizes := make([]int, g.count)
	for _, n := range g.of {
		pairs += sizes[n]
		sizes[n]++
		largest = max(largest, sizes[n])
	}
	return pairs, largest
}

// labelColumn is a column that might name streams.
type labelColumn struct {
	*profile
	grouping
	rank  rank
	fleet bool // it has too many values for the sample to show any of them often
}

type rank int

const (
	namedLabel  rank = iota // text or an id, called like a stream's name
	plainLabel              // any other short text
	namedNumber             // whole numbers, called like a stream's name
	stateLabel              // text that is called like a passing state
	anyNumber               // any other whole numbers
)

// guessStreams returns the fewest columns that give each stream one row at a time. Where times never
// coincide, it goes by names and by the rhythm of the rows.
func guessStreams(free []*profile, valuesKnown bool, s *sample, times []int64) []*profile {
	rows := len(s.rows)
	type moment struct {
		file string
		time int64
		row  int // sets apart the rows that have no time
	}
	at := func(i int, file string) moment {
		if times[i] == unseen {
			return moment{row: i + 1}
		}
		return moment{file: file, time: times[i]}
	}
	moments := groupBy(rows, func(i int) moment { return at(i, s.rows[i].file) })
	labels := findLabels(free, valuesKnown, s, moments, times)
	chosen := separate(labels, moments)

	whole := grouping{of: make([]int32, rows), count: 1}
	files := groupBy(rows, func(i int) string { return s.rows[i].file })
	instants := groupBy(rows, func(i int) moment { return at(i, "") })
	for _, l := range labels {
		if l.rank > namedNumber || slices.Contains(chosen, l) {
			continue
		}
		before := whole.and(chosen...)
		after := before.and(l)
		switch {
		case len(chosen) == 0 && l.rank == namedLabel:
		case len(chosen) == 0 && l.fleet:
		case after.count == before.count || 2*after.count > rows:
			continue
		case files.and(l).count == files.count && instants.and(chosen...).and(l).count > instants.and(chosen...).count:
			// It tells the files apart.
		case !interleaves(before, after, times[:s.leading], len(chosen) == 0 && l.rank == plainLabel || l.rank == namedLabel):
			continue
		}
		chosen = append(chosen, l)
	}
	var columns []*profile
	for _, l := range chosen {
		columns = append(columns, l.profile)
	}
	slices.SortFunc(columns, func(a, b *profile) int { return cmp.Compare(a.index, b.index) })
	return columns
}

// findLabels returns the columns that might name streams, the likeliest first.
func findLabels(free []*profile, valuesKnown bool, s *sample, moments grouping, times []int64) []*labelColumn {
	const limit = 32 // keeps the search quick in a very wide table
	var labels []*labelColumn
	numeric := 0
	for _, p := range free {
		if p.numeric() {
			numeric++
		}
		l, named := &labelColumn{profile: p}, endsIn(p.name, streamWords)
		switch {
		case p.filled == 0, p.dated(), 2*p.clocks > p.filled, endsIn(p.name, commentWords), p.numeric() && !p.whole():
			continue
		case !named && (2*p.filled < len(s.rows) || p.words > 5*p.filled):
			continue
		case p.whole() && !named:
			l.rank = anyNumber
		case p.whole() && !endsIn(p.name, idWords):
			l.rank = namedNumber
		case named:
			l.rank = namedLabel
		case p.boolean(), endsIn(p.name, stateWords):
			l.rank = stateLabel
		default:
			l.rank = plainLabel
		}
		labels = append(labels, l)
	}
	slices.SortStableFunc(labels, func(a, b *labelColumn) int { return cmp.Compare(a.rank, b.rank) })
	rows := len(s.rows)
	return slices.DeleteFunc(labels[:min(len(labels), limit)], func(l *labelColumn) bool {
		if l.numeric() && numeric == 1 && !valuesKnown || l.rank == anyNumber && moments.count == rows {
			return true
		}
		l.grouping = groupBy(rows, func(i int) string { return s.rows[i].cell(l.index) })
		// A request's id never comes again. A name does, though seldom within a sample of a very large fleet.
		if moments.count == 1 {
			return l.rank == anyNumber
		}
		if s.leading < rows && 2*l.count > rows && l.rank <= plainLabel {
			// In a large fleet a name comes again only after all the others, and a trace's id comes again at once.
			own, all := gapsWithin(l.grouping, times), gapsWithin(grouping{make([]int32, rows), 1}, times[:s.leading])
			l.fleet = len(own) >= 10 && len(all) > 0 && own[len(own)/10] > 1000*all[len(all)/2]
			if l.fleet {
				return false
			}
		}
		crowded := rows >= 20*moments.count || l.rank == namedLabel && rows >= 3*moments.count/2
		return l.count == rows && (l.numeric() || l.rank != namedLabel || rows > 3) || 3*l.count > 2*rows && !crowded && rows > 3
	})
}

// separate picks labels until rows no longer share a moment, then drops those that the others make needless.
func separate(labels []*labelColumn, moments grouping) []*labelColumn {
	var chosen []*labelColumn
	rows, groups := len(moments.of), moments
	for _, l := range labels {
		if groups.count == rows {
			break
		}
		finer := groups.and(l)
		// A few repeated rows differ in something by chance, so a doubtful label must explain many.
		needed := [...]int{namedLabel: 0, plainLabel: rows / 100, namedNumber: rows / 100, stateLabel: rows / 10, anyNumber: rows / 20}[l.rank]
		if finer.count-groups.count <= needed {
			continue
		}
		if l.rank == anyNumber {
			// Measurements separate rows too, but they collide by chance, and a key does not.
			pairs, largest := groups.pairs()
			left, _ := finer.pairs()
			byChance := pairs / l.count
			if 10*left > byChance || byChance < 5 && l.count > largest {
				continue
			}
		}
		chosen, groups = append(chosen, l), finer
	}
	for i := len(chosen) - 1; i >= 0; i-- {
		if others := slices.Delete(slices.Clone(chosen), i, i+1); moments.and(others...).count == groups.count {
			chosen = others
		}
	}
	return chosen
}

// interleaves reports whether the finer groups are streams that take turns, and not states of one stream.
// Where neither grouping has a steady rhythm there is no telling, and it returns byDefault.
func interleaves(coarse, fine grouping, times []int64, byDefault bool) bool {
	coarseGap, coarseSteady := rhythm(coarse, times)
	fineGap, fineSteady := rhythm(fine, times)
	if fineSteady && fineGap > 1.5*coarseGap {
		return true
	}
	return !coarseSteady && byDefault
}

// rhythm returns the median gap between the times of a group's rows, and whether most gaps are close to it.
func rhythm(g grouping, times []int64) (median float64, steady bool) {
	gaps := gapsWithin(g, times)
	if len(gaps) == 0 {
		return 0, false
	}
	median = gaps[len(gaps)/2]
	low, _ := slices.BinarySearch(gaps, 0.75*median)
	high, _ := slices.BinarySearch(gaps, 1.25*median)
	return median, 4*(high-low) >= 3*len(gaps)
}

// gapsWithin returns the gaps between the successive times of each group, shortest first.
func gapsWithin(g grouping, times []int64) []float64 {
	series := make([][]int64, g.count)
	for i, t := range times {
		if t != unseen {
			series[g.of[i]] = append(series[g.of[i]], t)
		}
	}
	var gaps []float64
	for _, ts := range series {
		slices.Sort(ts)
		ts = slices.Compact(ts)
		for i := 1; i < len(ts); i++ {
			gaps = append(gaps, float64(ts[i])-float64(ts[i-1]))
		}
	}
	slices.Sort(gaps)
	return gaps
}

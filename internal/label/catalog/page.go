package catalog

import (
	"cmp"
	"maps"
	"slices"
	"strings"
)

// Stream is what a key stands for.
type Stream struct {
	Name   string
	Labels map[string]string // nil where it has none
}

// Stream returns the stream at a place. It shares no memory with the block.
func (b *Block) Stream(i int) Stream {
	s := Stream{Name: string(b.appendName(nil, i))}
	for _, number := range b.termsOf(i) {
		if s.Labels == nil {
			s.Labels = map[string]string{}
		}
		p := b.pair(number)
		s.Labels[strings.Clone(p.name)] = strings.Clone(p.value)
	}
	return s
}

// Compare orders streams by name, and then by their labels in order of name.
func Compare(a, b Stream) int {
	return cmp.Or(strings.Compare(a.Name, b.Name), slices.Compare(a.flat(), b.flat()))
}

func (s Stream) flat() (texts []string) {
	for _, name := range slices.Sorted(maps.Keys(s.Labels)) {
		texts = append(texts, name, s.Labels[name])
	}
	return texts
}

// samples is about how many names are sorted to learn where a page lies. A rank among them is off by 32 at most,
// as a standard deviation.
const samples = 4096

// Page returns up to limit streams, from an offset in the order of Compare.
//
// To sort a million names would take a second. So a sample gives two names between which the page should lie, and
// only what is between them is sorted (Floyd and Rivest, 1975). If it does not, they are set wider apart.
func (found Selection) Page(offset, limit int, each Each) (page []Stream) {
	total := found.Len()
	limit = min(limit, total-offset)
	if limit <= 0 {
		return nil
	}
	stride := total/samples + 1
	sample := found.sample(stride)
	for margin := 96; ; margin *= 4 {
		var bounds span
		if at := offset/stride - margin; at > 0 {
			bounds.first = sample[at]
		}
		if at := (offset+limit)/stride + margin; at < len(sample) {
			bounds.last, bounds.ends = sample[at], true
		}
		before, within := found.between(bounds, each)
		if before > offset || before+len(within) < offset+limit {
			continue
		}
		slices.SortFunc(within, compareNamed)
		for _, n := range within[offset-before:][:limit] {
			page = append(page, n.block.Stream(n.place))
		}
		return page
	}
}

// sample returns one name in so many, sorted.
func (found Selection) sample(stride int) (names []string) {
	at := 0
	for _, s := range found {
		for ; at < len(s.places); at += stride {
			names = append(names, string(s.appendName(nil, int(s.places[at]))))
		}
		at -= len(s.places)
	}
	slices.Sort(names)
	return names
}

// span is the names from first, and through last if it ends.
type span struct {
	first, last string
	ends        bool
}

type named struct {
	name  string
	block *Block
	place int
}

func compareNamed(a, b named) int {
	if order := strings.Compare(a.name, b.name); order != 0 {
		return order
	}
	return Compare(a.block.Stream(a.place), b.block.Stream(b.place))
}

// between returns how many names come before the span, and those within it.
func (found Selection) between(bounds span, each Each) (before int, within []named) {
	counts, lists := make([]int, len(found)), make([][]named, len(found))
	each(len(found), func(n int) { counts[n], lists[n] = found[n].between(bounds) })
	for _, count := range counts {
		before += count
	}
	return before, slices.Concat(lists...)
}

func (s *selected) between(bounds span) (before int, within []named) {
	var name []byte
	for _, place := range s.places {
		if i := int(place); s.compareName(i, bounds.first) < 0 {
			before++
		} else if !bounds.ends || s.compareName(i, bounds.last) <= 0 {
			name = s.appendName(name[:0], i)
			within = append(within, named{string(name), s.Block, i})
		}
	}
	return before, within
}

// compareName compares the name at a place with another, without writing it out.
func (b *Block) compareName(i int, other string) int {
	if b.entries[i].form&spelled != 0 {
		return strings.Compare(b.spelledName(i), other)
	}
	for n, number := range b.termsOf(i) {
		if n > 0 {
			if other == "" || other[0] != '/' {
				return strings.Compare("/", other)
			}
			other = other[1:]
		}
		value := b.pair(number).value
		if !strings.HasPrefix(other, value) {
			return strings.Compare(value, other)
		}
		other = other[len(value):]
	}
	return strings.Compare("", other)
}

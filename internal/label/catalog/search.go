package catalog

import (
	"bytes"
	"context"
	"math/bits"
	"slices"
	"strings"

	"github.com/shiftwatch-stream/shiftwatch/internal/label"
)

// Selection is some of the keys of some blocks.
type Selection []selected

type selected struct {
	*Block
	places []uint16
}

// Each does the work of each of so many blocks, perhaps side by side, and returns when all is done. The caller brings
// it, since the engine imports this package and has no goroutines.
type Each func(blocks int, work func(n int))

// Search selects the keys that the query finds. One that is in several blocks is selected once.
func Search(ctx context.Context, blocks []*Block, q label.Query, each Each) (Selection, error) {
	found := make(Selection, len(blocks))
	each(len(blocks), func(n int) {
		s := blocks[n].all()
		for name, pattern := range q.Where {
			if ctx.Err() == nil {
				s.keepWhere(name, func(value string) bool { return label.Fits([]byte(value), pattern) })
			}
		}
		for _, word := range q.Words {
			if ctx.Err() == nil {
				s.keepMentions(word)
			}
		}
		found[n] = s
	})
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	found.dropCopies()
	return found, nil
}

// CountAlike returns how many keys have these values of these labels, where an empty one stands for none. It counts
// a key in each block that has it.
func CountAlike(blocks []*Block, names []string, labels map[string]string) (count int) {
	for _, b := range blocks {
		s := b.all()
		for _, name := range names {
			s.keepWhere(name, func(value string) bool { return value == labels[name] })
		}
		count += len(s.places)
	}
	return count
}

// Len returns how many keys are selected.
func (found Selection) Len() (n int) {
	for _, s := range found {
		n += len(s.places)
	}
	return n
}

func (b *Block) all() selected {
	s := selected{b, make([]uint16, 0, b.Len())}
	for i := range b.Len() {
		if !b.isEmpty(i) {
			s.places = append(s.places, uint16(i))
		}
	}
	return s
}

func (s *selected) keep(wanted func(i int) bool) {
	s.places = slices.DeleteFunc(s.places, func(i uint16) bool { return !wanted(int(i)) })
}

// keepWhere keeps the keys whose value of a label is wanted.
func (s *selected) keepWhere(name string, wanted func(value string) bool) {
	if len(s.places) == 0 {
		return
	}
	verdicts := make([]struct{ named, wanted bool }, len(s.terms))
	for number := range verdicts {
		if p := s.pair(uint32(number)); p.name == name {
			verdicts[number].named = true
			verdicts[number].wanted = wanted(p.value)
		}
	}
	without := wanted("")
	s.keep(func(i int) bool {
		for _, number := range slices.Backward(s.termsOf(i)) {
			if v := verdicts[number]; v.named {
				return v.wanted
			}
		}
		return without
	})
}

// keepMentions keeps the keys that have the word in a label or in their name.
func (s *selected) keepMentions(word string) {
	if len(s.places) == 0 {
		return
	}
	inLabel, values := make([]bool, len(s.terms)), make([]string, len(s.terms))
	joins := strings.Contains(word, "/") // without one, a name that is joined from values has it only if one of them does
	for number, t := range s.terms {
		inLabel[number] = strings.Contains(strings.ToLower(s.text[t.start:t.end]), word)
		if joins {
			values[number] = strings.ToLower(s.pair(uint32(number)).value)
		}
	}
	var name []byte
	wanted := []byte(word)
	s.keep(func(i int) bool {
		terms := s.termsOf(i)
		if slices.ContainsFunc(terms, func(number uint32) bool { return inLabel[number] }) {
			return true
		}
		if s.entries[i].form&spelled != 0 {
			return strings.Contains(strings.ToLower(s.spelledName(i)), word)
		}
		if !joins {
			return false
		}
		name = name[:0]
		for _, number := range terms {
			name = append(append(name, '/'), values[number]...)
		}
		return len(name) > 0 && bytes.Contains(name[1:], wanted)
	})
}

// dropCopies keeps the first of equal keys. Two bits for each hash rule out nearly all, so few keys are written out.
func (found Selection) dropCopies() {
	seen := make([]struct{ once, twice uint64 }, 1<<bits.Len(uint(found.Len())))
	mask := uint32(len(seen) - 1)
	for _, s := range found {
		for _, i := range s.places {
			hash := s.entries[i].hash
			word, bit := &seen[hash/64&mask], uint64(1)<<(hash%64)
			word.twice |= word.once & bit
			word.once |= bit
		}
	}
	keys := map[string]bool{}
	for n := range found {
		s := &found[n]
		s.keep(func(i int) bool {
			if hash := s.entries[i].hash; seen[hash/64&mask].twice>>(hash%64)&1 == 0 {
				return true
			}
			key := string(s.AppendKey(nil, i))
			first := !keys[key]
			keys[key] = true
			return first
		})
	}
}

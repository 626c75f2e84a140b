package catalog

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/shiftwatch-stream/shiftwatch/internal/label"
)

var (
	names  = label.Names{"zone", "host", "metric"}
	pieces = []string{"a", "B", "web", "Web-1", "É", "İ", "\u212a", "/", "=", "-", "*", " ", "\xc3", "7", ""}
)

func text(random *rand.Rand) string {
	return pieces[random.IntN(len(pieces))] + pieces[random.IntN(len(pieces))]
}

// randomKey returns one of any form: plain, with too few or too many slashes, or with pairs that its name may not follow.
func randomKey(random *rand.Rand) string {
	var values []string
	var pairs []byte
	for _, name := range []string{"zone", "Pod", "host", "metric"} {
		if random.IntN(4) > 0 {
			values = append(values, text(random))
			pairs = label.AppendPair(pairs, name, values[len(values)-1])
		}
	}
	name := strings.Join(values, "/")
	switch random.IntN(8) {
	case 0:
		return text(random) + label.Marker + string(pairs)
	case 1, 2, 3:
		return name + label.Marker + string(pairs)
	}
	return name
}

func blockOf(t testing.TB, keys []string) *Block {
	b, err := Parse(Encode(names, len(keys), func(i int) []byte { return []byte(keys[i]) }))
	if err != nil {
		t.Fatal(err)
	}
	return b
}

func randomQuery(random *rand.Rand) label.Query {
	q := label.Query{Where: map[string]string{}}
	for range random.IntN(3) {
		q.Words = append(q.Words, strings.Fields(strings.ToLower([]string{"", "", "t=", "pod"}[random.IntN(4)]+text(random)))...)
	}
	for range random.IntN(3) {
		q.Where[[]string{"zone", "Pod", "metric", "none"}[random.IntN(4)]] = text(random) + []string{"", "*"}[random.IntN(2)]
	}
	return q
}

func TestASearchIsThatOfAPlainList(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 7))
	var blocks []*Block
	distinct := map[string]bool{}
	for _, size := range []int{0, 1, 6000, 3000, 300} {
		keys := make([]string, size)
		for i := range keys {
			keys[i] = randomKey(random)
			distinct[keys[i]] = true
		}
		blocks = append(blocks, blockOf(t, keys))
	}
	delete(distinct, "")
	var all []Stream
	for key := range distinct {
		all = append(all, Stream{label.Name(key), names.Of(key)})
	}
	slices.SortFunc(all, Compare)
	some := 0
	for round := range 100 {
		q := randomQuery(random)
		want := slices.DeleteFunc(slices.Clone(all), func(s Stream) bool { return !q.Finds(s.Name, s.Labels) })
		found, err := Search(t.Context(), blocks, q, inTurn)
		if err != nil || found.Len() != len(want) {
			t.Fatalf("%q finds %d, want %d; %v", q, found.Len(), len(want), err)
		}
		offset := []int{0, random.IntN(len(want) + 1), max(0, len(want)-3), len(want) + 1}[round%4]
		want = want[min(offset, len(want)):min(offset+20, len(want))]
		if got := found.Page(offset, 20, inTurn); len(got)+len(want) > 0 && !reflect.DeepEqual(got, want) {
			t.Fatalf("%q from %d:\n%q, want\n%q", q, offset, got, want)
		}
		some += min(len(want), 1)
	}
	if some < 25 {
		t.Errorf("only %d pages had anything", some)
	}
}

func TestAPageIsRightWhereTheSampleMisleads(t *testing.T) {
	var keys []string
	for i := range 3 * samples {
		keys = append(keys, fmt.Sprintf("%d/%05d", min(i%4, 1), i)) // only the first quarter of the order is sampled
	}
	found, _ := Search(t.Context(), []*Block{blockOf(t, keys)}, label.Query{}, inTurn)
	slices.Sort(keys)
	for _, offset := range []int{0, 2000, 3070, 9000, len(keys) - 1} {
		if got := found.Page(offset, 1, inTurn); got[0].Name != keys[offset] {
			t.Errorf("at %d: %q, want %q", offset, got, keys[offset])
		}
	}
}

func TestEveryKeyComesBackExactlyAndIsFoundByItsName(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 7))
	keys := []string{"", "/", label.Marker, "a" + label.Marker + "\x09cut", "a" + label.Marker + "\x81\x00x\x01a", strings.Repeat("/", 65535)}
	for len(keys) < BlockSize {
		keys = append(keys, randomKey(random))
	}
	b, places := blockOf(t, keys), map[string][]int{}
	for i, key := range keys {
		if got := string(b.AppendKey(nil, i)); got != key || !maps.Equal(b.Stream(i).Labels, names.Of(key)) {
			t.Fatalf("%q came back as %q, with %q", key, got, b.Stream(i))
		}
		if key != "" {
			places[label.Name(key)] = append(places[label.Name(key)], i)
		}
	}
	places["nobody"] = nil
	for name, want := range places {
		if got := b.Named(name); !slices.Equal(got, want) {
			t.Fatalf("%q is at %v, want %v", name, got, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	random := rand.New(rand.NewPCG(3, 7))
	whole := Encode(names, 12, func(int) []byte { return []byte(randomKey(random)) })
	for i := range whole {
		changed := slices.Clone(whole)
		changed[i] ^= 1 << (i % 8)
		f.Add(changed)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		b, err := Parse(data)
		if err != nil {
			return
		}
		found, _ := Search(t.Context(), []*Block{b}, label.Query{Words: []string{"/"}, Where: map[string]string{"host": "*"}}, inTurn)
		page := found.Page(0, 5, inTurn)
		if len(page) != min(found.Len(), 5) || !slices.IsSortedFunc(page, Compare) {
			t.Errorf("the first of %d are %q", found.Len(), page)
		}
		for _, s := range page {
			b.Named(s.Name)
		}
	})
}

func inTurn(blocks int, work func(n int)) {
	for n := range blocks {
		work(n)
	}
}

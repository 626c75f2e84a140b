package label

import (
	"bytes"
	"maps"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"
)

func word(random *rand.Rand, letters string, longest int) string {
	text := make([]byte, random.IntN(longest+1))
	for i := range text {
		text[i] = letters[random.IntN(len(letters))]
	}
	return string(text)
}

// keyOf makes a stream's key as a decoder does.
func keyOf(names Names, values ...string) string {
	name := []byte(strings.Join(values, "/"))
	var pairs []byte
	if names.Ambiguous(name) {
		for i, value := range values {
			pairs = AppendPair(pairs, names[i], value)
		}
	}
	return string(AppendKey(nil, name, pairs))
}

func TestAKeyGivesBackItsNameAndLabels(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 20_000 {
		names := Names{"a", "b", "c"}[:1+random.IntN(3)]
		var values []string
		want := map[string]string{}
		for _, name := range names {
			value := strings.Repeat(word(random, "xy/", 2), 1+99*random.IntN(2)) // some need two bytes for their length
			values = append(values, value)
			if value != "" {
				want[name] = value
			}
		}
		key := keyOf(names, values...)
		if got := names.Of(key); !maps.Equal(got, want) || Name(key) != strings.Join(values, "/") {
			t.Fatalf("%q has the name %q and the labels %q", values, Name(key), got)
		}
		for i, name := range names {
			if got := names.Value(key, name); got != values[i] {
				t.Fatalf("%q has %s=%q", values, name, got)
			}
		}
		if name, pairs := Split([]byte(key)); string(name) != Name(key) || string(AppendKey(nil, name, pairs)) != key {
			t.Fatalf("%q splits into %q and %q", key, name, pairs)
		}
	}
}

func TestANameThatDoesNotFitItsLabels(t *testing.T) {
	for key, want := range map[string]map[string]string{
		"cpu":       {"metric": "cpu"},
		"a/b/c":     {"host": "a", "metric": "b/c"},
		"/":         nil,
		"" + Marker: nil,
	} {
		if got := (Names{"host", "metric"}).Of(key); !maps.Equal(got, want) {
			t.Errorf("%q has %q, want %q", key, got, want)
		}
	}
	if got := Names(nil).Of("a/b"); got != nil {
		t.Errorf("with no names, got %q", got)
	}
}

func TestGarbledPairsLoseOnlyWhatIsGarbled(t *testing.T) {
	first := AppendPair(nil, "host", "a/b")
	second := AppendPair(nil, "disk", strings.Repeat("c", 300))
	endings := [][]byte{bytes.Repeat([]byte{0xff}, 12), {0xff, 0xff, 0xff, 0xff, 0x7f, 'x'}, {0, 0, 0}}
	for cut := range second {
		endings = append(endings, second[:cut])
	}
	for _, ending := range endings {
		key := string(AppendKey(nil, []byte("name"), slices.Concat(first, ending)))
		if got := (Names{"host", "disk"}).Of(key); !maps.Equal(got, map[string]string{"host": "a/b"}) {
			t.Errorf("with %q after the first pair, got %q", ending, got)
		}
	}
}

func TestStreamsShareAKeyExactlyWhereTheyAgree(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	names, per := Names{"a", "b", "c"}, []string{"c", "a"}
	draw := func() (agreed [2]string, shared string) {
		a, b, c := word(random, "x/", 2), word(random, "x/", 2), word(random, "x/", 2)
		return [2]string{a, c}, string(names.AppendShared(nil, keyOf(names, a, b, c), per))
	}
	for range 20_000 {
		one, oneKey := draw()
		other, otherKey := draw()
		if (one == other) != (oneKey == otherKey) || names.Value(oneKey, "c") != one[1] {
			t.Fatalf("%q and %q have the keys %q and %q", one, other, oneKey, otherKey)
		}
	}
	if got := names.AppendShared(nil, "x/y/z", nil); len(got) > 0 {
		t.Errorf("with no labels, got %q", got)
	}
}

func TestAPatternFitsAsItsRegularExpressionDoes(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	for range 2000 {
		pattern := word(random, "ab/.**", 6)
		twin := regexp.MustCompile(`^` + strings.ReplaceAll(regexp.QuoteMeta(pattern), `\*`, `.*`) + `$`)
		for range 100 {
			text := word(random, "aab/.", 6)
			if got := fits(text, pattern); got != twin.MatchString(text) {
				t.Fatalf("%q fits %q: %v", text, pattern, got)
			}
		}
	}
}

func TestWhereNeedsEveryLabelToFit(t *testing.T) {
	names := Names{"host", "zone", "metric"}
	key := keyOf(names, "web/1", "", "http_errors")
	for _, c := range []struct {
		where map[string]string
		want  bool
	}{
		{nil, true},
		{map[string]string{"host": "web*", "metric": "*errors*"}, true},
		{map[string]string{"host": "web*", "metric": "errors"}, false},
		{map[string]string{"host": "web"}, false},
		{map[string]string{"zone": ""}, true},
		{map[string]string{"zone": "*"}, true},
		{map[string]string{"zone": "eu*"}, false},
	} {
		if got := names.Matches(key, c.where); got != c.want {
			t.Errorf("%v: got %v", c.where, got)
		}
	}
}

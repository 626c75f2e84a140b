package json

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/shiftwatch-stream/shiftwatch/schema/internal/field"
)

// generate writes a document whose keys are distinct within an object and hold no dots.
func generate(r *rand.Rand, depth int) string {
	pick := func(choices ...string) string { return choices[r.IntN(len(choices))] }
	gap := func() string { return pick("", "", "", " ", "\r\n\t") }
	text := func() string {
		var s strings.Builder
		for range r.IntN(6) {
			s.WriteString(pick("a", "abcdefg", "é😀", "\x7f", `\"`, `\\`, `\/`, `\b\f\n\r\t`, `\u00e9`, `\ud83d`, `\uDE00`, `\u0000`))
		}
		return s.String()
	}
	var parts []string
	switch kind := r.IntN(7); {
	case depth > 0 && kind < 3:
		for i := range r.IntN(16) {
			parts = append(parts, fmt.Sprintf(`%s"k%s%d"%s:%s`, gap(), pick("", "", text()), i, gap(), generate(r, depth-1)))
		}
		return gap() + "{" + strings.Join(parts, ",") + gap() + "}" + gap()
	case depth > 0 && kind == 3:
		for range r.IntN(4) {
			parts = append(parts, generate(r, depth-1))
		}
		return "[" + strings.Join(parts, ",") + gap() + "]"
	}
	number := pick("", "-") + fmt.Sprint(r.Uint64()>>r.IntN(65)) + pick("", ".5", ".0123456789") + pick("", "", "e3", "E-12", "e+0")
	return gap() + pick("true", "false", "null", number, number, `"`+text()+`"`, `"`+text()+`"`) + gap()
}

// flatten is the plain twin of a tree: it gives the text of each scalar under its path.
func flatten(path string, tree any, into map[string]string) {
	switch tree := tree.(type) {
	case map[string]any:
		for name, child := range tree {
			flatten(path+"."+name, child, into)
		}
	case []any:
		for i, child := range tree {
			flatten(fmt.Sprint(path, ".", i), child, into)
		}
	case nil:
		into[strings.TrimPrefix(path, ".")] = ""
	default:
		into[strings.TrimPrefix(path, ".")] = fmt.Sprint(tree)
	}
}

func unmarshal(t *testing.T, data []byte) (tree any) {
	t.Helper()
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.UseNumber()
	if err := decoder.Decode(&tree); err != nil {
		t.Fatalf("%q: %v", data, err)
	}
	return tree
}

func TestFieldsEqualThoseOfEncodingJSON(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 7))
	var row field.Row
	for range 2000 {
		data, want := []byte(generate(r, 3)), map[string]string{}
		flatten("", unmarshal(t, data), want)
		paths := slices.DeleteFunc(slices.Sorted(maps.Keys(want)), func(string) bool { return r.IntN(3) == 0 })
		tree := field.NewTree()
		for slot, path := range paths {
			tree.Want(path, slot)
		}
		row.Reset(len(paths))
		if err := read(data, tree.Root(), nil, &row); err != nil {
			t.Fatalf("%q: %v", data, err)
		}
		for slot, path := range paths {
			if v := &row.Slots()[slot]; v.Kind == field.Absent || string(v.AppendText(nil)) != want[path] {
				t.Fatalf("%q: %q is %+v, want %q", data, path, v, want[path])
			}
		}
	}
}

var pythonisms = regexp.MustCompile(`NaN|Infinity`)

// checkValidity holds the scanner to encoding/json's verdict, whether it skips or keeps the fields.
func checkValidity(t *testing.T, data []byte) {
	t.Helper()
	all := field.NewTree()
	all.WantAll()
	for _, root := range []*field.Node{nil, all.Root()} {
		var row field.Row
		err := read(data, root, nil, &row)
		if errors.Is(err, field.ErrLimit) || pythonisms.Match(data) {
			continue
		}
		if (err == nil) != json.Valid(data) {
			t.Fatalf("%q: got %v, unlike encoding/json", data, err)
		}
		if leaves := row.Leaves(); err == nil && len(leaves) == 1 && utf8.Valid(data) {
			if want, ok := unmarshal(t, data).(string); ok && string(leaves[0].Text) != want {
				t.Fatalf("%q: got %q, want %q", data, leaves[0].Text, want)
			}
		}
	}
	if payload, _ := new(envelopes).open(data); payload != nil && !json.Valid(data) && !pythonisms.Match(data) {
		t.Fatalf("%q was unwrapped", data)
	}
}

func TestDamageIsJudgedAsEncodingJSONDoes(t *testing.T) {
	r := rand.New(rand.NewPCG(5, 9))
	for range 3000 {
		data := []byte(generate(r, 2))
		i := r.IntN(len(data))
		checkValidity(t, data[:i])
		checkValidity(t, slices.Delete(slices.Clone(data), i, i+1))
		data[i] = byte(r.IntN(256))
		checkValidity(t, data)
	}
}

func FuzzRead(f *testing.F) {
	for _, text := range []string{
		``, `{}`, `[1,]`, `{"a":1,}`, `01`, `-`, `1.`, `1e`, `-Infinity`, `"\ud83d\ude00\ud83d"`, `"\u12`, "\"\x1f\"", "123456789\xff",
		`{"a":[true,false,null,{"b":-0.5E+7}]}`, `{"schema":{},"payload":[1]}`, strings.Repeat("[", 200),
	} {
		f.Add([]byte(text))
	}
	f.Fuzz(checkValidity)
}

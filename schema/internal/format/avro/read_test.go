package avro

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/linkedin/goavro/v2"

	"github.com/shiftwatch-stream/shiftwatch/schema/internal/field"
)

// A shape is a generated schema, and a way to draw its values. draw returns a value for goavro to
// write, and notes the text of each scalar in it under its path.
type shape struct {
	schema, branch string
	draw           func(path string, into map[string]string) any
}

type generator struct {
	*rand.Rand
	names int
}

func (g *generator) scalar(name string) shape {
	leaf := func(schema, branch string, draw func() (any, string)) shape {
		return shape{schema, branch, func(path string, into map[string]string) any {
			native, text := draw()
			into[strings.TrimPrefix(path, ".")] = text
			return native
		}}
	}
	primitive := func(name string, draw func() any) shape {
		return leaf(strconv.Quote(name), name, func() (any, string) {
			switch x := draw().(type) {
			case nil:
				return nil, ""
			case float32:
				return x, strconv.FormatFloat(float64(x), 'f', -1, 64)
			case float64:
				return x, strconv.FormatFloat(x, 'f', -1, 64)
			case []byte:
				return x, string(x)
			default:
				return x, fmt.Sprint(x)
			}
		})
	}
	return []shape{
		primitive("null", func() any { return nil }),
		primitive("boolean", func() any { return g.IntN(2) == 0 }),
		primitive("int", func() any { return int32(g.Uint32()) >> g.IntN(32) }),
		primitive("long", func() any { return int64(g.Uint64()) >> g.IntN(64) }),
		primitive("float", func() any { return g.Float32() }),
		primitive("double", func() any { return g.NormFloat64() }),
		primitive("string", func() any { return strings.Repeat("é", g.IntN(70)) }),
		primitive("bytes", func() any { return bytes.Repeat([]byte("b"), g.IntN(9)) }),
		leaf(`{"type":"fixed","name":"`+name+`","size":3}`, name, func() (any, string) { return []byte("abc"), "abc" }),
		leaf(`{"type":"enum","name":"`+name+`","symbols":["A","B","C"]}`, name, func() (any, string) {
			symbol := string(rune('A' + g.IntN(3)))
			return symbol, symbol
		}),
	}[g.IntN(10)]
}

func (g *generator) shape(depth int) shape {
	g.names++
	name := fmt.Sprint("T", g.names)
	if depth == 0 {
		return g.scalar(name)
	}
	switch g.IntN(6) {
	case 0, 1:
		return g.record(name, depth)
	case 2:
		return g.union(depth)
	case 3:
		item := g.shape(depth - 1)
		return shape{`{"type":"array","items":` + item.schema + `}`, "array", func(path string, into map[string]string) any {
			items := []any{}
			for i := range g.IntN(4) {
				items = append(items, item.draw(fmt.Sprint(path, ".", i), into))
			}
			return items
		}}
	case 4:
		item := g.shape(depth - 1)
		return shape{`{"type":"map","values":` + item.schema + `}`, "map", func(path string, into map[string]string) any {
			items := map[string]any{}
			for _, key := range []string{"a", "b.c", "long key"}[:g.IntN(4)] {
				items[key] = item.draw(path+"."+key, into)
			}
			return items
		}}
	}
	return g.scalar(name)
}

func (g *generator) record(name string, depth int) shape {
	var fields []shape
	var texts []string
	for i := range 1 + g.IntN(5) {
		fields = append(fields, g.shape(depth-1))
		texts = append(texts, fmt.Sprintf(`{"name":"f%d","type":%s}`, i, fields[i].schema))
	}
	schema := fmt.Sprintf(`{"type":"record","name":%q,"fields":[%s]}`, name, strings.Join(texts, ","))
	return shape{schema, name, func(path string, into map[string]string) any {
		values := map[string]any{}
		for i, f := range fields {
			values[fmt.Sprint("f", i)] = f.draw(fmt.Sprint(path, ".f", i), into)
		}
		return values
	}}
}

func (g *generator) union(depth int) shape {
	var branches []shape
	var texts []string
	for want := 1 + g.IntN(3); len(branches) < want; {
		b := g.shape(depth - 1)
		if b.branch != "" && !slices.ContainsFunc(branches, func(other shape) bool { return other.branch == b.branch }) {
			branches, texts = append(branches, b), append(texts, b.schema)
		}
	}
	return shape{"[" + strings.Join(texts, ",") + "]", "", func(path string, into map[string]string) any {
		b := branches[g.IntN(len(branches))]
		return goavro.Union(b.branch, b.draw(path, into))
	}}
}

func mustParse(t *testing.T, text string) *Schema {
	t.Helper()
	s, err := Parse(text)
	if err != nil {
		t.Fatalf("%s: %v", text, err)
	}
	return s
}

func TestReadsWhatGoavroWrites(t *testing.T) {
	g := generator{Rand: rand.New(rand.NewPCG(2, 4))}
	var row field.Row
	for range 1500 {
		shape, want := g.shape(4), map[string]string{}
		codec, err := goavro.NewCodec(shape.schema)
		if err != nil {
			t.Fatal(err)
		}
		data, err := codec.BinaryFromNative(nil, shape.draw("", want))
		if err != nil {
			t.Fatal(err)
		}
		paths := slices.DeleteFunc(slices.Sorted(maps.Keys(want)), func(string) bool { return g.IntN(3) == 0 })
		tree := field.NewTree()
		for slot, path := range paths {
			tree.Want(path, slot)
		}
		s := mustParse(t, shape.schema)
		if s.Fingerprint() != codec.Rabin {
			t.Fatalf("canonical form %s, want %s", s.canonical(nil, map[*Schema]bool{}), codec.CanonicalSchema())
		}
		program := Compile(s, tree.Root(), nil)
		row.Reset(len(paths))
		if err := program.Read(data, &row); err != nil {
			t.Fatalf("%s, %x: %v", shape.schema, data, err)
		}
		for slot, path := range paths {
			if v := &row.Slots()[slot]; v.Kind == field.Absent || string(v.AppendText(nil)) != want[path] {
				t.Fatalf("%s, %x: %q is %+v, want %q", shape.schema, data, path, v, want[path])
			}
		}
		if program.Read(append(data, 0), &row) == nil || (len(data) > 0 && program.Read(data[:g.IntN(len(data))], &row) == nil) {
			t.Fatalf("%s, %x: read though padded or cut off", shape.schema, data)
		}
	}
}

func longs(values ...int64) (data []byte) {
	for _, x := range values {
		data = binary.AppendVarint(data, x)
	}
	return data
}

const linked = `{"type":"record","name":"L","fields":[{"name":"n","type":"int"},{"name":"next","type":["null","L"]}]}`

func TestEdges(t *testing.T) {
	// Each record holds the one before it twice: 2^40 values in no bytes at all.
	doubling := `{"type":"record","name":"R0","fields":[]}`
	for i := 1; i <= 40; i++ {
		doubling = fmt.Sprintf(`{"type":"record","name":"R%d","fields":[{"name":"a","type":%s},{"name":"b","type":"R%d"}]}`, i, doubling, i-1)
	}
	for _, c := range []struct {
		schema string
		data   []byte
		want   error
	}{
		{`{"type":"array","items":"int"}`, longs(-2, 2, 5, 6, 1, 7, 0), nil}, // a block with its size, then one without
		{`{"type":"array","items":"null"}`, longs(1<<62, 0), failures[^failShort]},
		{`{"type":"array","items":"null"}`, longs(-1<<63, 0, 0), failures[^failShort]},
		{`"string"`, longs(1 << 40), failures[^failShort]},
		{`"string"`, longs(-1), failures[^failRange]},
		{`"int"`, longs(1 << 31), failures[^failRange]},
		{`"long"`, longs(-1 << 63), nil},
		{`"long"`, append(bytes.Repeat([]byte{0xff}, 9), 2), failures[^failRange]},
		{`"boolean"`, []byte{2}, failures[^failRange]},
		{`["null","int"]`, longs(2), failures[^failRange]},
		{`{"type":"enum","name":"E","symbols":["A"]}`, longs(-1), failures[^failRange]},
		{linked, longs(5, 1, 6, 0), nil},
		{linked, bytes.Repeat(longs(5, 1), 1000), field.ErrDeep},
		{`{"type":"record","name":"R","fields":[{"name":"r","type":"R"}]}`, nil, field.ErrDeep},
		{doubling, nil, field.ErrLimit},
	} {
		all := field.NewTree()
		all.WantAll()
		for _, root := range []*field.Node{nil, all.Root()} {
			if err := Compile(mustParse(t, c.schema), root, nil).Read(c.data, new(field.Row)); !errors.Is(err, c.want) {
				t.Errorf("%.80s, %.20x: got %v, want %v", c.schema, c.data, err, c.want)
			}
		}
	}
}

func TestCanonicalForm(t *testing.T) {
	s := mustParse(t, `{"namespace":"a","doc":"x","fields":[
		{"type":{"type":"long","logicalType":"timestamp-millis"},"name":"t","default":0},
		{"name":"e","type":{"type":"enum","name":"b.E","symbols":["X"]}},
		{"name":"r","type":["b.E",{"type":"R"}]}],"name":"R","type":"record"}`)
	const want = `{"name":"a.R","type":"record","fields":[{"name":"t","type":"long"},` +
		`{"name":"e","type":{"name":"b.E","type":"enum","symbols":["X"]}},{"name":"r","type":["b.E","a.R"]}]}`
	if got := string(s.canonical(nil, map[*Schema]bool{})); got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

// FuzzRead checks that no schema or record can crash or hang the reader, and that a record is as
// sound when its fields are skipped as when they are kept.
func FuzzRead(f *testing.F) {
	f.Add(linked, longs(5, 1, 6, 0))
	f.Add(`{"type":"bytes","logicalType":"decimal","scale":30}`, []byte("\x04\xff\x01"))
	f.Add(`{"type":"bytes","logicalType":"big-decimal"}`, []byte("\x06\x02\x0f\x01"))
	g := generator{Rand: rand.New(rand.NewPCG(6, 8))}
	for range 20 {
		shape := g.shape(2)
		codec, _ := goavro.NewCodec(shape.schema)
		data, _ := codec.BinaryFromNative(nil, shape.draw("", map[string]string{}))
		f.Add(shape.schema, data)
	}
	f.Fuzz(func(t *testing.T, text string, data []byte) {
		s, err := Parse(text)
		if err != nil {
			return
		}
		s.Fingerprint()
		record, point := field.NewTree(), field.NewTree()
		record.WantAll()
		point.WantAll()
		record.WantPoints("", point.Root())
		var row field.Row
		kept := Compile(s, record.Root(), s.Renames()).Read(data, &row)
		for _, leaf := range row.Leaves() {
			leaf.AppendText(nil)
		}
		// Only a big-decimal has more to check inside its bytes.
		if skipped := Compile(s, nil, nil).Read(data, &row); !errors.Is(kept, skipped) && !strings.Contains(text, "big-decimal") {
			t.Fatalf("kept: %v; skipped: %v", kept, skipped)
		}
	})
}

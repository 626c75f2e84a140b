package jsonwalk

import (
	"bytes"
	"encoding/json"
	"errors"
	"reflect"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/shiftwatch-stream/shiftwatch/schema/internal/field"
)

// value builds what encoding/json does with UseNumber.
func value(w *Walker) any {
	switch w.Peek() {
	case '{':
		object := map[string]any{}
		for key := range w.Object() {
			object[string(key)] = value(w)
		}
		return object
	case '[':
		array := []any{}
		for range w.Array() {
			array = append(array, value(w))
		}
		return array
	case '"':
		return string(w.Text())
	}
	switch text := string(w.Text()); text {
	case "":
		return nil
	case "true", "false":
		return text == "true"
	default:
		return json.Number(text)
	}
}

func FuzzAgainstTheStandardLibrary(f *testing.F) {
	for _, seed := range []string{
		`{"a":[1,-0.5e+3,true,false,null,{}],"long enough for two words":"\"\\\/\b\f\n\r\t\u00e9\ud83d\ude00\ud83d é"}`,
		" [ 1 ,\n\t[ ] ] ", `{"a" : 1 , "b":2}`, `01`, `1.`, `-`, `1e`, `[1,]`, `{"a":1,}`, `{"a"}`, `{1:2}`, `"\x"`, `"\u12"`,
		`"\u+123"`, "\"a\nb\"", `"cut`, `nul`, `[1 2]`, "\x00", `{"a":1]`, strings.Repeat("[", 200),
	} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		var w, skipper Walker
		w.Reset(text)
		skipper.Reset(text)
		got := value(&w)
		skipper.Skip()
		if (w.Err() == nil) != (skipper.Err() == nil) || w.i != skipper.i {
			t.Fatalf("reading gives %v, and skipping %v", w.Err(), skipper.Err())
		}
		lenient := bytes.ContainsAny(text, "NI\ufeff")
		if errors.Is(w.Err(), field.ErrDeep) || lenient || !utf8.Valid(text) {
			return
		}
		if sound := w.Err() == nil && !w.More(); sound != json.Valid(text) {
			t.Fatalf("%q gives %v", text, w.Err())
		}
		var want any
		d := json.NewDecoder(bytes.NewReader(text))
		d.UseNumber()
		if json.Valid(text) && (d.Decode(&want) != nil || !reflect.DeepEqual(got, want)) {
			t.Fatalf("got %#v, want %#v", got, want)
		}
	})
}

package schema

import (
	"encoding/csv"
	"encoding/json"
	"maps"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/linkedin/goavro/v2"

	"github.com/shiftwatch-stream/shiftwatch/processor"
	"github.com/shiftwatch-stream/shiftwatch/schema/internal/format/avro"
)

var (
	noon  = time.Date(2026, 1, 31, 12, 0, 0, 0, time.UTC)
	alert = processor.Decision{
		Monitor: "servers", Kind: processor.KindChange, Status: processor.Raised, Stream: "web-1/cpu", Time: noon, Method: "e-d-bh",
		LogEvidence: new(14.203), LogThreshold: new(11.877), Value: new(0.93), Expected: new(0.0),
		Direction: "up", Since: noon.Add(-90500 * time.Millisecond), Streams: 100, Flagged: 2,
	}
	decisions = []processor.Decision{
		alert,
		{Monitor: "m", Kind: processor.KindGlobal, Status: processor.Cleared, Time: time.Unix(-1, 0).UTC()},
		{
			Monitor: "m", Kind: processor.KindAnomaly, Status: processor.Raised, Stream: "\"a\\\n\x1b\u0085\u2028é😀", Time: noon,
			PValue: new(5e-324), Level: new(1e-7), Value: new(-math.MaxFloat64), Expected: new(1e20),
		},
	}
)

func TestTheJSONRecord(t *testing.T) {
	want := `{"id":"` + alert.ID() + `","monitor":"servers","kind":"change","status":"raised","stream":"web-1/cpu",` +
		`"time":"2026-01-31T12:00:00Z","method":"e-d-bh","log_evidence":14.203,"log_threshold":11.877,"p_value":null,"level":null,` +
		`"value":0.93,"expected":0,"direction":"up","since":"2026-01-31T11:58:29.5Z","streams":100,"flagged":2,"reason":null,` +
		`"labels":{},"incident":null,"severity":null,"once_in":null,"members":null}`
	if got := string(AppendJSON(nil, &alert)); got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
	broken := alert
	broken.Value, broken.Expected, broken.Stream = new(math.NaN()), new(math.Inf(1)), "\xff"
	if d, err := ParseDecision(AppendJSON(nil, &broken)); err != nil || d.Value != nil || d.Expected != nil {
		t.Errorf("got %+v, %v", d, err)
	}
}

func TestDecisionsComeBackAsTheyWent(t *testing.T) {
	m := newMockRegistry(t)
	m.answer("POST /subjects/alerts-value/versions", map[string]int{"id": 258})
	for frame, registry := range map[string]*Registry{"\x00\x00\x00\x01\x02": m.Registry, avro.SingleMarker: nil} {
		encoder, err := NewAvroEncoder(t.Context(), registry, "alerts")
		if err != nil {
			t.Fatal(err)
		}
		for _, want := range decisions {
			data, err := encoder.Append([]byte("x"), &want)
			if err != nil || !strings.HasPrefix(string(data), "x"+frame) {
				t.Fatalf("got %q, %v", data, err)
			}
			for _, data := range [][]byte{data[1:], AppendJSON(nil, &want)} {
				if got, err := ParseDecision(data); err != nil || !reflect.DeepEqual(got, want) {
					t.Errorf("%q:\n got %+v, %v\nwant %+v", data, got, err, want)
				}
				if _, err := ParseDecision(data[:len(data)-1]); err == nil {
					t.Errorf("%q was read though cut off", data)
				}
			}
		}
	}
	if _, err := ParseDecision([]byte(`{"host":"a"}`)); err == nil {
		t.Error("a metric was read as a decision")
	}
}

func TestASchemaThatOthersRegisteredIsLookedUp(t *testing.T) {
	m := newMockRegistry(t)
	_, err := NewAvroEncoder(t.Context(), m.Registry, "alerts")
	mentions(t, err, "register alerts-value")
	m.answer("POST /subjects/alerts-value", map[string]int{"id": 7})
	if encoder, err := NewAvroEncoder(t.Context(), m.Registry, "alerts"); err != nil || encoder.frame[4] != 7 {
		t.Errorf("got %v, %v", encoder, err)
	}
}

func TestAllFormatsHaveTheSameFields(t *testing.T) {
	var object map[string]any
	if err := json.Unmarshal(AppendJSON(nil, &decisions[1]), &object); err != nil {
		t.Fatal(err)
	}
	encoder, _ := NewVersionedAvroEncoder(t.Context(), nil, "", len(decisionSchemas))
	data, _ := encoder.Append(nil, &alert)
	codec, _ := goavro.NewCodec(decisionV2)
	native, _, err := codec.NativeFromBinary(data[avro.SingleSize:])
	if err != nil {
		t.Fatal(err)
	}
	inAvro, _ := native.(map[string]any)
	for _, fields := range []map[string]any{object, inAvro} {
		if got := slices.Sorted(maps.Keys(fields)); !slices.Equal(got, slices.Sorted(slices.Values(columns))) {
			t.Errorf("got %v", got)
		}
	}
}

func TestCSV(t *testing.T) {
	for name, want := range map[string]string{
		"web-1/cpu": "web-1/cpu", `a,"b"`: `a,"b"`, "=1+1": "'=1+1", "-2+3": "'-2+3", "a; @x": "a; '@x", "a;+b": "a;'+b",
		"\t=1": `\t=1`, "a\x1b[2J\n": `a\x1b[2J\n`,
	} {
		var out strings.Builder
		d, w := alert, NewCSVWriter(&out)
		d.Stream, d.Value = name, new(-1.5)
		d.Reason = processor.Gone
		if err := w.Write(&d); err != nil || w.Flush() != nil {
			t.Fatal(err)
		}
		rows, err := csv.NewReader(strings.NewReader(out.String())).ReadAll()
		row := []string{
			d.ID(), "servers", "change", "raised", want, "2026-01-31T12:00:00Z", "e-d-bh", "14.203", "11.877", "", "",
			"-1.5", "0", "up", "2026-01-31T11:58:29.5Z", "100", "2", "gone", "{}", "", "", "", "",
		}
		if err != nil || !reflect.DeepEqual(rows, [][]string{columns, row}) {
			t.Errorf("%q: got %q, %v", name, rows, err)
		}
	}
}

func FuzzParseDecision(f *testing.F) {
	encoder, _ := NewVersionedAvroEncoder(f.Context(), nil, "", 2)
	for _, d := range slices.Concat(decisions, labelled) {
		data, _ := encoder.Append(nil, &d)
		f.Add(data)
		f.Add(AppendJSON(nil, &d))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if d, err := ParseDecision(data); err == nil && !json.Valid(AppendJSON(nil, &d)) {
			t.Errorf("wrote %s", AppendJSON(nil, &d))
		}
	})
}

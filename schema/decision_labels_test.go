package schema

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"math"
	"reflect"
	"strings"
	"testing"
	"time"
	"unicode"

	"github.com/linkedin/goavro/v2"

	"github.com/shiftwatch-stream/shiftwatch/processor"
	"github.com/shiftwatch-stream/shiftwatch/schema/internal/format/avro"
)

var (
	incident = processor.Decision{
		Monitor: "shop", Kind: processor.KindIncident, Status: processor.Updated, Time: noon, Method: "fall", Since: noon.Add(-time.Minute),
		Streams: 100, Flagged: 31, Labels: map[string]string{"service": "checkout", "dc": "a;=1\x1b\n", "zone": "b"}, Incident: "i1",
		Severity: processor.Page, OnceIn: 36*time.Hour + 500*time.Millisecond, Members: []string{"=web-1/cpu", ""},
	}
	labelled = []processor.Decision{
		incident,
		{Monitor: "m", Kind: processor.KindIncident, Status: processor.Cleared, Time: noon, Incident: "i2", OnceIn: math.MaxInt64, Reason: processor.Merged},
		{Monitor: "m", Kind: processor.KindChange, Status: processor.Raised, Stream: "a", Time: noon, Labels: map[string]string{"host": "a"}, Incident: "i1"},
	}
)

func TestAnIncidentInJSON(t *testing.T) {
	for i, want := range []string{
		`"reason":null,"labels":{"dc":"a;=1\u001b\u000a","service":"checkout","zone":"b"},"incident":"i1","severity":"page","once_in":129600.5,"members":["=web-1/cpu",""]}`,
		`"members":[]}`,
		`"labels":{"host":"a"},"incident":"i1","severity":null,"once_in":null,"members":null}`,
	} {
		if got := string(AppendJSON(nil, &labelled[i])); !strings.HasSuffix(got, want) {
			t.Errorf("got %s\nwant it to end in %s", got, want)
		}
	}
}

func TestLabelsAndIncidentsComeBackAsTheyWent(t *testing.T) {
	encoder, _ := NewVersionedAvroEncoder(t.Context(), nil, "", 2)
	for _, want := range labelled {
		inAvro, _ := encoder.Append(nil, &want)
		for _, data := range [][]byte{inAvro, AppendJSON(nil, &want)} {
			if got, err := ParseDecision(data); err != nil || !reflect.DeepEqual(got, want) {
				t.Errorf("%q:\n got %+v, %v\nwant %+v", data, got, err, want)
			}
			if _, err := ParseDecision(data[:len(data)-1]); err == nil {
				t.Errorf("%q was read though cut off", data)
			}
		}
		for range 20 {
			if again, _ := encoder.Append(nil, &want); !bytes.Equal(again, inAvro) {
				t.Fatalf("one decision gave %q and %q", inAvro, again)
			}
		}
	}
}

// asJSON turns one of goavro's values into what encoding/json makes of the same field.
func asJSON(native any) any {
	switch value := native.(type) {
	case int64:
		return float64(value)
	case time.Time:
		return value.UTC().Format(time.RFC3339Nano)
	case map[string]any:
		for _, branch := range []string{"string", "double", "array", "long.timestamp-micros"} {
			if inner, isUnion := value[branch]; isUnion {
				return asJSON(inner)
			}
		}
	}
	return native
}

// sameAsJSON reads a body with Avro's own library, and wants each field of the schema as the JSON record has it.
func sameAsJSON(t *testing.T, schema string, body []byte, d *processor.Decision) (rest []byte) {
	t.Helper()
	codec, err := goavro.NewCodec(schema)
	if err != nil {
		t.Fatal(err)
	}
	native, rest, err := codec.NativeFromBinary(body)
	if err != nil {
		t.Fatal(err)
	}
	var want map[string]any
	if err := json.Unmarshal(AppendJSON(nil, d), &want); err != nil {
		t.Fatal(err)
	}
	for name, value := range native.(map[string]any) {
		if got := asJSON(value); !reflect.DeepEqual(got, want[name]) {
			t.Errorf("%s is %#v, want %#v", name, got, want[name])
		}
	}
	return rest
}

func TestAvrosOwnLibraryReadsEachVersion(t *testing.T) {
	for _, s := range decisionSchemas {
		encoder, _ := NewVersionedAvroEncoder(t.Context(), nil, "", s.version)
		for _, d := range append(labelled, decisions...) {
			data, _ := encoder.Append(nil, &d)
			if rest := sameAsJSON(t, s.text, data[avro.SingleSize:], &d); len(rest) > 0 {
				t.Errorf("version %d leaves %q over", s.version, rest)
			}
		}
	}
}

func TestLabelsAndMembersInCSVAreExactAndInert(t *testing.T) {
	var out strings.Builder
	w := NewCSVWriter(&out)
	if err := w.Write(&incident); err != nil || w.Flush() != nil {
		t.Fatal(err)
	}
	rows, err := csv.NewReader(strings.NewReader(out.String())).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	cells := rows[1][len(columns)-5:]
	var labels map[string]string
	var members []string
	if json.Unmarshal([]byte(cells[0]), &labels) != nil || json.Unmarshal([]byte(cells[4]), &members) != nil {
		t.Fatalf("%q is not JSON", cells)
	}
	if !reflect.DeepEqual(labels, incident.Labels) || !reflect.DeepEqual(members, incident.Members) || strings.Join(cells[1:4], " ") != "i1 page 129600.5" {
		t.Errorf("got %q", cells)
	}
	if row := strings.Join(rows[1], ","); strings.Contains(row, ";") || strings.ContainsFunc(row, unicode.IsControl) {
		t.Errorf("a spreadsheet or a terminal could act on %q", row)
	}
}

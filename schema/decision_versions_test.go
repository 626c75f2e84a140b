package schema

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/linkedin/goavro/v2"
	"github.com/twmb/franz-go/pkg/sr"

	"github.com/shiftwatch-stream/shiftwatch/processor"
	"github.com/shiftwatch-stream/shiftwatch/schema/internal/format/avro"
)

var clearing = processor.Decision{
	Monitor: "m", Kind: processor.KindChange, Status: processor.Cleared, Stream: "a", Time: noon, Flagged: 3, Reason: processor.Accepted,
}

func encodedAt(t *testing.T, version int) []byte {
	encoder, err := NewVersionedAvroEncoder(t.Context(), nil, "", version)
	if err != nil {
		t.Fatal(err)
	}
	data, err := encoder.Append(nil, &clearing)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestTheReleasedSchemaIsUnchanged(t *testing.T) {
	const released = "b36d95d1ff8833a86ba45506e6c92d96eec2e05c4b85c45d8e69f4e7a92e6e32"
	if got := fmt.Sprintf("%x", sha256.Sum256([]byte(decisionV1))); got != released {
		t.Errorf("decision.avsc has the hash %s; put a new field in a new version", got)
	}
}

func TestTheReasonComesBackFromJSONAndVersion2(t *testing.T) {
	for _, data := range [][]byte{AppendJSON(nil, &clearing), encodedAt(t, 2), append(encodedAt(t, 2), "a later field"...)} {
		if got, err := ParseDecision(data); err != nil || !reflect.DeepEqual(got, clearing) {
			t.Errorf("%q gave %+v, %v", data, got, err)
		}
	}
	if got, err := ParseDecision(encodedAt(t, 1)); err != nil || got.Reason != "" || got.Flagged != 3 {
		t.Errorf("version 1 gave %+v, %v", got, err)
	}
}

func TestAConsumerOfTheReleasedSchemaReadsOn(t *testing.T) {
	released, _ := goavro.NewCodec(decisionV1)
	encoder, _ := NewAvroEncoder(t.Context(), nil, "")
	single, _ := encoder.Append(nil, &clearing)
	parsed, _ := avro.Parse(decisionV1)
	if fingerprint := binary.LittleEndian.Uint64(single[len(avro.SingleMarker):]); fingerprint != parsed.Fingerprint() {
		t.Errorf("without a registry, the fingerprint is %x", fingerprint)
	}
	if _, rest, err := released.NativeFromBinary(single[avro.SingleSize:]); err != nil || len(rest) > 0 {
		t.Errorf("without a registry: %v, and %q left over", err, rest)
	}
	if body := encodedAt(t, 2)[avro.SingleSize:]; !bytes.HasPrefix(body, single[avro.SingleSize:]) {
		t.Errorf("version 2, %q, does not begin as version 1 does", body)
	}
}

func TestAnUnknownVersionIsRefused(t *testing.T) {
	for _, version := range []int{0, 3} {
		_, err := NewVersionedAvroEncoder(t.Context(), nil, "", version)
		mentions(t, err, "use 1 to 2")
	}
}

// lockedRegistry answers each registration with the status, and has the versions, each as its own id.
func lockedRegistry(t *testing.T, status int, versions []int) *Registry {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var asked sr.Schema
		_ = json.NewDecoder(r.Body).Decode(&asked) // what cannot be read is not found
		version := 1 + slices.Index([]string{decisionV1, decisionV2}, asked.Schema)
		switch {
		case strings.HasSuffix(r.URL.Path, "/versions"):
			http.Error(w, "{}", status)
		case slices.Contains(versions, version):
			fmt.Fprintf(w, `{"id":%d}`, version)
		default:
			http.Error(w, "{}", http.StatusNotFound)
		}
	}))
	t.Cleanup(server.Close)
	registry, err := NewRegistry(RegistryOptions{URL: server.URL})
	if err != nil {
		t.Fatal(err)
	}
	return registry
}

func TestOnlyARefusalFallsBackToAnEarlierVersion(t *testing.T) {
	for name, c := range map[string]struct {
		status         int
		has, fallbacks []int
		want           int // 0: an error
	}{
		"it has both":        {http.StatusForbidden, []int{1, 2}, []int{1}, 2},
		"it has the earlier": {http.StatusForbidden, []int{1}, []int{1}, 1},
		"it is read-only":    {http.StatusUnprocessableEntity, []int{1}, []int{1}, 1},
		"it has neither":     {http.StatusForbidden, nil, []int{1}, 0},
		"no fallback":        {http.StatusForbidden, []int{1}, nil, 0},
		"it is failing":      {http.StatusInternalServerError, []int{1}, []int{1}, 0},
	} {
		registry := lockedRegistry(t, c.status, c.has)
		if got := registry.HasDecisionSchema(t.Context(), "alerts", 2); got != slices.Contains(c.has, 2) {
			t.Errorf("%s: it has version 2: %v", name, got)
		}
		encoder, err := NewVersionedAvroEncoder(t.Context(), registry, "alerts", 2, c.fallbacks...)
		if c.want == 0 {
			mentions(t, err, "register alerts-value")
		} else if err != nil || encoder.Version() != c.want || int(encoder.frame[4]) != c.want {
			t.Errorf("%s: got %+v, %v", name, encoder, err)
		}
	}
}

package task

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"

	"github.com/linkedin/goavro/v2"

	"github.com/shiftwatch-stream/shiftwatch/internal/config"
	"github.com/shiftwatch-stream/shiftwatch/schema"
)

// registryThat answers a request about a schema where accepts says so, and refuses any other.
func registryThat(t *testing.T, accepts func(registering bool, text string) bool) *schema.Registry {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		text, _ := io.ReadAll(r.Body) // the client then fails by itself
		if accepts(strings.HasSuffix(r.URL.Path, "/versions"), string(text)) {
			fmt.Fprint(w, `{"id":1}`)
		} else {
			http.Error(w, "{}", http.StatusForbidden)
		}
	}))
	t.Cleanup(server.Close)
	registry, err := schema.NewRegistry(schema.RegistryOptions{URL: server.URL})
	if err != nil {
		t.Fatal(err)
	}
	return registry
}

func TestAvroDecisionsHaveAReasonWhereNoConsumerBreaks(t *testing.T) {
	open := registryThat(t, func(bool, string) bool { return true })
	locked := registryThat(t, func(registering bool, text string) bool { return !registering && !strings.Contains(text, "reason") })
	for name, c := range map[string]struct {
		registry *schema.Registry
		version  int
		want     string
	}{
		"no registry":          {nil, 0, "no reason, 0 warnings"},
		"no registry, asked":   {nil, 2, "a reason, 0 warnings"},
		"a registry":           {open, 0, "a reason, 0 warnings"},
		"a registry, declined": {open, 1, "no reason, 0 warnings"},
		"a locked one":         {locked, 0, "no reason, 1 warnings"},
		"a locked one, asked":  {locked, 2, "an error"},
	} {
		warnings := 0
		got := "an error"
		encode, err := NewEncoder(t.Context(), config.Output{Topic: "out", Format: "avro", SchemaVersion: c.version}, c.registry, func(string) { warnings++ })
		if err == nil {
			message, _ := encode(specimenDecision()) // a failure leaves nothing to parse
			d, err := schema.ParseDecision(message.Value)
			if err != nil {
				t.Fatal(err)
			}
			got = fmt.Sprintf("%s, %d warnings", map[bool]string{true: "no reason", false: "a reason"}[d.Reason == ""], warnings)
		}
		if got != c.want {
			t.Errorf("%s: got %s, want %s", name, got, c.want)
		}
	}
}

func TestAHolderOfTheReleasedSchemaReadsWhatAnUnchangedConfigurationPublishes(t *testing.T) {
	text, err := os.ReadFile("../../../schema/decision.avsc")
	if err != nil {
		t.Fatal(err)
	}
	released, err := goavro.NewCodec(string(text))
	if err != nil {
		t.Fatal(err)
	}
	const fingerprint = 11489422395297834609 // of that file, by which a consumer without a registry knows it
	for registry, frame := range map[*schema.Registry][]byte{
		nil: binary.LittleEndian.AppendUint64([]byte{0xc3, 1}, fingerprint),
		registryThat(t, func(bool, string) bool { return true }): {0, 0, 0, 0, 1},
	} {
		encode, err := NewEncoder(t.Context(), config.Output{Topic: "out", Format: "avro"}, registry, func(text string) { t.Error(text) })
		if err != nil {
			t.Fatal(err)
		}
		d := specimenDecision()
		message, _ := encode(d) // a failure leaves nothing to read
		body, framed := bytes.CutPrefix(message.Value, frame)
		native, _, err := released.NativeFromBinary(body)
		if record, _ := native.(map[string]any); !framed || err != nil || record["id"] != d.ID() || record["flagged"] != int64(d.Flagged) {
			t.Errorf("with a registry: %v; got %v, %v", registry != nil, native, err)
		}
	}
}

package schema

import (
	"bytes"
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/twmb/franz-go/pkg/sr"

	"github.com/shiftwatch-stream/shiftwatch/internal/testservers"
)

// The same bytes fit both, and give the value 1 by the first and 2 by the second.
var (
	valueFirst  = record("Pair", "value", `"int"`, "other", `"int"`)
	valueSecond = record("Pair", "other", `"int"`, "value", `"int"`)
	pair        = []byte{2, 4}
)

func serve(t *testing.T, handler http.Handler, o RegistryOptions) *Registry {
	t.Helper()
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	o.URL = server.URL + o.URL
	registry, err := NewRegistry(o)
	if err != nil {
		t.Fatal(err)
	}
	return registry
}

func entry(context, subject string, id int, text string, references ...string) testservers.Registered {
	r := testservers.Registered{Context: context, Subject: subject, ID: id, Schema: sr.Schema{Schema: text}}
	for _, subject := range references {
		r.Schema.References = append(r.Schema.References, sr.SchemaReference{Name: subject, Subject: subject, Version: 1})
	}
	return r
}

func TestAnIDIsReadInItsSubjectsContext(t *testing.T) {
	registry := serve(t, testservers.ContextRegistry{Schemas: []testservers.Registered{
		entry(".", "home-value", 1, valueFirst), entry(".", "both-value", 1, valueFirst), entry(".", "only.Home", 3, valueFirst),
		entry(".far", "away-value", 1, valueSecond), entry(".far", "both-value", 1, valueSecond), entry(".far", "com.Pair", 1, valueSecond),
		entry(".", "home-key", 2, `"int"`), entry(".far", "away-key", 2, `"boolean"`),
	}}, RegistryOptions{})
	// One Registry serves them all, as it does an instance's monitors.
	for _, c := range []struct {
		in   Input
		id   uint32
		want string
	}{
		{Input{}, 1, "-1=1"},
		{Input{Topic: "home"}, 1, "-1=1"},
		{Input{Topic: "away"}, 1, "true=2"},
		{Input{Topic: "by-record-name"}, 1, "-1=1"},
		{Input{Topic: "both"}, 1, "-1=1"},
		{Input{Topic: "both", Subject: ":.far:"}, 1, "true=2"},
		{Input{Topic: "by-record-name", Subject: ":.far:"}, 1, "true=2"},
		{Input{Topic: "by-record-name", Subject: "com.Pair", KeySubject: "away-key"}, 1, "true=2"},
		{Input{Topic: "by-record-name", Subject: ":.far:com.Pair", KeySubject: ":.:"}, 1, "-1=2"},
		{Input{Topic: "away", Subject: ":.:"}, 1, "-1=1"},
		{Input{Topic: "away", Subject: ":.far:"}, 3, "!unknown_schema"},
		{Input{Topic: "home", Subject: ":.absent:"}, 1, "!unknown_schema"},
	} {
		t.Run(c.in.Topic+" "+c.in.Subject, func(t *testing.T) {
			_ = expect(t, newDecoder(t, c.in, registry), Record{Key: framed(2, []byte{1}), Value: framed(c.id, pair)}, c.want)
		})
	}
}

func TestReferencesAreInTheirSchemasContext(t *testing.T) {
	outer, middle := record("Outer", "in", `"Middle"`), record("Middle", "in", `"Pair"`)
	schemas := []testservers.Registered{
		entry(".", "home-value", 1, outer, "middle"), entry(".", "middle", 2, middle, "pair"), entry(".", "pair", 3, valueFirst),
		entry(".far", "away-value", 1, outer, "middle"), entry(".far", "middle", 2, middle, "pair"), entry(".far", "pair", 3, valueSecond),
		entry(".", "across-value", 4, outer, ":.far:middle"),
	}
	schemas[0].GUID = "07070707-0707-0707-0707-070707070707"
	schemas[3].GUID = schemas[0].GUID
	byGUID := Record{Value: pair, SchemaHeader: append([]byte{1}, bytes.Repeat([]byte{7}, 16)...)}
	for _, recent := range []bool{false, true} {
		registry := serve(t, testservers.ContextRegistry{Schemas: schemas, Recent: recent}, RegistryOptions{})
		read := func(topic, subject string, r Record, want string) {
			t.Helper()
			_ = expect(t, newDecoder(t, Input{Topic: topic, Subject: subject, Values: list("in.in.value")}, registry), r, "in.in.value="+want)
		}
		for _, r := range []Record{{Value: framed(1, pair)}, byGUID} {
			read("home", "", r, "1")
			read("away", "", r, "2")
			read("other", "", r, "1")
			read("other", ":.far:", r, "2")
		}
		read("across", "", Record{Value: framed(4, pair)}, "2")
	}
}

func TestARegistryThatRefusesTheSubjectIsAskedWithoutItWhereThatIsSafe(t *testing.T) {
	one := []testservers.Registered{entry(".", "com.Pair", 1, valueFirst)}
	several := append([]testservers.Registered{entry(".far", "t-value", 1, valueSecond)}, one...)
	refusing := func(status int, schemas []testservers.Registered) *Registry {
		return serve(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if r.URL.Query().Has("subject") {
				http.Error(w, "no such parameter", status)
				return
			}
			testservers.ContextRegistry{Schemas: schemas}.ServeHTTP(w, r)
		}), RegistryOptions{})
	}
	r := Record{Value: framed(1, pair)}
	for _, status := range []int{400, 403, 404, 422, 501} {
		_ = expect(t, newDecoder(t, Input{Topic: "t"}, refusing(status, one)), r, "value=1")
		mentions(t, expect(t, newDecoder(t, Input{Topic: "t"}, refusing(status, several)), r, "!outage"), "input.subject")
		_ = expect(t, newDecoder(t, Input{Topic: "t", Subject: ":.:"}, refusing(status, several)), r, "value=1")
		_ = expect(t, newDecoder(t, Input{Topic: "t", Subject: ":.far:"}, refusing(status, several)), r, "!outage")
	}
	for _, status := range []int{401, 429, 500, 503} { // these pass, and the answer without the subject would be kept
		_ = expect(t, newDecoder(t, Input{Topic: "t"}, refusing(status, one)), r, "!outage")
	}
}

func TestDoubtsAboutContexts(t *testing.T) {
	schemas := []testservers.Registered{entry(".", "both-value", 1, valueFirst), entry(".far", "both-value", 1, valueSecond), entry(".far", "away-value", 1, valueSecond)}
	for _, c := range []struct {
		in       Input
		contexts int
		want     string
	}{
		{Input{Topic: "both"}, 3, `["." ".far"]`}, {Input{Topic: "other"}, 3, "none of"},
		{Input{Topic: "away"}, 3, ""}, {Input{Topic: "both", Subject: ":.far:"}, 3, ""}, {Input{Topic: "other"}, 1, ""},
	} {
		got, err := serve(t, testservers.ContextRegistry{Schemas: schemas[:c.contexts]}, RegistryOptions{}).ContextDoubt(t.Context(), c.in)
		if err != nil || !strings.Contains(got, c.want) || (got == "") != (c.want == "") {
			t.Errorf("topic %s: got %q, %v; want %q", c.in.Topic, got, err, c.want)
		}
	}
}

func TestAURLThatChoosesAContextLeavesNoDoubt(t *testing.T) {
	schemas := []testservers.Registered{entry(".", "t-value", 1, valueFirst), entry(".far", "t-value", 1, valueSecond)}
	registry := serve(t, http.StripPrefix("/contexts/.far", testservers.ContextRegistry{Schemas: schemas}), RegistryOptions{URL: "/contexts/.far"})
	if doubt, err := registry.ContextDoubt(t.Context(), Input{Topic: "t"}); doubt != "" || err != nil {
		t.Errorf("it doubts %q, %v", doubt, err)
	}
}

func TestARealRegistryWithNoContexts(t *testing.T) {
	address := os.Getenv("REGISTRY_URL")
	if address == "" {
		t.Skip("REGISTRY_URL is not set; scripts/servers starts a registry")
	}
	registry, err := NewRegistry(RegistryOptions{URL: address})
	if err != nil {
		t.Fatal(err)
	}
	topic := testservers.Name("subjects")
	register := func(subject string, s sr.Schema) Record {
		id, err := registry.client.RegisterSchema(t.Context(), subject, s, -1, -1)
		if err != nil {
			t.Fatal(err)
		}
		return Record{Value: framed(uint32(id), pair)}
	}
	plain := register(topic+"-pair", sr.Schema{Schema: valueSecond})
	referring := register(topic+"-value", sr.Schema{
		Schema: record("Outer", "in", `"Pair"`), References: []sr.SchemaReference{{Name: "Pair", Subject: topic + "-pair", Version: 1}},
	})
	for _, in := range []Input{{Topic: topic}, {Topic: "another"}, {Topic: topic, Subject: ":.:"}} {
		_ = expect(t, newDecoder(t, in, registry), plain, "value=2")
		if doubt, err := registry.ContextDoubt(t.Context(), in); doubt != "" || err != nil {
			t.Errorf("it doubts %q, %v", doubt, err)
		}
		in.Values = list("in.value")
		_ = expect(t, newDecoder(t, in, registry), referring, "in.value=2")
	}
	mentions(t, expect(t, newDecoder(t, Input{Topic: topic, Subject: ":.far:"}, registry), plain, "!outage"), "ignores the context .far")
}

// countedTokens gives another token each time that one is refused.
type countedTokens struct{ refused atomic.Int32 }

func (c *countedTokens) Forget() { c.refused.Add(1) }
func (c *countedTokens) Token(context.Context) (string, error) {
	return fmt.Sprint("hunter", c.refused.Load()), nil
}

func TestARefusedTokenIsReplacedAndNeverShown(t *testing.T) {
	registry := serve(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Authorization") != "Bearer hunter1" || r.Header.Get("X-Key") != "hunter-key" {
			http.Error(w, fmt.Sprint(r.Header["Authorization"], r.Header["X-Key"]), http.StatusUnauthorized)
			return
		}
		testservers.ContextRegistry{Schemas: []testservers.Registered{entry(".", "t-value", 1, valueFirst)}}.ServeHTTP(w, r)
	}), RegistryOptions{Tokens: new(countedTokens), Headers: &http.Header{"x-key": {"hunter-key"}}})
	d, r := newDecoder(t, Input{Topic: "t"}, registry), Record{Value: framed(1, pair)}
	mentions(t, expect(t, d, r, "!outage"), "HTTP 401 [Bearer ***] [***]")
	_ = expect(t, d, r, "value=1")
}

func TestARedirectTakesTheHeadersToNoOtherServer(t *testing.T) {
	schemas := testservers.ContextRegistry{Schemas: []testservers.Registered{entry(".", "t-value", 1, valueFirst)}}
	other := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if key := r.Header.Get("X-Key"); key != "" {
			t.Errorf("the other server is given %s", key)
		}
		schemas.ServeHTTP(w, r)
	}))
	defer other.Close()
	registry := serve(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		rest, moved := strings.CutPrefix(r.URL.RequestURI(), "/moved")
		switch {
		case r.Header.Get("X-Key") == "":
			w.WriteHeader(http.StatusUnauthorized)
		case moved:
			http.Redirect(w, r, other.URL+rest, http.StatusTemporaryRedirect)
		default:
			http.Redirect(w, r, "/moved"+rest, http.StatusTemporaryRedirect)
		}
	}), RegistryOptions{Headers: &http.Header{"x-key": {"hunter-key"}}})
	_ = expect(t, newDecoder(t, Input{Topic: "t"}, registry), Record{Value: framed(1, pair)}, "value=1")
}

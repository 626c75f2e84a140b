package schema

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"math"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/sr"

	"github.com/shiftwatch-stream/shiftwatch/processor"
)

func TestAnOutageIsNeverTheRecordsFault(t *testing.T) {
	m := newMockRegistry(t)
	m.add(1, metric)
	d, r := newDecoder(t, metricInput, m.Registry), Record{Value: framed(1, metricBody(t))}
	for _, status := range []int{200, 401, 403, 404, 408, 429, 500, 502, 503} { // 200: a proxy's own page
		m.failWith(status)
		_ = expect(t, d, r, "!outage")
	}
	m.failWith(0)
	_ = expect(t, d, r, "a=1.5@5")

	m.failWith(503)
	_ = expect(t, newDecoder(t, metricInput, m.Registry), r, "a=1.5@5")
	_ = expect(t, d, Record{Value: framed(1<<31, nil)}, "!unknown_schema")
}

func TestAnUnknownIDIsRememberedButNotForEver(t *testing.T) {
	m := newMockRegistry(t)
	d, r, id := newDecoder(t, metricInput, m.Registry), Record{Value: framed(1, metricBody(t))}, schemaID{number: 1}
	_ = expect(t, d, r, "!unknown_schema")
	m.add(1, metric)
	unknown := m.cache[lookup{id: id}]
	if unknown.expires.IsZero() {
		t.Fatal("it never expires")
	}
	unknown.expires = time.Now().Add(time.Hour)
	_ = expect(t, d, r, "!unknown_schema")
	unknown.expires = time.Now().Add(-time.Hour)
	_ = expect(t, d, r, "a=1.5@5")
}

func TestPartitionsShareOneRequest(t *testing.T) {
	m := newMockRegistry(t)
	m.add(1, metric)
	r := Record{Value: framed(1, metricBody(t))}
	var partitions sync.WaitGroup
	for range 16 {
		d := newDecoder(t, metricInput, m.Registry)
		partitions.Go(func() { _ = expect(t, d, r, "a=1.5@5") })
	}
	partitions.Wait()
	if m.count() != 1 {
		t.Errorf("%d requests", m.count())
	}
}

func TestAHungRegistryDoesNotOutlastTheContext(t *testing.T) {
	m := newMockRegistry(t)
	m.mu.Lock()
	defer m.mu.Unlock()
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	var batch processor.Batch
	if err := newDecoder(t, metricInput, m.Registry).Decode(ctx, &Record{Value: framed(1, nil)}, &batch); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestLargeSchemas(t *testing.T) {
	m := newMockRegistry(t)
	d := newDecoder(t, Input{}, m.Registry)
	m.add(1, `"int"`+strings.Repeat(" ", maxSchemaBytes))
	m.add(2, `"int"`+strings.Repeat(" ", 4*maxSchemaBytes))
	_ = expect(t, d, Record{Value: framed(1, []byte{2})}, "!bad_schema")
	_ = expect(t, d, Record{Value: framed(2, []byte{2})}, "!bad_schema")

	// A full cache forgets, and refuses nothing.
	m.add(3, `"int"`)
	m.add(4, `"long"`)
	_ = expect(t, d, Record{Value: framed(3, []byte{2})}, "value=1")
	m.cachedSize, d.value.cachedSize = maxCachedBytes, maxCachedBytes
	_ = expect(t, d, Record{Value: framed(4, []byte{2})}, "value=1")
	if len(m.cache) != 1 || len(d.value.writers) != 1 {
		t.Errorf("the caches hold %d and %d schemas", len(m.cache), len(d.value.writers))
	}
	_ = expect(t, d, Record{Value: framed(3, []byte{2})}, "value=1")
}

func TestCredentialsAreSentAndNeverShown(t *testing.T) {
	const secret = "hunter2"
	server := httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		user, password, _ := r.BasicAuth()
		if header := r.Header.Get("Authorization"); header != "Bearer "+secret && user+":"+password != "me:"+secret {
			http.Error(w, "refused "+header+" "+password, http.StatusUnauthorized)
			return
		}
		fmt.Fprint(w, `["AVRO"]`)
	}))
	defer server.Close()
	trust := &tls.Config{RootCAs: x509.NewCertPool()}
	trust.RootCAs.AddCert(server.Certificate())
	with := func(user string) string { return strings.Replace(server.URL, "//", "//"+user+"@", 1) }

	for _, c := range []struct {
		RegistryOptions
		problem string
	}{
		{RegistryOptions{URL: with("me:" + secret), TLS: trust}, ""},
		{RegistryOptions{URL: server.URL + "/", Username: "me", Password: secret, TLS: trust}, ""},
		{RegistryOptions{URL: server.URL, Token: secret, TLS: trust}, ""},
		{RegistryOptions{URL: with("you:" + secret), TLS: trust}, "HTTP 401"},
		{RegistryOptions{URL: server.URL, Token: secret + "x", TLS: trust}, "HTTP 401"},
		{RegistryOptions{URL: with("me:" + secret)}, "certificate"},
		{RegistryOptions{URL: with("me:" + secret + "%zz")}, "url must"},
		{RegistryOptions{URL: with("me:12/" + secret)}, "url must"},
		{RegistryOptions{URL: "me:" + secret + "@127.0.0.1"}, "url must"},
	} {
		registry, err := NewRegistry(c.RegistryOptions)
		if err == nil {
			err = registry.Ping(t.Context())
		}
		if c.problem == "" && err != nil {
			t.Errorf("%s: %v", c.URL, err)
		}
		if c.problem != "" {
			mentions(t, err, c.problem)
		}
		if text := fmt.Sprint(err); strings.Contains(text, secret) || strings.Contains(text, "eW91Omh1") {
			t.Errorf("a secret shows in %q", text)
		}
	}
}

func TestARealRegistry(t *testing.T) {
	address := os.Getenv("REGISTRY_URL")
	if address == "" {
		t.Skip("REGISTRY_URL is not set; scripts/servers starts a registry")
	}
	registry, err := NewRegistry(RegistryOptions{URL: address})
	if err != nil {
		t.Fatal(err)
	}
	if err := registry.Ping(t.Context()); err != nil {
		t.Fatal(err)
	}
	topic := fmt.Sprint("schema-test-", time.Now().UnixNano())
	encoder, err := NewAvroEncoder(t.Context(), registry, topic)
	if err != nil {
		t.Fatal(err)
	}
	data, _ := encoder.Append(nil, &alert)
	d := newDecoder(t, Input{Stream: list("stream")}, registry)
	_ = expect(t, d, Record{Value: data}, "web-1/cpu=0.93")
	for _, id := range []uint32{0, math.MaxInt32} {
		_ = expect(t, d, Record{Value: framed(id, data[frameSize:])}, "!unknown_schema")
	}

	id, err := registry.client.RegisterSchema(t.Context(), topic+"-outer", sr.Schema{
		Schema:     record("Outer", "inner", `"shiftwatch.Decision"`),
		References: []sr.SchemaReference{{Name: "shiftwatch.Decision", Subject: topic + "-value", Version: 1}},
	}, -1, -1)
	if err != nil {
		t.Fatal(err)
	}
	d = newDecoder(t, Input{Values: list("inner.flagged")}, registry)
	_ = expect(t, d, Record{Value: framed(uint32(id), data[frameSize:])}, "inner.flagged=2")
}

package schema

import (
	"encoding/binary"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"sync"
	"testing"

	"github.com/linkedin/goavro/v2"
	"github.com/twmb/franz-go/pkg/sr"
)

// mockRegistry answers each path that it has been given, and any other with error 40403.
type mockRegistry struct {
	*Registry

	mu       sync.Mutex
	answers  map[string]any // by method and path
	status   int            // not 0: the answer to every request
	requests int
}

func newMockRegistry(t testing.TB) *mockRegistry {
	t.Helper()
	m := &mockRegistry{answers: map[string]any{}}
	server := httptest.NewServer(m)
	t.Cleanup(server.Close)
	var err error
	m.Registry, err = NewRegistry(RegistryOptions{URL: server.URL})
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func (m *mockRegistry) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.requests++
	answer, ok := m.answers[r.Method+" "+r.URL.Path]
	switch {
	case m.status != 0:
		http.Error(w, "<html>no</html>", m.status)
		return
	case !ok:
		w.WriteHeader(http.StatusNotFound)
		answer = map[string]any{"error_code": 40403, "message": "Schema not found"}
	}
	_ = json.NewEncoder(w).Encode(answer)
}

func (m *mockRegistry) answer(request string, answer any) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.answers[request] = answer
}

func (m *mockRegistry) add(id int, text string, references ...sr.SchemaReference) {
	m.answer(fmt.Sprint("GET /schemas/ids/", id), sr.Schema{Schema: text, References: references})
}

func (m *mockRegistry) failWith(status int) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.status = status
}

func (m *mockRegistry) count() int {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.requests
}

func framed(id uint32, body []byte) []byte {
	return append(binary.BigEndian.AppendUint32([]byte{0}, id), body...)
}

// encode has goavro write a value that is given in Avro's JSON encoding.
func encode(t testing.TB, schema, value string) []byte {
	t.Helper()
	codec, err := goavro.NewCodec(schema)
	if err != nil {
		t.Fatal(err)
	}
	native, _, err := codec.NativeFromTextual([]byte(value))
	if err != nil {
		t.Fatal(err)
	}
	data, err := codec.BinaryFromNative(nil, native)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

// record returns the schema of a record whose fields are given as a name, then a type.
func record(name string, fields ...string) string {
	text := fmt.Sprintf(`{"type":"record","name":%q,"fields":[`, name)
	for i := 0; i < len(fields); i += 2 {
		if i > 0 {
			text += ","
		}
		text += fmt.Sprintf(`{"name":%q,"type":%s}`, fields[i], fields[i+1])
	}
	return text + "]}"
}

package api

import (
	"encoding/json"
	"maps"
	"net/http"
	"net/http/httptest"
	"slices"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// client calls the API, and holds every answer to the description that the API serves.
type client struct {
	t       *testing.T
	handler http.Handler
	spec    *openapi3.T
}

func newClient(t *testing.T, handler http.Handler) *client {
	w := httptest.NewRecorder()
	handler.ServeHTTP(w, httptest.NewRequest(http.MethodGet, "/api/v1/openapi.json", nil))
	spec, err := openapi3.NewLoader().LoadFromData(w.Body.Bytes())
	must(t, err)
	must(t, spec.Validate(t.Context()))
	return &client{t, handler, spec}
}

// get reads the answer into a value, and returns its status.
func (c *client) get(target string, into any) int {
	c.t.Helper()
	r, w := httptest.NewRequest(http.MethodGet, target, nil), httptest.NewRecorder()
	c.handler.ServeHTTP(w, r)
	var answer any
	must(c.t, json.Unmarshal(w.Body.Bytes(), &answer))
	must(c.t, json.Unmarshal(w.Body.Bytes(), into))
	response := c.spec.Components.Responses["Error"]
	if w.Code == http.StatusOK {
		response = c.spec.Paths.Value(r.URL.Path).Get.Responses.Status(w.Code)
	}
	schema := response.Value.Content.Get(w.Header().Get("Content-Type")).Schema.Value
	if err := schema.VisitJSON(answer, openapi3.EnableFormatValidation()); err != nil {
		c.t.Fatalf("%s: %v", target, err)
	}
	c.checkDescribed(target, schema, answer)
	return w.Code
}

// checkDescribed finds the fields that a schema leaves out. The schema itself must allow them, for later releases.
func (c *client) checkDescribed(path string, schema *openapi3.Schema, value any) {
	c.t.Helper()
	switch value := value.(type) {
	case []any:
		for _, item := range value {
			c.checkDescribed(path+"[]", schema.Items.Value, item)
		}
	case map[string]any:
		properties := propertiesOf(schema)
		for name, field := range value {
			if property := properties[name]; property != nil {
				c.checkDescribed(path+"."+name, property.Value, field)
			} else if schema.AdditionalProperties.Schema == nil {
				c.t.Errorf("%s.%s is not described", path, name)
			}
		}
	}
}

func propertiesOf(schema *openapi3.Schema) openapi3.Schemas {
	properties := openapi3.Schemas{}
	maps.Copy(properties, schema.Properties)
	for _, part := range schema.AllOf {
		maps.Copy(properties, propertiesOf(part.Value))
	}
	return properties
}

func TestTheDescriptionHasEveryRouteAndParameter(t *testing.T) {
	described := newClient(t, Handler(nil)).spec.Paths.Map()
	if got, want := slices.Sorted(maps.Keys(described)), slices.Sorted(maps.Keys(routes)); !slices.Equal(got, want) {
		t.Fatalf("it has %v, and the API %v", got, want)
	}
	for path, route := range routes {
		var names []string
		for _, parameter := range described[path].Get.Parameters {
			names = append(names, parameter.Value.Name)
		}
		if !slices.Equal(names, route.parameters) {
			t.Errorf("%s: it has %v, and the API %v", path, names, route.parameters)
		}
	}
}

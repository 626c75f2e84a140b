package config

import (
	"os"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"
)

func readReference(t *testing.T) string {
	data, err := os.ReadFile("../../docs/configuration.md")
	if err != nil {
		t.Fatal(err)
	}
	return plainText(data)
}

// codeKeys returns each key that takes a value, by its name in the reference, holding its default.
func codeKeys() map[string]any {
	keys := map[string]any{}
	add := func(path string, to any) {
		if _, inTLS, ok := strings.Cut(path, ".tls."); ok {
			path = "tls." + inTLS
		}
		if _, isSection := to.(section); !isSection {
			keys[path] = to
		}
	}
	top, m := newConfig("").keys(), newMonitor()
	delete(top, "monitors")
	walk("", top, add)
	walk("", m.keys(), add)
	return keys
}

func TestTheReferenceHasEveryKeyAndItsDefault(t *testing.T) {
	keys := codeKeys()
	for _, row := range regexp.MustCompile("(?m)^\\| `(.+?)` \\| (.+?) \\|").FindAllStringSubmatch(readReference(t), -1) {
		for i, name := range strings.Split(row[1], "`, `") {
			to, known := keys[name]
			delete(keys, name)
			if !known {
				t.Errorf("the reference has %s twice, or the code lacks it", name)
			} else if _, isFeature := to.(feature); i == 0 && !isFeature && name != "grace" {
				checkDefault(t, name, to, row[2])
			}
		}
	}
	for name := range keys {
		t.Errorf("the reference lacks %s", name)
	}
}

// checkDefault wants a default in backticks to change nothing when it is given, and one in words to
// be a zero in the code.
func checkDefault(t *testing.T, name string, to any, documented string) {
	var value reflect.Value
	switch to := to.(type) {
	case secret:
		value = reflect.ValueOf(to.to).Elem()
	case fileText:
		value = reflect.ValueOf(to.to).Elem()
	case addresses:
		value = reflect.ValueOf(to.to).Elem()
	case optionalList:
		value = reflect.ValueOf(to.to).Elem()
	case size:
		value = reflect.ValueOf(to.number).Elem()
	default:
		value = reflect.ValueOf(to).Elem()
	}
	inCode := value.Interface()
	value.SetZero()
	if literal, ok := strings.CutPrefix(documented, "`"); ok {
		var node yaml.Node
		if err := yaml.Unmarshal([]byte(strings.TrimSuffix(literal, "`")), &node); err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		d := &decoder{lines: map[string]int{}, given: map[string]bool{}}
		d.decode(name, node.Content[0], to)
		if len(d.problems) > 0 {
			t.Error(d.takeProblems())
		}
	}
	if !reflect.DeepEqual(value.Interface(), inCode) {
		t.Errorf("%s: the reference's default is %s, and the code's %v", name, documented, inCode)
	}
}

func TestTheReferencesExamplesLoad(t *testing.T) {
	t.Setenv("KAFKA_PASSWORD", "a")
	t.Setenv("REDIS_PASSWORD", "b")
	t.Setenv("KAFKA_BROKERS", "")
	examples := regexp.MustCompile("(?s)```yaml\n(.*?)```").FindAllStringSubmatch(readReference(t), -1)
	if len(examples) == 0 {
		t.Fatal("found no example")
	}
	for _, example := range examples {
		c := parse(t, example[1])
		if err := c.RequireService(); err != nil || len(c.Warnings()) > 0 {
			t.Errorf("%v %v in\n%s", err, c.Warnings(), example[1])
		}
	}
}

func TestEverySettingOfTheEngineIsAKeyOfItsName(t *testing.T) {
	wordStart := regexp.MustCompile(`([a-z])([A-Z])`)
	m := newMonitor()
	top := m.keys()
	for _, name := range []string{"change", "anomaly", "outbreak", "incidents"} {
		if err := top[name].(feature).enable(); err != nil {
			t.Fatal(err)
		}
	}
	// No key sets All. The others are worked out from what their keys give, and have tests of their own.
	indirect := []string{"All", "TimeZone", "Ignore", "MinChange", "MinShare", "Labels", "SeriesLabels", "Measures", "GroupBy"}
	var compare func(settings reflect.Value, keys section)
	compare = func(settings reflect.Value, keys section) {
		for field, value := range settings.Elem().Fields() {
			to := keys[strings.ToLower(wordStart.ReplaceAllString(field.Name, "${1}_$2"))]
			if f, ok := to.(feature); ok {
				compare(value, f.keys)
			} else if !slices.Contains(indirect, field.Name) && to != value.Addr().Interface() {
				t.Errorf("%v.%s has no key, or its key sets something else", settings.Type(), field.Name)
			}
		}
	}
	compare(reflect.ValueOf(&m.Monitor), top)
}

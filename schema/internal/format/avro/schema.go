// Package avro reads the wanted fields of an Avro record and skips the rest, by a program compiled
// for each writer's schema.
//
// It checks what decoding depends on and no more, since a schema that a registry has accepted and a
// producer has used must be readable, whatever is wrong with its defaults or names.
package avro

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
)

type kind uint8

const (
	kindNull kind = iota
	kindBoolean
	kindInt
	kindLong
	kindFloat
	kindDouble
	kindBytes
	kindString
	kindFixed
	kindEnum
	kindRecord
	kindUnion
	kindArray
	kindMap
	kindScaledDecimal // of a step alone
)

var kindNames = []string{"null", "boolean", "int", "long", "float", "double", "bytes", "string", "fixed", "enum", "record", "union", "array", "map"}

// Schema is a parsed Avro type. It may refer to itself, and does not change once parsed.
type Schema struct {
	kind    kind
	name    string   // in full, of a record, enum or fixed
	members []member // a record's fields, or a union's branches
	items   *Schema  // of an array or map
	symbols [][]byte
	size    int
	logical
}

type member struct {
	name    string
	aliases []string
	schema  *Schema
}

// parser holds the named types so far.
type parser map[string]*Schema

// Parse parses a schema that may use the types named in its references, each of which may use those
// before it.
func Parse(text string, references ...string) (*Schema, error) {
	p := parser{}
	var s *Schema
	for _, text := range append(slices.Clip(references), text) {
		var tree any
		if err := json.Unmarshal([]byte(strings.TrimPrefix(text, "\ufeff")), &tree); err != nil {
			return nil, fmt.Errorf("it is not JSON: %w", err)
		}
		var err error
		s, err = p.parse(tree, "")
		if err != nil {
			return nil, err
		}
	}
	return s, nil
}

func (p parser) parse(tree any, namespace string) (*Schema, error) {
	switch tree := tree.(type) {
	case string:
		return p.lookUp(tree, namespace)
	case map[string]any:
		return p.complex(tree, namespace)
	case []any:
		union := &Schema{kind: kindUnion}
		for _, branch := range tree {
			s, err := p.parse(branch, namespace)
			if err != nil {
				return nil, err
			}
			if s.kind == kindUnion {
				return nil, errors.New("a union holds a union")
			}
			union.members = append(union.members, member{schema: s})
		}
		return union, nil
	}
	return nil, errors.New("a type is missing")
}

func (p parser) lookUp(name, namespace string) (*Schema, error) {
	if k := slices.Index(kindNames[:kindFixed], name); k >= 0 {
		return &Schema{kind: kind(k)}, nil
	}
	for _, full := range []string{qualify(name, namespace), name} {
		if s := p[full]; s != nil {
			return s, nil
		}
	}
	return nil, fmt.Errorf("type %.100q is not defined", name)
}

func qualify(name, namespace string) string {
	if namespace == "" || strings.Contains(name, ".") {
		return strings.TrimPrefix(name, ".")
	}
	return namespace + "." + name
}

func (p parser) complex(tree map[string]any, namespace string) (*Schema, error) {
	switch tree["type"] {
	case "array":
		items, err := p.parse(tree["items"], namespace)
		return &Schema{kind: kindArray, items: items}, err
	case "map":
		items, err := p.parse(tree["values"], namespace)
		return &Schema{kind: kindMap, items: items}, err
	case "record", "error", "enum", "fixed":
		return p.named(tree, namespace)
	}
	s, err := p.parse(tree["type"], namespace)
	if err == nil && s.kind < kindFixed {
		s.annotate(tree)
	}
	return s, err
}

// maxName bounds the names in a schema. A type's is copied for each type inside it, and a field's
// for each value.
const maxName = 1024

func (p parser) named(tree map[string]any, namespace string) (*Schema, error) {
	name, _ := tree["name"].(string)
	if own, ok := tree["namespace"].(string); ok {
		namespace = own
	}
	s := &Schema{name: qualify(name, namespace)}
	if name == "" || len(s.name) > maxName {
		return nil, fmt.Errorf("a %s has no name, or one of over %d bytes", tree["type"], maxName)
	}
	p[s.name] = s
	namespace = s.name[:max(0, strings.LastIndexByte(s.name, '.'))]

	switch tree["type"] {
	case "enum":
		s.kind = kindEnum
		for _, symbol := range stringsOf(tree["symbols"]) {
			s.symbols = append(s.symbols, []byte(symbol))
		}
		if list, _ := tree["symbols"].([]any); list == nil || len(list) != len(s.symbols) {
			return nil, fmt.Errorf("enum %s has no list of symbols", s.name)
		}
	case "fixed":
		var ok bool
		s.kind = kindFixed
		s.size, ok = count(tree["size"])
		if !ok {
			return nil, fmt.Errorf("fixed %s has no size", s.name)
		}
		s.annotate(tree)
	default:
		s.kind = kindRecord
		return s, p.fields(s, tree["fields"], namespace)
	}
	return s, nil
}

func (p parser) fields(record *Schema, tree any, namespace string) error {
	list, ok := tree.([]any)
	if !ok {
		return fmt.Errorf("record %s has no list of fields", record.name)
	}
	for _, item := range list {
		f, _ := item.(map[string]any)
		name, _ := f["name"].(string)
		if name == "" || len(name) > maxName {
			return fmt.Errorf("record %s has a field with no name, or one of over %d bytes", record.name, maxName)
		}
		s, err := p.parse(f["type"], namespace)
		if err != nil {
			return err
		}
		record.members = append(record.members, member{name, stringsOf(f["aliases"]), s})
	}
	return nil
}

func stringsOf(tree any) []string {
	var all []string
	list, _ := tree.([]any)
	for _, item := range list {
		if s, ok := item.(string); ok {
			all = append(all, s)
		}
	}
	return all
}

func count(tree any) (int, bool) {
	f, ok := tree.(float64)
	return int(f), ok && f >= 0 && f < 1<<31 && f == float64(int(f))
}

// Renames maps the old name of a field to the names that it has now.
type Renames map[string][]string

// Renames returns what the aliases of the schema's fields say, at any depth.
func (s *Schema) Renames() Renames {
	renames, seen := Renames{}, map[*Schema]bool{nil: true}
	var visit func(*Schema)
	visit = func(s *Schema) {
		if seen[s] {
			return
		}
		seen[s] = true
		visit(s.items)
		for _, m := range s.members {
			for _, alias := range m.aliases {
				renames[alias] = append(renames[alias], m.name)
			}
			visit(m.schema)
		}
	}
	visit(s)
	return renames
}

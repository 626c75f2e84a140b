package config

import (
	"maps"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// decoder walks the YAML tree beside the tables of keys. A path names a key from the root, such as
// monitors[0].change.shift.
type decoder struct {
	file, dir string
	lines     map[string]int  // of each path in the file
	given     map[string]bool // the paths that have a value, and are not left to their default
	problems  []problem
}

// secretFile is the twin of a secret.
type secretFile secret

func (s section) withTwins() section {
	all := maps.Clone(s)
	for key, to := range s {
		if to, ok := to.(secret); ok {
			all[key+"_file"] = secretFile(to)
		}
	}
	return all
}

// decode puts the value of the key at path where it goes.
func (d *decoder) decode(path string, node *yaml.Node, to any) {
	node = resolve(node)
	if isNull(node) {
		if _, ok := to.(feature); !ok {
			return
		}
	}
	switch to := to.(type) {
	case section:
		d.section(path, node, to)
	case feature:
		d.feature(path, node, to)
	case *[]Monitor:
		*to = decodeSections(d, path, node, newMonitor(), (*Monitor).keys)
	case *[]period:
		*to = decodeSections(d, path, node, period{}, (*period).keys)
	case *[]processor.Measure:
		*to = decodeSections(d, path, node, processor.Measure{}, measureKeys)
	case *[]processor.Override:
		*to = decodeSections(d, path, node, processor.Override{}, overrideKeys)
	case *map[string]string:
		*to = decodeMap[string](d, path, node)
	case *map[string][]string:
		*to = decodeMap[[]string](d, path, node)
	case addresses:
		decodeList(d, path, node, to.to, true)
	case *[]string:
		decodeList(d, path, node, to, false)
	case optionalList:
		decodeList(d, path, node, to.to, false)
		if *to.to == nil && node.Kind == yaml.SequenceNode {
			*to.to = []string{}
		}
	case *[]float64:
		decodeList(d, path, node, to, false)
	default:
		text, ok := d.scalar(path, node)
		// As in YAML itself, only quotes make an empty text a value.
		if _, isText := to.(*string); ok && (text != "" || isText && node.Style != 0) {
			d.assign(path, text, to)
		}
	}
}

func (d *decoder) section(path string, node *yaml.Node, keys section) {
	all := keys.withTwins()
	for _, e := range d.entries(path, node, map[*yaml.Node]bool{}) {
		key := e.key.Value
		switch to, known := all[key]; {
		case known:
			d.lines[join(path, key)] = e.key.Line
			d.decode(join(path, key), e.value, to)
		case node.Style == yaml.FlowStyle && isNull(e.value) && !strings.Contains(key, ":"):
			// It may be the second half of a password.
			d.report(e.key.Line, "%s has an unknown key with no value; within { }, put quotes around a value with a comma", display(path))
		default:
			d.report(e.key.Line, "%s", unknownKey(path, key, keys))
		}
	}
	for key := range keys {
		if path := join(path, key); d.given[path] && d.given[path+"_file"] {
			d.reportKey(path+"_file", "and %s are both given; keep one", key)
		}
	}
}

func (d *decoder) feature(path string, node *yaml.Node, f feature) {
	on, before := true, len(d.problems)
	switch {
	case isNull(node):
	case node.Kind == yaml.ScalarNode:
		text, ok := d.scalar(path, node)
		if !ok || text == "" {
			return
		}
		on, ok = parseBool(text)
		if !ok {
			d.reportKey(path, "must be true, false, or a section with keys such as %s", someKeys(f.keys))
		}
	default:
		d.section(path, node, f.keys)
	}
	d.given[path] = true
	if on && len(d.problems) == before {
		d.check(path, f.enable())
	}
}

func someKeys(keys section) string {
	return strings.Join(slices.Sorted(maps.Keys(keys))[:min(4, len(keys))], ", ")
}

type entry struct{ key, value *yaml.Node }

// entries returns a mapping's own entries, then those that it merges in with << and does not
// replace. A mapping is merged once at most, which ends cycles.
func (d *decoder) entries(path string, node *yaml.Node, merged map[*yaml.Node]bool) []entry {
	if node.Kind != yaml.MappingNode {
		d.report(node.Line, "%s must hold lines of the form key: value", display(path))
		return nil
	}
	if merged[node] {
		return nil
	}
	merged[node] = true
	var own, inherited []entry
	seen := map[string]int{}
	for pair := range slices.Chunk(node.Content, 2) {
		key, value := resolve(pair[0]), pair[1]
		switch first := seen[key.Value]; {
		case key.Tag == "!!merge":
			for _, item := range items(resolve(value)) {
				inherited = append(inherited, d.entries(path, resolve(item), merged)...)
			}
		case first > 0:
			d.report(key.Line, "%q is already in %s, on line %d; keep one", keyLike.FindString(key.Value), display(path), first)
		default:
			seen[key.Value] = key.Line
			own = append(own, entry{key, value})
		}
	}
	for _, e := range inherited {
		if seen[e.key.Value] == 0 {
			seen[e.key.Value] = e.key.Line
			own = append(own, e)
		}
	}
	return own
}

// decodeSections reads a list of sections, each into a copy of the defaults.
func decodeSections[V any](d *decoder, path string, node *yaml.Node, defaults V, keys func(*V) section) (list []V) {
	for i, item := range items(node) {
		value := defaults
		d.lines[indexed(path, i)] = item.Line
		d.decode(indexed(path, i), item, keys(&value))
		list = append(list, value)
	}
	return list
}

// decodeMap reads a mapping whose keys are the user's own.
func decodeMap[V any](d *decoder, path string, node *yaml.Node) map[string]V {
	result := map[string]V{}
	for _, e := range d.entries(path, node, map[*yaml.Node]bool{}) {
		if node.Style == yaml.FlowStyle && isNull(e.value) { // the key may be a part of a header's secret
			d.report(e.key.Line, "%s has a key with no value; within { }, write key: value, with quotes around a value that has a comma", display(path))
			continue
		}
		var value V
		path, before := join(path, e.key.Value), len(d.problems)
		d.lines[path] = e.key.Line
		d.decode(path, e.value, &value)
		if !d.given[path] && len(d.problems) == before {
			d.reportKey(path, "has no value")
		}
		result[e.key.Value] = value
	}
	return result
}

// decodeList reads one value or a list. Commas divide what comes from the environment, which has no
// other way to hold a list.
func decodeList[V any](d *decoder, path string, node *yaml.Node, to *[]V, alwaysDivide bool) {
	var list []V
	for _, item := range items(node) {
		item = resolve(item)
		text, ok := d.scalar(path, item)
		if !ok || isNull(item) || text == "" && item.Style == 0 {
			continue
		}
		parts := []string{text}
		if alwaysDivide || text != item.Value {
			parts = strings.FieldsFunc(text, func(r rune) bool { return r == ',' })
			for i := range parts {
				parts[i] = strings.TrimSpace(parts[i])
			}
		}
		for _, part := range parts {
			var value V
			d.assign(path, part, &value)
			list = append(list, value)
		}
	}
	if len(list) > 0 || node.Kind == yaml.SequenceNode {
		*to = list
	}
}

// scalar returns a single value, with the environment read into it.
func (d *decoder) scalar(path string, node *yaml.Node) (string, bool) {
	if node.Kind != yaml.ScalarNode {
		d.reportKey(path, "takes a plain value here, not a list or a section; put quotes around one that has [ ], { } or a colon")
		return "", false
	}
	// YAML reads a password such as !abc or &abc as a label on an empty value.
	if !strings.HasPrefix(node.Tag, "!!") || node.Anchor != "" && node.Value == "" && node.Style == 0 {
		d.reportKey(path, "begins with ! or &, which YAML takes for its own; put quotes around the value")
		return "", false
	}
	text, err := expand(node.Value)
	if err != nil {
		d.report(node.Line, "%s %v", display(path), err)
	}
	return text, err == nil
}

func resolve(node *yaml.Node) *yaml.Node {
	if node.Kind == yaml.AliasNode {
		return node.Alias
	}
	return node
}

func isNull(node *yaml.Node) bool { return node.Tag == "!!null" && node.Anchor == "" }

// items takes a single value for a list of one.
func items(node *yaml.Node) []*yaml.Node {
	if node.Kind == yaml.SequenceNode {
		return node.Content
	}
	return []*yaml.Node{node}
}

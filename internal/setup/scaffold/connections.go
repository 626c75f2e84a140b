package scaffold

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"net/url"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/shiftwatch-stream/shiftwatch/internal/config"
)

// Connections is all of a configuration but its monitors, with its ${NAME} references unread.
type Connections struct {
	root       *yaml.Node
	references []string
}

// YAML would take the braces of [${A}, ${B}] for its own, so a marker stands for each reference.
var (
	reference = regexp.MustCompile(`\$\$\{|\$\{[A-Za-z_]\w*(?::-[^{}\n]*)?\}`)
	marker    = regexp.MustCompile(`__reference(\d+)__`)
)

// NewConnections starts from the text of a configuration file, which may be empty and need have no
// monitors. Its relative paths start at dir, which must be absolute.
func NewConnections(text []byte, dir string) (*Connections, error) {
	c := &Connections{root: &yaml.Node{Kind: yaml.MappingNode}}
	var document yaml.Node
	if err := yaml.Unmarshal([]byte(c.mask(string(text))), &document); err != nil {
		// The parser's own words may quote a secret.
		return nil, fmt.Errorf("it is not YAML%s", regexp.MustCompile(`: line \d+`).FindString(err.Error()))
	}
	if len(document.Content) > 0 {
		c.root = document.Content[0]
		if c.root.Kind != yaml.MappingNode {
			return nil, errors.New("it must be sections such as kafka and redis")
		}
	}
	for i := 0; i < len(c.root.Content); i += 2 {
		if c.root.Content[i].Value == "monitors" {
			c.root.Content = slices.Delete(c.root.Content, i, i+2)
		}
	}
	walk(c.root, "", func(path string, value *yaml.Node) {
		// The result may be saved anywhere.
		if strings.HasSuffix(path, "_file") && value.Value != "" && !filepath.IsAbs(value.Value) && !marker.MatchString(value.Value) {
			value.Value = filepath.Join(dir, value.Value)
		}
	})
	return c, nil
}

func (c *Connections) mask(text string) string {
	return reference.ReplaceAllStringFunc(text, func(found string) string {
		c.references = append(c.references, found)
		return fmt.Sprintf("__reference%d__", len(c.references)-1)
	})
}

func (c *Connections) unmask(text string) string {
	return marker.ReplaceAllStringFunc(text, func(found string) string {
		if i, err := strconv.Atoi(marker.FindStringSubmatch(found)[1]); err == nil && i < len(c.references) {
			return c.references[i]
		}
		return found
	})
}

// walk visits each key below a node. It drops the comments, which may hold an old password.
func walk(node *yaml.Node, prefix string, visit func(path string, value *yaml.Node)) {
	node.HeadComment = ""
	node.LineComment = ""
	node.FootComment = ""
	for i, child := range slices.Clone(node.Content) {
		path := prefix
		if node.Kind == yaml.MappingNode && i%2 == 1 {
			path = strings.TrimPrefix(prefix+"."+node.Content[i-1].Value, ".")
		}
		if child.Kind == yaml.AliasNode && child.Alias.Kind == yaml.ScalarNode {
			*child = yaml.Node{Kind: yaml.ScalarNode, Value: child.Alias.Value, Style: child.Alias.Style}
		}
		if child.Kind == yaml.ScalarNode && (node.Kind != yaml.MappingNode || i%2 == 1) {
			visit(path, child)
		}
		walk(child, path, visit)
	}
}

// Set gives a key, such as kafka.sasl.username, its value. The value may hold references.
func (c *Connections) Set(path, value string) {
	*c.node(path) = yaml.Node{Kind: yaml.ScalarNode, Tag: "!!str", Value: c.mask(value)}
}

// Default is Set for a key that has neither a value nor a twin that ends in _file.
func (c *Connections) Default(path, value string) {
	if !c.has(path) && !c.has(path+"_file") {
		c.Set(path, value)
	}
}

// Enable turns on a section such as kafka.tls.
func (c *Connections) Enable(path string) {
	if node := c.node(path); node.Kind != yaml.MappingNode {
		*node = yaml.Node{Kind: yaml.ScalarNode, Value: "true"}
	}
}

func (c *Connections) has(path string) (found bool) {
	walk(c.root, "", func(at string, _ *yaml.Node) { found = found || at == path })
	return found
}

// node returns the value at a path, which it makes where there is none.
func (c *Connections) node(path string) *yaml.Node {
	node := c.root
	for key := range strings.SplitSeq(path, ".") {
		if node.Kind != yaml.MappingNode {
			*node = yaml.Node{Kind: yaml.MappingNode}
		}
		i := 0
		for i < len(node.Content) && node.Content[i].Value != key {
			i += 2
		}
		if i == len(node.Content) {
			node.Content = append(node.Content, &yaml.Node{Kind: yaml.ScalarNode, Value: key}, &yaml.Node{Kind: yaml.ScalarNode})
		}
		node = node.Content[i+1]
	}
	return node
}

func (c *Connections) text() (string, error) {
	var text strings.Builder
	encoder := yaml.NewEncoder(&text)
	encoder.SetIndent(2)
	err := cmp.Or(encoder.Encode(c.root), encoder.Close())
	return c.unmask(text.String()), err
}

// Load returns the settings as the service would read them, with a monitor of that name and topic.
func (c *Connections) Load(name, topic string) (*config.Config, error) {
	text, err := c.text()
	if err != nil {
		return nil, err
	}
	text += fmt.Sprintf("monitors: [{name: %s, input: {topic: %s}}]\n", scalar(name), scalar(topic))
	loaded, err := config.Parse("settings", []byte(text), "")
	if err != nil { // its line numbers are those of a text that nobody has seen
		return nil, errors.New(regexp.MustCompile(`(?m)^settings(:\d+)*: *`).ReplaceAllString(err.Error(), ""))
	}
	return loaded, nil
}

var (
	secretKey = regexp.MustCompile(`(password|\.token|client_secret)$|\.headers\.`)
	// Any header may hold a gateway's key, but for those that name Confluent's resources.
	publicHeader = regexp.MustCompile(`(?i)\.(target-sr-cluster|confluent-identity-pool-id)$`)
	// The last @ ends a login, whatever the password holds.
	login = regexp.MustCompile(`^([\w+]+://)([^:]*)(?::(.*))?@([^@]*)$`)
)

// Publish returns the sections with a reference in place of each secret, and the variables that it has
// brought in. After it, Load needs those variables.
func (c *Connections) Publish() (text string, variables []string, err error) {
	logins := map[string]string{}
	walk(c.root, "", func(path string, value *yaml.Node) {
		if !strings.HasSuffix(path, "url") && !strings.HasSuffix(path, "urls") {
			return
		}
		value.Value = marker.ReplaceAllStringFunc(value.Value, func(found string) string {
			if strings.Contains(c.unmask(found), "@") {
				return c.withoutDefault(found)
			}
			return found
		})
		section, user, secret := path[:max(strings.LastIndex(path, "."), 0)], ".username", ".password"
		if strings.HasSuffix(path, ".token_url") {
			user, secret = ".client_id", ".client_secret"
		}
		addresses := []string{value.Value}
		if strings.HasSuffix(path, "urls") {
			addresses = strings.Split(value.Value, ",")
		}
		for i, address := range addresses {
			if parts := login.FindStringSubmatch(strings.TrimSpace(address)); parts != nil && parts[3] != "" && marker.FindString(parts[3]) != parts[3] {
				name, _ := url.PathUnescape(parts[2]) // Load has refused a wrong escape
				addresses[i] = parts[1] + parts[4]
				logins[section+user] = c.unmask(name)
				logins[section+secret] = "in the URL"
			} else if parts != nil {
				addresses[i] = parts[1] + parts[2] + strings.TrimSuffix(":"+c.withoutDefault(parts[3]), ":") + "@" + parts[4]
			}
		}
		value.Value = strings.Join(addresses, ",")
	})
	for _, path := range slices.Backward(slices.Sorted(maps.Keys(logins))) {
		if logins[path] != "" {
			c.Default(path, logins[path])
		}
	}
	walk(c.root, "", func(path string, value *yaml.Node) {
		if !secretKey.MatchString(path) || publicHeader.MatchString(path) || value.Value == "" {
			return
		}
		if marker.FindString(value.Value) == value.Value && c.unmask(value.Value) != "$${" {
			value.Value = c.withoutDefault(value.Value)
			return
		}
		key := strings.ReplaceAll(path, "<<.", "") // a merge is no part of a key's name
		name := strings.ToUpper(strings.NewReplacer(".sasl.", "_", ".", "_", "-", "_").Replace(key))
		variables = append(variables, name)
		*value = yaml.Node{Kind: yaml.ScalarNode, Value: c.mask("${" + name + "}")}
	})
	text, err = c.text()
	return text, variables, err
}

// withoutDefault turns the marker of ${NAME:-secret} into one of ${NAME}.
func (c *Connections) withoutDefault(masked string) string {
	if name, fallback, _ := strings.Cut(c.unmask(masked), ":-"); len(fallback) > len("}") {
		return c.mask(name + "}")
	}
	return masked
}

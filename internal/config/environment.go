package config

import (
	"errors"
	"fmt"
	"os"
	"regexp"
	"strconv"

	"go.yaml.in/yaml/v3"
)

var (
	// reference matches ${NAME} and ${NAME:-default}, and the $${ and ${ that begin neither.
	reference = regexp.MustCompile(`\$\$\{|\$\{(?:([A-Za-z_]\w*)(:-[^{}\n]*)?\})?`)
	marker    = regexp.MustCompile("\uE000(\\d+)\uE001") // of private-use characters
)

// mask puts a marker in place of each reference. YAML would take the braces of [${A}, ${B}] for its own.
func mask(text string) (masked string, references []string) {
	masked = reference.ReplaceAllStringFunc(text, func(found string) string {
		references = append(references, found)
		return fmt.Sprintf("\uE000%d\uE001", len(references)-1)
	})
	return masked, references
}

// unmask puts the references back, still unexpanded.
func unmask(node *yaml.Node, references []string) {
	node.Value = marker.ReplaceAllStringFunc(node.Value, func(found string) string {
		if i, err := strconv.Atoi(marker.FindStringSubmatch(found)[1]); err == nil && i < len(references) {
			return references[i]
		}
		return found
	})
	for _, child := range node.Content {
		unmask(child, references)
	}
}

// expand reads the environment into one parsed value. What a variable holds is therefore never
// taken for YAML, nor for another reference.
func expand(value string) (string, error) {
	var err error
	value = reference.ReplaceAllStringFunc(value, func(found string) string {
		parts := reference.FindStringSubmatch(found)
		name, fallback := parts[1], parts[2]
		text, set := os.LookupEnv(name)
		switch {
		case found == "$${":
			return "${"
		case name == "":
			err = errors.New("has a ${ that is neither ${NAME} nor ${NAME:-default}; write $${ for the characters themselves")
		case text == "" && fallback != "":
			return fallback[len(":-"):]
		case !set:
			err = fmt.Errorf("needs the environment variable %s, which is not set; set it, or write ${%[1]s:-default}", name)
		}
		return text
	})
	return value, err
}

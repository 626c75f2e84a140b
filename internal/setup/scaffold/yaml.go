package scaffold

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

const lineWidth = 100

// writer writes YAML with a comment above each key.
type writer struct {
	strings.Builder
	indent int
}

func (w *writer) comment(text string) {
	prefix := strings.Repeat(" ", w.indent) + "#"
	line := prefix
	// A field's name may hold what would end the comment, or what YAML forbids.
	for word := range strings.FieldsFuncSeq(text, func(r rune) bool { return r == ' ' || !strconv.IsPrint(r) }) {
		if len(line)+1+len(word) > lineWidth && line != prefix {
			w.WriteString(line + "\n")
			line = prefix
		}
		line += " " + word
	}
	if line != prefix {
		w.WriteString(line + "\n")
	}
}

func (w *writer) key(key, value, comment string) {
	w.comment(comment)
	w.WriteString(strings.TrimRight(fmt.Sprintf("%*s%s: %s", w.indent, "", key, value), " ") + "\n")
}

func (w *writer) optional(key, value string, wanted bool) {
	if wanted {
		w.key(key, value, "")
	}
}

// list returns a flow sequence, on several lines where it is long.
func (w *writer) list(items []string) string {
	var text strings.Builder
	width := w.indent + len("values: [")
	for i, item := range items {
		item = scalar(item)
		if i > 0 && width+len(item)+3 > lineWidth {
			text.WriteString(",\n" + strings.Repeat(" ", w.indent+2))
			width = w.indent
		} else if i > 0 {
			text.WriteString(", ")
		}
		text.WriteString(item)
		width += len(item) + 2
	}
	return "[" + text.String() + "]"
}

var (
	plain    = regexp.MustCompile(`^[A-Za-z_/][\w./-]*$`)
	reserved = regexp.MustCompile(`^(?i:null|true|false|yes|no|on|off)$`)
)

// scalar spells text so that the configuration reads it back unchanged. Above all, a field called
// ${HOME} must not come to read the environment.
func scalar(text string) string {
	if plain.MatchString(text) && !reserved.MatchString(text) {
		return text
	}
	return strconv.Quote(strings.ReplaceAll(text, "${", "$${"))
}

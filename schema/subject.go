package schema

import (
	"cmp"
	"regexp"
	"strings"

	"github.com/shiftwatch-stream/shiftwatch/internal/config/setting"
)

// subject is a name in a registry. Confluent's writes one in the context .prod as :.prod:NAME.
type subject struct {
	context string // with its dot; empty where none is named
	name    string // empty for the whole context
}

const defaultContext = "."

func parseSubject(text string) subject {
	if !strings.HasPrefix(text, ":.") {
		return subject{name: text}
	}
	context, name, _ := strings.Cut(text[1:], ":")
	return subject{context, name}
}

// String returns the subject as a registry takes it. One that has no contexts would not know the default's name.
func (s subject) String() string {
	if s.context == "" || s.context == defaultContext {
		return s.name
	}
	return ":" + s.context + ":" + s.name
}

// within puts a subject that names no context in the given one.
func (s subject) within(context string) subject { return subject{cmp.Or(s.context, context), s.name} }

// searched ends a sentence that says that a schema is not in the registry.
func (s subject) searched() string {
	switch {
	case s.context != "":
		return "'s context " + s.context
	case s.name != "":
		return ", under subject " + s.name + " or in its default context"
	}
	return ""
}

// subjects returns those of the records' values and keys.
func (in Input) subjects() (value, key subject) {
	value = parseSubject(in.Subject)
	key = parseSubject(in.KeySubject).within(value.context)
	if in.Topic != "" {
		value.name = cmp.Or(value.name, subjectOf(in.Topic))
		key.name = cmp.Or(key.name, in.Topic+"-key")
	}
	return value, key
}

// A name that begins with a dot or a colon is a context that was written wrongly.
var subjectForm = regexp.MustCompile(`^(:\.[\w.-]*:)?([^.:\pC][^\pC]*)?$`)

func checkSubject(key, text string) error {
	if !subjectForm.MatchString(text) {
		return setting.Errorf(key, `is %q; write a subject as orders-value, a context as ":.prod:", or both as ":.prod:orders-value"`, text)
	}
	return nil
}

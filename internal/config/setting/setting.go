// Package setting reports a wrong setting by its key, so that the configuration file can point at
// its line.
package setting

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// Error says what is wrong with one setting.
type Error struct {
	Key     string // as in the configuration file, such as "change.shift"
	Problem string // continues the sentence that the key begins
	Cause   error  // for errors.Is; may be nil
}

func (e *Error) Error() string { return e.Key + " " + e.Problem }

func (e *Error) Unwrap() error { return e.Cause }

// Errorf returns an Error for the key.
func Errorf(key, format string, args ...any) error {
	return &Error{Key: key, Problem: fmt.Sprintf(format, args...)}
}

// OneOf returns an Error unless value is among the choices.
func OneOf[S ~string](key string, value S, choices ...S) error {
	if slices.Contains(choices, value) {
		return nil
	}
	names := make([]string, len(choices))
	for i, choice := range choices {
		names[i] = string(choice)
	}
	return Errorf(key, "is %q; use one of %s", value, strings.Join(names, ", "))
}

// In puts the section's name before the key of an Error. Other errors, and nil, pass unchanged.
func In(section string, err error) error {
	if wrong, ok := errors.AsType[*Error](err); ok {
		return &Error{Key: section + "." + wrong.Key, Problem: wrong.Problem, Cause: wrong.Cause}
	}
	return err
}

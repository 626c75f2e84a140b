// Package json reads the wanted fields of a JSON document in one pass, and checks the rest.
//
// It accepts what encoding/json does, up to field.MaxDepth, and also NaN, Infinity and -Infinity:
// Python writes those, and the record's other values are still good.
package json

import (
	"fmt"
	"strconv"

	"github.com/shiftwatch-stream/shiftwatch/schema/internal/field"
)

// A scanner's methods take the position of a token, and return the position after it. A failure at
// position i is returned as ^i, which is negative.
type scanner struct {
	row   *field.Row
	depth int
	limit error // set where the failure is not one of syntax

	logical *logical // of the object or array being read
}

// read puts the fields that root wants into row.
func read(data []byte, root *field.Node, t *logical, row *field.Row) error {
	s := scanner{row: row}
	i := space(data, 0)
	if t == nil {
		i = s.value(data, i, root)
	} else {
		i = s.typed(data, i, root, t)
	}
	if i >= 0 {
		i = space(data, i)
		if i == len(data) {
			return row.Err()
		}
		i = ^i
	}
	i = ^i
	switch {
	case s.limit != nil:
		return s.limit
	case i >= len(data):
		return fmt.Errorf("it is cut off after %d bytes", len(data))
	}
	return fmt.Errorf("%q is out of place at byte %d", data[i:i+1], i)
}

func space(data []byte, i int) int {
	for i < len(data) && data[i] <= ' ' && (data[i] == ' ' || data[i] == '\n' || data[i] == '\t' || data[i] == '\r') {
		i++
	}
	return i
}

func (s *scanner) value(data []byte, i int, n *field.Node) int {
	if i >= len(data) {
		return ^i
	}
	switch c := data[i]; {
	case c == '"':
		end := plain(data, i+1)
		text := data[i+1 : end]
		if end == len(data) || data[end] != '"' {
			text, end = s.escaped(data, i+1, n != nil)
			if end < 0 {
				return end
			}
		}
		if n != nil {
			s.row.Put(n, field.String).Text = text
		}
		return end + 1
	case c-'0' <= 9 || c == '-' || c == 'N' || c == 'I':
		end := number(data, i)
		if n != nil && end >= 0 {
			s.row.Put(n, field.Digits).Text = data[i:end]
		}
		return end
	case c == '{' || c == '[':
		s.depth++
		if s.depth > field.MaxDepth {
			s.limit = field.ErrDeep
			return ^i
		}
		if c == '{' {
			i = s.object(data, i, n)
		} else {
			i = s.array(data, i, n)
		}
		s.depth--
		return i
	case c == 't':
		return s.constant(data, i, n, "true", field.Bool, 1)
	case c == 'f':
		return s.constant(data, i, n, "false", field.Bool, 0)
	}
	return s.constant(data, i, n, "null", field.Null, 0)
}

func (s *scanner) constant(data []byte, i int, n *field.Node, text string, kind field.Kind, value int64) int {
	if n != nil {
		s.row.Put(n, kind).Int = value
	}
	return word(data, i, text)
}

func (s *scanner) object(data []byte, i int, n *field.Node) int {
	if n != nil && s.depth > 1 {
		if end := s.putUntypedDecimal(data, i, n); end >= 0 {
			return end
		}
	}
	if n != nil {
		s.row.Open(n, field.Object)
	}
	i = space(data, i+1)
	if i < len(data) && data[i] == '}' {
		return i + 1
	}
	for {
		if i >= len(data) || data[i] != '"' {
			return ^i
		}
		end := plain(data, i+1)
		name := data[i+1 : end]
		if end == len(data) || data[end] != '"' {
			name, end = s.escaped(data, i+1, n != nil)
			if end < 0 {
				return end
			}
		}
		i = space(data, end+1)
		if i >= len(data) || data[i] != ':' {
			return ^i
		}
		i = space(data, i+1)
		switch {
		case n == nil:
			i = s.value(data, i, nil)
		case n.Named || s.logical != nil:
			i = s.member(data, i, n, name)
		default:
			i = s.value(data, i, n.Edge(name))
		}
		if i < 0 {
			return i
		}
		i = space(data, i)
		if i < len(data) && data[i] == '}' {
			return i + 1
		}
		if i >= len(data) || data[i] != ',' {
			return ^i
		}
		i = space(data, i+1)
	}
}

func (s *scanner) member(data []byte, i int, parent *field.Node, name []byte) int {
	mark := s.row.Enter(name)
	if s.logical == nil {
		i = s.value(data, i, parent.Child(name))
	} else {
		i = s.typed(data, i, parent.Child(name), s.logical.child(name))
	}
	s.row.Leave(mark)
	return i
}

func (s *scanner) array(data []byte, i int, n *field.Node) int {
	if n != nil {
		s.row.Open(n, field.Array)
	}
	i = space(data, i+1)
	if i < len(data) && data[i] == ']' {
		return i + 1
	}
	for index := int64(0); ; index++ {
		switch {
		case n != nil && n.Each != nil:
			if !s.row.BeginPoint() {
				s.limit = field.ErrFull
				return ^i
			}
			i = s.typed(data, i, n.Each, s.logical.child(nil))
			s.row.EndPoint()
		case n != nil && n.Indexed:
			var digits [20]byte
			i = s.member(data, i, n, strconv.AppendInt(digits[:0], index, 10))
		default:
			i = s.value(data, i, nil)
		}
		if i < 0 {
			return i
		}
		i = space(data, i)
		if i < len(data) && data[i] == ']' {
			return i + 1
		}
		if i >= len(data) || data[i] != ',' {
			return ^i
		}
		i = space(data, i+1)
	}
}

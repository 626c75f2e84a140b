package json

import (
	"encoding/base64"
	"strconv"

	"github.com/shiftwatch-stream/shiftwatch/schema/internal/field"
	"github.com/shiftwatch-stream/shiftwatch/schema/internal/format/connect"
)

// logical is what a Connect schema says of a value, or of those inside it. It is nil where JSON says it all.
type logical struct {
	clock    connect.Clock
	decimal  bool
	scale    int
	ownScale bool // a VariableScaleDecimal

	fields map[string]*logical
	items  *logical // of an array or a map
}

func (t *logical) child(name []byte) *logical {
	switch {
	case t == nil:
		return nil
	case t.items != nil:
		return t.items
	}
	return t.fields[string(name)]
}

// typed is value, for one whose type is t. A value that does not fit its type is read as it stands.
func (s *scanner) typed(data []byte, i int, n *field.Node, t *logical) int {
	if t != nil && n != nil && i < len(data) {
		if end := s.putLogical(data, i, n, t); end >= 0 {
			return end
		}
	}
	outer := s.logical
	s.logical = t
	i = s.value(data, i, n)
	s.logical = outer
	return i
}

func (s *scanner) putLogical(data []byte, i int, n *field.Node, t *logical) int {
	v, end := field.Value{}, -1
	switch {
	case t.clock.Unit != 0:
		v = field.Value{Kind: t.clock.Kind, Unit: t.clock.Unit, Counted: true}
		v.Int, end = integer(data, i)
	case t.decimal:
		v, end = s.decimal(data, i, int64(t.scale))
	case t.ownScale:
		v, end = s.scaledDecimal(data, i, n)
	}
	if end >= 0 {
		*s.row.Put(n, v.Kind) = v
	}
	return end
}

func integer(data []byte, i int) (x int64, end int) {
	if i >= len(data) || data[i] != '-' && data[i]-'0' > 9 {
		return 0, -1
	}
	end = number(data, i)
	if end < 0 {
		return 0, end
	}
	x, err := strconv.ParseInt(string(data[i:end]), 10, 64)
	if err != nil {
		return 0, -1
	}
	return x, end
}

// decimal reads the base64 of a big-endian integer.
func (s *scanner) decimal(data []byte, i int, scale int64) (v field.Value, end int) {
	if i >= len(data) || data[i] != '"' {
		return v, -1
	}
	text, end := s.escaped(data, i+1, true)
	if end < 0 || len(text) == 0 {
		return v, -1
	}
	var room [32]byte
	unscaled, err := base64.StdEncoding.AppendDecode(room[:0], text)
	if err != nil {
		return v, -1
	}
	return field.EncodedDecimal(unscaled, scale, text), end + 1
}

// scaledDecimal reads {"scale": 2, "value": "DDQ="}, unless a path names one of the two.
func (s *scanner) scaledDecimal(data []byte, i int, n *field.Node) (v field.Value, end int) {
	i = word(data, i, "{")
	if i >= 0 {
		i = afterName(data, space(data, i), `"scale"`)
	}
	if i < 0 || n.Edge([]byte("scale")) != nil || n.Edge([]byte("value")) != nil {
		return v, -1
	}
	scale, i := integer(data, i)
	if i >= 0 {
		i = word(data, space(data, i), ",")
	}
	if i >= 0 {
		i = afterName(data, space(data, i), `"value"`)
	}
	if i >= 0 {
		v, i = s.decimal(data, i, scale)
	}
	if i < 0 {
		return v, -1
	}
	v.Kind = field.Float
	return v, word(data, space(data, i), "}")
}

// putUntypedDecimal reads a VariableScaleDecimal that has no schema, which its shape gives away. A value that may
// be a number in a string is left as that.
func (s *scanner) putUntypedDecimal(data []byte, i int, n *field.Node) int {
	v, end := s.scaledDecimal(data, i, n)
	if end < 0 {
		return end
	}
	text := field.Value{Kind: field.String, Text: v.Text}
	if _, numeric := text.Number(); numeric {
		return -1
	}
	*s.row.Put(n, v.Kind) = v
	return end
}

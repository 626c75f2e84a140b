package avro

import (
	"fmt"
	"strconv"
)

// Fingerprint returns the CRC-64-AVRO of the schema's Parsing Canonical Form, by which single-object
// framing names it.
func (s *Schema) Fingerprint() uint64 {
	const empty = 0xc15d213aa4d7a795
	sum := uint64(empty)
	for _, b := range s.canonical(nil, map[*Schema]bool{}) {
		sum ^= uint64(b)
		for range 8 {
			sum = sum>>1 ^ empty&-(sum&1)
		}
	}
	return sum
}

func (s *Schema) canonical(dst []byte, seen map[*Schema]bool) []byte {
	if s.name != "" {
		if seen[s] {
			return strconv.AppendQuote(dst, s.name)
		}
		seen[s] = true
		dst = fmt.Appendf(dst, `{"name":%q,"type":%q,`, s.name, kindNames[s.kind])
	}
	switch s.kind {
	case kindFixed:
		return fmt.Appendf(dst, `"size":%d}`, s.size)
	case kindEnum:
		dst = append(dst, `"symbols":[`...)
		for i, symbol := range s.symbols {
			dst = fmt.Appendf(comma(dst, i), "%q", symbol)
		}
		return append(dst, "]}"...)
	case kindRecord:
		dst = append(dst, `"fields":[`...)
		for i, m := range s.members {
			dst = fmt.Appendf(comma(dst, i), `{"name":%q,"type":`, m.name)
			dst = append(m.schema.canonical(dst, seen), '}')
		}
		return append(dst, "]}"...)
	case kindUnion:
		dst = append(dst, '[')
		for i, m := range s.members {
			dst = m.schema.canonical(comma(dst, i), seen)
		}
		return append(dst, ']')
	case kindArray:
		return append(s.items.canonical(append(dst, `{"type":"array","items":`...), seen), '}')
	case kindMap:
		return append(s.items.canonical(append(dst, `{"type":"map","values":`...), seen), '}')
	default:
		return strconv.AppendQuote(dst, kindNames[s.kind])
	}
}

func comma(dst []byte, i int) []byte {
	if i > 0 {
		return append(dst, ',')
	}
	return dst
}

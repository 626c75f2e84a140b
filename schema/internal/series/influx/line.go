package influx

import (
	"bytes"

	"github.com/shiftwatch-stream/shiftwatch/schema/internal/series"
)

// parser reads one line: measurement[,tag=value]... field=value[,field=value]... [time]
type parser struct {
	text        []byte // from the line's start; a string may hold newlines, so its end is not known
	i           int
	unescaped   []byte
	measurement series.Measurement
}

// fault is what is wrong with a line, or the zero fault.
type fault struct {
	reason series.Reason
	what   string
}

// place is a set of the places in a line where a byte is special.
type place uint8

const (
	inMeasurement place = 1 << iota
	inKey
	inTagValue
	inValue
	inName = inMeasurement | inKey | inTagValue
)

// ends says where each byte ends a word. A backslash may take that meaning from the next.
var ends = [256]place{
	',': inName | inValue, ' ': inName | inValue, '\n': inName | inValue, '\r': inName | inValue,
	'=': inKey, '\\': inName,
}

// escapes reports whether a backslash before this byte is an escape, and not itself.
func escapes(c byte, in place) bool { return c == ',' || c == ' ' || c == '=' && in != inMeasurement }

// nameEnd returns where the word that starts at i ends.
func nameEnd(text []byte, i int, in place) int {
	for ; i < len(text); i++ {
		switch c := text[i]; {
		case ends[c]&in == 0:
		case c != '\\':
			return i
		case i+1 < len(text) && escapes(text[i+1], in):
			i++
		}
	}
	return i
}

func (p *parser) word(in place) []byte {
	start := p.i
	p.i = nameEnd(p.text, start, in)
	word := p.text[start:p.i]
	if in == inValue || bytes.IndexByte(word, '\\') < 0 {
		return word
	}
	start = len(p.unescaped)
	for i, c := range word {
		if c != '\\' || i+1 == len(word) || !escapes(word[i+1], in) {
			p.unescaped = append(p.unescaped, c)
		}
	}
	return p.unescaped[start:]
}

func (p *parser) take(c byte) bool {
	found := p.i < len(p.text) && p.text[p.i] == c
	if found {
		p.i++
	}
	return found
}

func (p *parser) skipSpace() {
	for p.i < len(p.text) && (p.text[p.i] == ' ' || p.text[p.i] == '\t' || p.text[p.i] == '\r') {
		p.i++
	}
}

// parse fills p.measurement from the text's first line, and leaves p.i after it.
func (p *parser) parse(text []byte) fault {
	p.text, p.i, p.unescaped = text, 0, p.unescaped[:0]
	m := &p.measurement
	m.Reset()
	p.skipSpace()
	m.Name = p.word(inMeasurement)
	if len(m.Name) == 0 {
		return fault{series.Garbled, "it has no measurement"}
	}
	for p.take(',') {
		name := p.word(inKey)
		if len(name) == 0 || !p.take('=') {
			return fault{series.Garbled, "a tag is not name=value"}
		}
		m.Tags = series.AppendLabel(m.Tags, name, p.word(inTagValue))
	}
	p.skipSpace()
	for more := true; more; more = p.take(',') {
		if f := p.field(); f.reason != "" {
			return f
		}
	}
	return p.time()
}

func (p *parser) field() fault {
	name := p.word(inKey)
	if len(name) == 0 || !p.take('=') {
		return fault{series.Garbled, "it lacks a field, or one is not name=value"}
	}
	if p.take('"') {
		return p.skipString()
	}
	value, ok := number(p.word(inValue))
	if !ok {
		return fault{series.NotANumber, "a field is not a number, a boolean or a string in quotes"}
	}
	p.measurement.Add(name, value)
	return fault{}
}

func (p *parser) skipString() fault {
	for p.i < len(p.text) && p.text[p.i] != '"' {
		p.take('\\')
		p.i = min(p.i+1, len(p.text))
	}
	if !p.take('"') || p.i < len(p.text) && ends[p.text[p.i]]&inValue == 0 {
		return fault{series.Garbled, "a string has no end"}
	}
	return fault{}
}

func number(text []byte) (float64, bool) {
	switch string(text) {
	case "":
		return 0, false
	case "t", "T", "true", "True", "TRUE":
		return 1, true
	case "f", "F", "false", "False", "FALSE":
		return 0, true
	}
	if last := text[len(text)-1]; last == 'i' || last == 'u' {
		text = text[:len(text)-1]
	}
	return series.Number(text)
}

func (p *parser) time() fault {
	p.skipSpace()
	time := p.word(inValue)
	p.skipSpace()
	if !p.take('\n') && p.i < len(p.text) {
		return fault{series.Garbled, "there is more after its time"}
	}
	if len(time) == 0 {
		return fault{}
	}
	var err error
	p.measurement.Time, err = series.Time(time)
	if err != nil {
		return fault{series.BadTime, "its time is no epoch from 1678 to 2261"}
	}
	return fault{}
}

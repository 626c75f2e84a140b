package timestamp

import (
	"bytes"
	"encoding/binary"
	"math"
	"math/bits"
	"strconv"
)

// Scale returns n units of so many nanoseconds, and whether that fits an int64.
func Scale(n, unit int64) (int64, bool) {
	over, nanos := bits.Mul64(magnitude(n), uint64(unit))
	return n * unit, over == 0 && nanos <= math.MaxInt64
}

func magnitude(n int64) uint64 {
	if n < 0 {
		return -uint64(n)
	}
	return uint64(n)
}

// unitOf tells an epoch's unit by its size, which is right for every time from March 1973 on.
func (p *Parser) unitOf(n int64) int64 {
	switch size := magnitude(n); {
	case p.unit != 0:
		return p.unit
	case size < 1e11:
		return 1e9
	case size < 1e14:
		return 1e6
	case size < 1e17:
		return 1e3
	}
	return 1
}

// epoch reads a decimal number exactly: a float64 would lose the last digits of nanoseconds.
// It reports whether text is a number at all.
func (p *Parser) epoch(text []byte) (nanos int64, number bool, err error) {
	digits, negative := text, len(text) > 0 && text[0] == '-'
	if negative {
		digits = text[1:]
	}
	whole, i := Digits(digits, 0, 0)
	if i == 0 {
		return 0, false, nil
	}
	billionths, rest := fraction(digits[i:])
	if len(rest) > 0 {
		return p.scientific(text)
	}
	if i > 19 || whole > math.MaxInt64 {
		return 0, true, errRange
	}
	unit := p.unitOf(int64(whole))
	nanos, ok := Scale(int64(whole), unit)
	nanos += int64(billionths) * unit / 1e9
	if !ok || nanos < 0 {
		return 0, true, errRange
	}
	if negative {
		nanos = -nanos
	}
	return nanos, true, nil
}

// scientific reads an epoch such as 1.7e9, which is how some JSON writers print a large float.
func (p *Parser) scientific(text []byte) (nanos int64, number bool, err error) {
	if !bytes.ContainsAny(text, "eE") || bytes.ContainsAny(text, "xX_") {
		return 0, false, nil
	}
	f, err := strconv.ParseFloat(string(text), 64)
	if err != nil {
		return 0, false, nil
	}
	return p.epoch(strconv.AppendFloat(nil, f, 'f', -1, 64))
}

// Digits appends to n the decimal digits of text from i on, and returns where they end. Past 19
// digits in all, n may have wrapped.
func Digits(text []byte, i int, n uint64) (uint64, int) {
	for ; len(text)-i >= 8; i += 8 {
		w := binary.LittleEndian.Uint64(text[i:]) ^ 0x3030303030303030
		if (w|(w+0x7676767676767676))&0x8080808080808080 != 0 {
			break
		}
		// Join eight digits into pairs, fours and one number.
		w = (w*10 + w>>8) & 0x00ff00ff00ff00ff
		w = (w*100 + w>>16) & 0x0000ffff0000ffff
		n = n*1e8 + (w*1e4+w>>32)&0xffffffff
	}
	for ; i < len(text) && isDigit(text[i]); i++ {
		n = n*10 + uint64(text[i]-'0')
	}
	return n, i
}

// fraction reads a leading ".123" as billionths, and drops finer digits.
func fraction(text []byte) (billionths int, rest []byte) {
	if len(text) < 2 || text[0] != '.' || !isDigit(text[1]) {
		return 0, text
	}
	return decimals(text[1:])
}

func decimals(text []byte) (billionths int, rest []byte) {
	i := 0
	for ; i < len(text) && isDigit(text[i]); i++ {
		if i < len(places) {
			billionths += int(text[i]-'0') * places[i]
		}
	}
	return billionths, text[i:]
}

var places = [...]int{1e8, 1e7, 1e6, 1e5, 1e4, 1e3, 100, 10, 1}

func isDigit(c byte) bool { return c-'0' <= 9 }

package datafile

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

var (
	errMissing   = errors.New("stands for no value")
	errNotFinite = errors.New("is not a finite number")
	errNotNumber = errors.New("is not a number")
)

// notation is how one column writes its numbers.
type notation struct {
	decimal byte   // '.' or ','; the other one groups thousands
	unit    string // such as % or ms. A cell in another unit of the same kind is converted to it.
	mixed   bool   // the column has several units, so a bare number could be in any

	converted func() // may be nil
}

func (n *notation) parse(cell []byte) (float64, error) {
	v, plain := plainNumber(cell, n.decimal)
	if plain && !n.mixed {
		return v, nil
	}
	v, unit, err := numberWithUnit(cell, n.decimal)
	switch {
	case err != nil || unit == n.unit || unit == "" && (!n.mixed || v == 0):
		return v, err
	case unit == "":
		return 0, errors.New("has no unit, in a column that has several")
	}
	v, ok := convert(v, unit, n.unit)
	if !ok {
		return 0, fmt.Errorf("%w in %s", errNotNumber, cmp.Or(n.unit, "the column's way, which has no unit"))
	}
	if n.converted != nil {
		n.converted()
	}
	return v, nil
}

func numberWithUnit(cell []byte, decimal byte) (v float64, unit string, err error) {
	if decimal == '.' && !bytes.ContainsAny(cell, "_xX ") {
		if v, err := strconv.ParseFloat(string(cell), 64); err == nil && v-v == 0 {
			return v, "", nil
		}
	}
	return spelledNumber(string(cell), decimal)
}

// plainNumber reads up to 15 digits with a decimal mark. They and the power of ten are exact in a
// float64, so the one division rounds as strconv does.
func plainNumber(cell []byte, decimal byte) (float64, bool) {
	sign := 1.0
	if len(cell) > 0 && cell[0] == '-' {
		sign, cell = -1, cell[1:]
	}
	if len(cell) > len(powersOfTen) {
		return 0, false
	}
	var whole int64
	digits, places := len(cell), 0
	for i, c := range cell {
		switch {
		case c-'0' <= 9:
			whole = whole*10 + int64(c-'0')
		case c == decimal && digits == len(cell):
			digits, places = digits-1, len(cell)-i-1
		default:
			return 0, false
		}
	}
	return sign * float64(whole) / powersOfTen[places], digits > 0 && digits <= 15
}

var powersOfTen = [...]float64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15}

// missing reports whether a cell is empty, or one of the usual ways to write that.
func missing(cell string) bool {
	if len(cell) > 6 || cell != "" && cell[0]-'0' <= 9 {
		return false
	}
	return slices.Contains([]string{"", "na", "n/a", "#n/a", "<na>", "null", "none", "nil", "-", "--", "–", "—", "?", ".", `\n`}, strings.ToLower(cell))
}

// spelledNumber reads a number as spreadsheets display it: (1,234.50), 12,5 %, $3, −7 or 7-.
func spelledNumber(cell string, decimal byte) (v float64, unit string, err error) {
	if missing(cell) {
		return 0, "", errMissing
	}
	text, _, err := asUTF8([]byte(cell))
	if err != nil {
		return 0, "", errNotNumber
	}
	// NFKC gives plain digits for full-width ones and a plain space for no-break ones. It would also make 10² into 102.
	s := string(text)
	if !strings.ContainsFunc(s, func(r rune) bool { return unicode.Is(unicode.No, r) }) {
		s = norm.NFKC.String(s)
	}
	s = strings.ReplaceAll(strings.ReplaceAll(s, "−", "-"), "’", "'")
	switch strings.TrimLeft(strings.ToLower(s), "+-") {
	case "nan", "inf", "infinity", "∞":
		return 0, "", errNotFinite
	case "true":
		return 1, "", nil
	case "false":
		return 0, "", nil
	}

	sign, s := cutSign(s)
	rest := strings.TrimLeftFunc(s, func(r rune) bool { return unicode.Is(unicode.Sc, r) })
	unit, s = s[:len(s)-len(rest)], strings.TrimSpace(rest)
	if unit != "" && sign > 0 {
		sign, s = cutSign(s)
	}
	rest = strings.TrimRightFunc(s, func(r rune) bool {
		return unicode.IsLetter(r) || unicode.In(r, unicode.Sc, unicode.No) || strings.ContainsRune("%‰°/", r)
	})
	unit, s = unit+s[len(rest):], strings.TrimSpace(rest)
	rest = strings.TrimRightFunc(s, unicode.IsLetter)
	if multipliers[s[len(rest):]] > 0 { // as in 1.2K req/s
		unit, s = s[len(rest):]+" "+unit, strings.TrimSpace(rest)
	}

	s, ok := ungroup(s, decimal)
	if !ok || strings.Trim(s, "0123456789.eE+-") != "" || s[0] == '-' || s[0] == '+' {
		return 0, "", errNotNumber
	}
	v, err = strconv.ParseFloat(s, 64)
	if math.IsInf(v, 0) {
		return 0, "", errNotFinite
	} else if err != nil {
		return 0, "", errNotNumber
	}
	return sign * v, unit, nil
}

func cutSign(s string) (sign float64, rest string) {
	switch last := len(s) - 1; {
	case last < 1:
	case s[0] == '(' && s[last] == ')':
		return -1, s[1:last]
	case s[0] == '-':
		return -1, s[1:]
	case s[0] == '+':
		return 1, s[1:]
	case s[last] == '-':
		return -1, s[:last]
	}
	return 1, s
}

// ungroup drops the marks between thousands, which must stand where such marks do, and makes the decimal mark a point.
func ungroup(s string, decimal byte) (string, bool) {
	whole, fraction, cut := strings.Cut(s, string(decimal))
	if i := strings.IndexAny(whole, ".,' "); i >= 0 {
		groups := strings.Split(whole, whole[i:i+1])
		if i == 0 || i > 3 || whole[0] == '0' {
			return "", false
		}
		for j, group := range groups[1:] {
			lakh := len(group) == 2 && whole[i] == ',' && j < len(groups)-2
			if len(group) != 3 && !lakh || !allDigits(group) {
				return "", false
			}
		}
		whole = strings.Join(groups, "")
	}
	if cut {
		whole += "." + fraction
	}
	return whole, whole != ""
}

func allDigits(s string) bool {
	for i := range len(s) {
		if s[i]-'0' > 9 {
			return false
		}
	}
	return s != ""
}

package datafile

import (
	"errors"
	"math"
	"slices"
	"strings"

	"github.com/shiftwatch-stream/shiftwatch/internal/setup/clue"
)

// profile counts what the sampled cells of one column hold.
type profile struct {
	name   string
	index  int
	filled int

	numbers   int // NaN and infinities included
	fractions int // of the numbers
	codes     int // digits with a leading zero, such as 007
	epochs    int // of the numbers: those that could be a time of this century
	booleans  int
	dates     int // an estimate
	clocks    int // times of day
	words     int

	marks     [2]int     // numbers that can be read only with a decimal point, and only with a decimal comma
	ambiguous *sampleRow // has a number, such as 1,234, that the two read differently
	bare      int        // numbers with no mark
	units     unitCounts
	sizes     map[float64]bool // the first few different numbers that have a unit
}

func (p *profile) numeric() bool {
	return p.filled > 0 && 2*p.numbers >= p.filled && 4*p.codes < p.filled
}
func (p *profile) whole() bool   { return p.numeric() && p.fractions == 0 }
func (p *profile) dated() bool   { return 2*p.dates > p.filled }
func (p *profile) boolean() bool { return 2*p.booleans > p.filled }

func (s *sample) profile(column int, c *clock) *profile {
	p := &profile{name: s.names[column], index: column, units: unitCounts{}, sizes: map[float64]bool{}}
	var texts []string
	note := func(cell string, row *sampleRow) {
		if missing(cell) {
			return
		}
		p.filled++
		if !p.noteNumber(cell, row) {
			texts = append(texts, cell)
		}
	}
	for i := range s.rows {
		note(s.rows[i].cell(column), &s.rows[i])
	}
	if p.filled == 0 && s.firsts != nil {
		note(s.firsts[column], nil)
	}
	// Trying every spelling of a date is slow, and a hundred cells tell.
	stride := len(texts)/100 + 1
	for i := 0; i < len(texts); i += stride {
		weight := min(stride, len(texts)-i)
		if c.isDate(texts[i]) {
			p.dates += weight
		} else if _, ok := clock24(texts[i]); ok {
			p.clocks += weight
		}
		p.words += weight * (1 + strings.Count(texts[i], " "))
	}
	// 1a, 2b and 3c are names, though each could be a number with a unit.
	if !knownUnits(p.units) {
		p.numbers -= p.strayUnits()
	}
	return p
}

// manySizes is more than a column of names such as 1h, 6h and 1d has.
const manySizes = 10

// strayUnits counts the numbers whose unit is not that of most, nor one that it changes to with size.
func (p *profile) strayUnits() (stray int) {
	var kin unitCounts
	if p.fractions > 0 || len(p.sizes) == manySizes {
		kin = p.units.inFamily()
	}
	for unit, n := range p.units {
		if unit != "" && 2*n <= p.numbers && (len(kin) < 2 || kin[unit] == 0) {
			stray += n
		}
	}
	return stray
}

// knownUnits reports whether the units are those of sizes or durations, which mark a column of values even when mixed.
func knownUnits(units unitCounts) bool {
	for unit := range units {
		if unit != "" && !unitCell.MatchString(unit) {
			return false
		}
	}
	return true
}

func (p *profile) noteNumber(cell string, row *sampleRow) bool {
	v, plain := plainNumber([]byte(cell), '.')
	point := strings.IndexByte(cell, '.')
	var unit string
	switch {
	case plain && point < 0:
		p.bare++
		if len(cell) > 1 && cell[0] == '0' {
			p.codes++
		}
	case plain && (len(cell)-point != 4 || cell[0] == '0'):
		p.marks[0]++
	case strings.EqualFold(cell, "true") || strings.EqualFold(cell, "false"):
		p.booleans++
		return true
	case cell[0] >= 'A' && cell[0] <= 'z' && len(cell) > len("infinity"):
		return false
	default:
		byPoint, pointUnit, pointErr := spelledNumber(cell, '.')
		byComma, commaUnit, commaErr := spelledNumber(cell, ',')
		v, unit = byPoint, pointUnit
		switch {
		case errors.Is(pointErr, errNotFinite):
		case pointErr != nil && commaErr != nil:
			return false
		case pointErr != nil:
			v, unit = byComma, commaUnit
			p.marks[1]++
		case commaErr != nil:
			p.marks[0]++
		case byPoint != byComma && p.ambiguous == nil:
			p.ambiguous = row
		}
	}
	if unit != "" || v != 0 {
		p.units[unit]++
	}
	if unit != "" && len(p.sizes) < manySizes {
		p.sizes[v] = true
	}
	p.numbers++
	if v != math.Trunc(v) || math.Abs(v) >= 1<<63 {
		p.fractions++
	}
	for _, perSecond := range [...]float64{1, 1e3, 1e6, 1e9} {
		if v >= 9.4e8*perSecond && v < 4.1e9*perSecond {
			p.epochs++
		}
	}
	return true
}

// inferNotations settles each value column's decimal mark: by the option, else by its own numbers, else by the other columns'.
func inferNotations(values []*profile, decimal string, delimiter byte) ([]notation, error) {
	var votes [2]int
	for _, p := range values {
		votes[0], votes[1] = votes[0]+p.marks[0], votes[1]+p.marks[1]
	}
	notations := make([]notation, len(values))
	for i, p := range values {
		n := notation{decimal: '.'}
		switch {
		case decimal != "":
			n.decimal = decimal[0]
		case p.marks[0] > p.marks[1]:
		case p.marks[1] > p.marks[0], votes[1] > 20*votes[0]:
			n.decimal = ','
		case votes[0] > 20*votes[1], p.ambiguous == nil:
		default:
			// 1.234 is taken at its word unless something speaks of thousands: a semicolon file, or a 987 beside it.
			cell := p.ambiguous.cell(p.index)
			if strings.Contains(cell, ",") || delimiter == ';' || delimiter != ',' && p.bare > 0 {
				return nil, usagef("%s: %s in column %s may have a decimal mark or a mark between thousands, and no other number settles it; "+
					"give --decimal . or --decimal ,", p.ambiguous.place(), excerpt(cell), excerpt(p.name))
			}
		}
		notations[i] = n
	}
	return notations, nil
}

// hasWord reports whether any word of the name is in the vocabulary, whose words are separated by spaces.
func hasWord(name, vocabulary string) bool {
	return slices.ContainsFunc(clue.Words(name), func(word string) bool { return among(word, vocabulary) })
}

// endsIn reports whether the name's last word is in the vocabulary.
func endsIn(name, vocabulary string) bool {
	w := clue.Words(name)
	return len(w) > 0 && among(w[len(w)-1], vocabulary)
}

// isCalled reports whether the whole name is in the vocabulary.
func isCalled(name, vocabulary string) bool {
	return among(strings.Join(clue.Words(name), ""), vocabulary)
}

func among(word, vocabulary string) bool {
	return word != "" && strings.Contains(" "+vocabulary+" ", " "+word+" ")
}

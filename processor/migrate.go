package processor

import (
	"fmt"
	"slices"

	"github.com/shiftwatch-stream/shiftwatch/internal/wire"
	"github.com/shiftwatch-stream/shiftwatch/processor/internal/row"
)

// storedPart describes one part of the rows in a checkpoint. The parts follow each other in the order listed.
type storedPart struct {
	name    string
	version int
	words   int
}

// stored lists the parts that the rows have.
func (l *layout) stored() (parts []storedPart) {
	for _, p := range l.parts {
		if p.words > 0 {
			parts = append(parts, storedPart{p.name, p.format().Version(), p.words})
		}
	}
	return parts
}

// migrator turns a checkpoint's rows into a worker's, part by part.
type migrator struct {
	to      *layout
	from    [partCount]partSource // by the worker's part; zero where the checkpoint lacks it
	words   int                   // of a stored row
	scratch []float64
}

// partSource is where a part lies in a stored row, and how it comes to its current version.
type partSource struct {
	storedPart
	start  int
	format wire.Format[[]float64]
}

// newMigrator matches the stored parts to the layout's. One that the monitor no longer needs is left behind.
func newMigrator(stored []storedPart, to *layout) (*migrator, error) {
	m := &migrator{to: to}
	for _, s := range stored {
		i := slices.IndexFunc(to.parts[:], func(p part) bool { return p.name == s.name })
		if i < 0 { // to go on without it would lose, at the next save, what a later release has learned
			return nil, fmt.Errorf("%w: its streams have a part %q, which this program does not know", ErrNewer, s.name)
		}
		if to.size(i) > 0 {
			if err := to.parts[i].check(s); err != nil {
				return nil, err
			}
			m.from[i] = partSource{s, m.words, to.parts[i].format()}
		}
		m.words += s.words
	}
	if m.from[partStream].words == 0 {
		return nil, wire.ErrGarbled
	}
	return m, nil
}

// check returns an error unless the stored part can be migrated.
func (p *part) check(s storedPart) error {
	if err := p.format().Check(s.version); err != nil {
		return err
	}
	if pending := p.migrations[s.version-1:]; len(pending) > 0 && s.words != pending[0].From {
		return p.mismatch(s.words, s.version, pending[0].From)
	}
	return nil
}

func (p *part) mismatch(words, version, want int) error {
	return fmt.Errorf("%w: part %q of its streams comes to %d words, where version %d has %d", wire.ErrMismatch, p.name, words, version, want)
}

// fill fills a row of zeros from the bytes of a stored one.
func (m *migrator) fill(r []float64, stored []byte) error {
	for i := range m.to.parts {
		p := &m.to.parts[i]
		if p.words == 0 {
			continue
		}
		words := m.migrated(&m.from[i], stored)
		switch {
		case len(words) == p.words:
			copy(m.to.part(r, i), words)
		case len(words) > 0 && !p.disposable:
			return p.mismatch(len(words), p.format().Version(), p.words)
		case p.empty != nil:
			p.empty(m.to.part(r, i))
		}
	}
	return nil
}

// migrated returns a part of a stored row at its current version, or nothing where the row lacks it.
// The words are valid until the next call.
func (m *migrator) migrated(from *partSource, stored []byte) []float64 {
	if from.words == 0 {
		return nil
	}
	m.scratch = slices.Grow(m.scratch[:0], from.words)[:from.words]
	copy(row.Bytes(m.scratch), stored[8*from.start:])
	from.format.Migrate(&m.scratch, from.version)
	return m.scratch
}

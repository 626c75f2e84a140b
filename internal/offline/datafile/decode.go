package datafile

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/shiftwatch-stream/shiftwatch/processor"
	"github.com/shiftwatch-stream/shiftwatch/schema"
)

// decodePass turns the records of one file into points. The service's own decoder reads them, so that a file and
// a topic cannot disagree.
type decodePass struct {
	*loader
	file    *file
	input   schema.Input
	decoder *schema.Decoder
	scope   *scope
	width   int // values in a full record

	// source returns the text that names a record's series, where a record has only one. It may be nil.
	source func(record []byte) []byte

	record schema.Record
	batch  processor.Batch
}

func (l *loader) newDecodePass(f *file, in schema.Input, width int) (*decodePass, error) {
	decoder, err := schema.NewDecoder(in, nil)
	if err != nil {
		return nil, usagef("%v", err)
	}
	p := &decodePass{loader: l, file: f, input: in, decoder: decoder, width: width}
	if in.DescribesItself() || len(in.Measures) > 0 {
		p.scope = l.streams.ownScope(in.Labels())
	} else {
		p.scope = l.scopeOf(f, in.Labels(), len(in.Stream))
	}
	return p, nil
}

// visit is a visitor.
func (p *decodePass) visit(value []byte, line int64, err error) error {
	p.batch.Truncate(0)
	p.record.Value = value
	if err == nil {
		err = p.decoder.Decode(p.meter.ctx, &p.record, &p.batch)
	}
	for i := range p.batch.Len() {
		if err := p.addObservation(p.batch.At(i), line); err != nil {
			return err
		}
	}
	if p.source != nil && p.batch.Len() > 0 {
		p.tails.ofSource(p.source(value)).addValue(p.file, p.batch.At(0).Time)
	}
	if err != nil {
		return p.skipRecord(line, err)
	}
	return nil
}

func (p *decodePass) addObservation(o processor.Observation, line int64) error {
	n, err := p.streams.number(p.scope, stream{o.Stream, o.Labels})
	if err != nil {
		return err
	}
	if len(o.Point) > 0 {
		detail, err := p.data.details.add(o.Point)
		if err != nil {
			return err
		}
		o.Paired = detail.asPaired()
	}
	p.scope.cover(o.Time)
	return p.add(p.file, n, o.Time, o.Value, o.Paired, line)
}

func (p *decodePass) skipRecord(line int64, why error) (err error) {
	fault, decoded := errors.AsType[*schema.Unreadable](why)
	if decoded {
		// One line of a report would stand for any number of lost points.
		if fault.Reason == "too_large" && (p.input.Points != "" || p.input.DescribesItself()) {
			return fmt.Errorf("line %d: %s; save fewer points a line", line, fault.Detail)
		}
		why = recordFault{fault}
	}
	p.skip(p.file, line, max(1, p.width-p.batch.Len()), why)
	whole := loss{time: unseen, file: p.file, line: line, why: why}
	placed := false
	if decoded {
		p.decoder.Losses(&p.record, fault, func(lost schema.Loss) {
			placed = lost.Timed && fault.Reason != "garbled"
			err = errors.Join(err, p.loseValue(lost, whole))
		})
	}
	if p.batch.Len() == 0 && !placed {
		p.loseRecord(whole)
	}
	return err
}

func (p *decodePass) loseValue(lost schema.Loss, l loss) error {
	n, err := p.streams.number(p.scope, stream{lost.Stream, lost.Labels})
	if err != nil {
		return err
	}
	if lost.Timed {
		l.time = lost.Time
	}
	p.tails.ofStream(n).addLoss(l, lost.Present)
	return nil
}

func (p *decodePass) loseRecord(l loss) {
	if fault, ok := errors.AsType[recordFault](l.why); ok && strings.HasSuffix(fault.Error(), " is NaN") {
		return
	}
	if p.source != nil && p.record.Value != nil {
		p.tails.ofSource(p.source(p.record.Value)).addLoss(l, false)
	}
	if !p.isRemark(p.record.Value) {
		p.file.rows.addLoss(l, false)
	}
}

// isRemark tells the lines that a tool prints after its records, such as how many there were.
func (p *decodePass) isRemark(record []byte) bool {
	switch {
	case len(record) == 0 || p.file.binary:
		return false
	case p.source != nil:
		return record[0] != '{' && !bytes.ContainsAny(record[len(record)-1:], "0123456789")
	}
	return record[0] != '{' && record[0] != '['
}

// finish notes which of the measures' fields and metrics the file had.
func (p *decodePass) finish() {
	if len(p.input.Measures) == 0 {
		return
	}
	unseen := p.decoder.Unseen()
	if p.measured {
		unseen = slices.DeleteFunc(unseen, func(name string) bool { return !slices.Contains(p.unmeasured, name) })
	}
	p.measured, p.unmeasured = true, unseen
}

// recordFault words the decoder's complaint as those about cells are worded.
type recordFault struct{ fault *schema.Unreadable }

func (r recordFault) Error() string { return r.fault.Detail }
func (r recordFault) Is(target error) bool {
	return target == errNotFinite && r.fault.Reason == "not_finite"
}

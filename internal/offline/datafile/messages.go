package datafile

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"
	"unicode/utf8"

	"github.com/klauspost/compress/zstd"

	"github.com/shiftwatch-stream/shiftwatch/schema"
)

const zstdMagic = "\x28\xb5\x2f\xfd"

// prefix reads the length that stands before each message of a file. Its size is 0 where the data holds none.
type prefix func(data []byte) (length uint64, size int)

// fourBytes is the prefix of the OpenTelemetry Collector's file exporter.
func fourBytes(data []byte) (uint64, int) {
	if len(data) < 4 {
		return 0, 0
	}
	return uint64(binary.BigEndian.Uint32(data)), 4
}

// varint is the prefix of Protobuf's writeDelimitedTo.
func varint(data []byte) (uint64, int) {
	length, size := binary.Uvarint(data)
	return length, max(size, 0)
}

// sampleBinary takes a file of one binary message, or of many with their lengths.
func (l *loader) sampleBinary(f *file, r *bufio.Reader) (taken bool, err error) {
	head, _ := r.Peek(shapeBytes)
	named := l.Format == "protobuf" || l.Format == "avro"
	if !named && (l.Format != "" && l.namedSeries() == "" || !hasControlByte(head) || wideEncoding(head[:min(len(head), 256)]) != nil) {
		return false, nil
	}
	if l.Schema != "" {
		return l.sampleMessages(f, r, named)
	} else if named {
		return false, usagef("Protobuf needs its schema; give the .proto file with --schema or input.schema")
	}
	name, lengths := binarySeries(head)
	if given := l.namedSeries(); given != "" && (name != "" || given == "otlp" || given == "remote-write") {
		name = given
	}
	if name == "" {
		return false, nil
	}
	f.binary = true
	return true, l.takeAsSeries(f, name, cutMessages(lengths))
}

func hasControlByte(head []byte) bool {
	return slices.ContainsFunc(head[:min(len(head), 256)], func(c byte) bool { return c < ' ' && c != '\t' && c != '\n' && c != '\r' })
}

func binarySeries(head []byte) (name string, lengths prefix) {
	for _, lengths := range []prefix{fourBytes, nil, varint} {
		first := head
		if lengths != nil {
			length, size := lengths(head)
			if size == 0 || length > maxBlock {
				continue
			}
			first = head[size:min(len(head), size+int(length))]
		}
		if bytes.HasPrefix(first, []byte(zstdMagic)) { // only the Collector compresses each message
			return "otlp", lengths
		}
		if name, _ := schema.Recognize(first); name == "otlp" || name == "remote-write" {
			return name, lengths
		}
	}
	return "", nil
}

// sampleMessages reads a file with the schema that the options give. A monitor's schema may be for its topic alone,
// so unless the format is named, a file that does not fit it is left for another format.
func (l *loader) sampleMessages(f *file, r *bufio.Reader, named bool) (taken bool, err error) {
	decoder, err := schema.NewDecoder(schema.Input{Schema: l.Schema, Message: l.Message, Points: l.Points}, nil)
	if err != nil {
		return false, usagef("%v", err)
	}
	head, _ := r.Peek(r.Size())
	whole := len(head) < r.Size()
	var format string
	unsound := func(message []byte) bool {
		_, format, err = decoder.Fields(l.meter.ctx, &schema.Record{Value: message})
		return err != nil
	}
	for _, lengths := range []prefix{fourBytes, varint, nil} {
		messages := leadingMessages(head, whole, lengths)
		if len(messages) > 0 && !slices.ContainsFunc(messages, unsound) {
			f.binary, f.schema, f.cut = true, l.Schema, cutMessages(lengths)
			return true, l.sampleRecords(f, format, func(visit visitor) error { return f.cut(r, visit) })
		}
	}
	if !named && utf8.Valid(head[:min(len(head), 256)]) && bytes.Count(head, []byte("\n")) > 2 {
		return false, nil
	}
	if room := maxRecord + binary.MaxVarintLen64; !whole && r.Size() < room { // the first message may be longer than the head
		return l.sampleMessages(f, bufio.NewReaderSize(r, room), true)
	}
	return false, fmt.Errorf("this is neither one message of the schema, nor a run of them with their lengths: %w", err)
}

// leadingMessages returns the first messages, or none if the prefixes do not fit.
func leadingMessages(head []byte, whole bool, lengths prefix) (messages [][]byte) {
	const enough = 3
	if lengths == nil {
		return [][]byte{head}
	}
	for rest := head; len(rest) > 0 && len(messages) < enough; {
		length, size := lengths(rest)
		if size == 0 || length > uint64(len(rest)-size) || length == 0 && len(messages) == 0 {
			if whole {
				return nil
			}
			break
		}
		messages, rest = append(messages, rest[size:][:length]), rest[size+int(length):]
	}
	return messages
}

var errMessageSize = fmt.Errorf("it is larger than the limit of %d MiB", maxBlock>>20)

// cutMessages takes the whole file for one message where it has no prefixes. A message's number stands for its line.
func cutMessages(lengths prefix) cutter {
	return func(r *bufio.Reader, visit visitor) error {
		var message bytes.Buffer
		for number := int64(1); ; number++ {
			err := readMessage(r, lengths, &message)
			switch {
			case errors.Is(err, io.EOF):
				return nil
			case errors.Is(err, io.ErrUnexpectedEOF):
				return visit(nil, number, errors.New("the file ends inside this message"))
			case err != nil:
				return fmt.Errorf("message %d: %w", number, err)
			}
			plain, damage := unzstd(message.Bytes())
			if err := visit(plain, number, damage); err != nil {
				return err
			}
		}
	}
}

func readMessage(r *bufio.Reader, lengths prefix, into *bytes.Buffer) error {
	head, err := r.Peek(binary.MaxVarintLen64)
	if len(head) == 0 || err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	length, size := uint64(maxBlock+1), 0
	if lengths != nil {
		length, size = lengths(head)
	}
	switch {
	case lengths != nil && size == 0 && err != nil:
		return io.ErrUnexpectedEOF
	case lengths != nil && size == 0, lengths != nil && length > maxBlock:
		return errMessageSize
	}
	_, _ = r.Discard(size) // cannot fail after Peek
	into.Reset()
	read, err := into.ReadFrom(io.LimitReader(r, int64(length))) // grows with the bytes that are really there
	switch {
	case err != nil:
		return err
	case read > maxBlock:
		return errMessageSize
	case lengths != nil && uint64(read) < length:
		return io.ErrUnexpectedEOF
	}
	return nil
}

var zstdMessages = sync.OnceValues(func() (*zstd.Decoder, error) {
	return zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxMemory(maxBlock))
})

func unzstd(message []byte) ([]byte, error) {
	if !bytes.HasPrefix(message, []byte(zstdMagic)) {
		return message, nil
	}
	z, err := zstdMessages()
	if err != nil {
		return nil, err
	}
	return z.DecodeAll(message, nil)
}

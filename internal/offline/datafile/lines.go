package datafile

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
)

func errLongLine(line int64) error {
	return fmt.Errorf("line %d is longer than the limit of %d MiB", line, maxRecord>>20)
}

// scanLines visits each line, without the space around it.
func scanLines(r io.Reader, visit func(text []byte, line int64) error) error {
	lines := bufio.NewScanner(r)
	lines.Buffer(make([]byte, bufferSize), maxRecord+len("\n"))
	line := int64(1)
	for ; lines.Scan(); line++ {
		if err := visit(trim(lines.Bytes()), line); err != nil {
			return err
		}
	}
	if errors.Is(lines.Err(), bufio.ErrTooLong) {
		return errLongLine(line)
	}
	return lines.Err()
}

// readHead returns the start of a text, and a reader of all of it. Its last line may be cut off.
func readHead(text io.Reader) (head []byte, all io.Reader, err error) {
	head, err = io.ReadAll(io.LimitReader(text, shapeBytes))
	return head, io.MultiReader(bytes.NewReader(head), text), err
}

// wholeLines is readHead for a table, whose shape shows only in a few whole rows, however long they are.
func wholeLines(text io.Reader) (head []byte, all io.Reader, err error) {
	const fewest = 3
	r := bufio.NewReaderSize(text, bufferSize)
	for line, start := int64(1), 0; len(head) < shapeBytes || line <= fewest || start < len(head); {
		part, err := r.ReadSlice('\n')
		head = append(head, part...)
		if len(bytes.TrimSuffix(head[start:], []byte("\n"))) > maxRecord {
			return nil, nil, errLongLine(line)
		}
		switch {
		case errors.Is(err, io.EOF):
			return head, bytes.NewReader(head), nil
		case err == nil:
			line, start = line+1, len(head)
		case !errors.Is(err, bufio.ErrBufferFull):
			return nil, nil, err
		}
	}
	return head, io.MultiReader(bytes.NewReader(head), r), nil
}

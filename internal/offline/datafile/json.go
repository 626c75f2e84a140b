package datafile

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
)

// visitor is called with each record of a file and where it starts, or with why that record is unreadable.
type visitor func(record []byte, line int64, damage error) error

var (
	jsonPreamble = regexp.MustCompile("^(?:\\s+|(?://|#|```).*)*")
	jsonStart    = regexp.MustCompile(`^(?:\{\s*["'}]|\[\s*[{\[\]])`)
)

func looksLikeJSON(head []byte) bool {
	head = head[len(jsonPreamble.Find(head)):]
	if jsonStart.Match(head) {
		return true
	}
	_, second, _ := bytes.Cut(head, []byte("\n")) // the first line of a log's tail is cut off
	return bytes.HasPrefix(second, []byte(`{"`)) && hasWholeLine(second, '{')
}

// hasWholeLine reports whether one of the first lines is a whole object or array, as its first byte says.
func hasWholeLine(head []byte, first byte) bool {
	for range 10 {
		var line []byte
		line, head, _ = bytes.Cut(head, []byte("\n"))
		line = bytes.TrimRight(line, ", \t")
		if len(line) > 0 && line[0] == first && json.Valid(line) {
			return true
		}
	}
	return false
}

// eachJSON visits the objects of JSON Lines, of an array, or of a run of indented objects.
func eachJSON(text io.Reader, visit visitor) error {
	r := bufio.NewReaderSize(text, shapeBytes)
	head, err := r.Peek(shapeBytes)
	if err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	head = head[len(jsonPreamble.Find(head)):]
	if !bytes.HasPrefix(head, []byte("[")) && hasWholeLine(head, '{') {
		return eachLine(r, visit)
	}
	return eachObject(r, visit)
}

// eachLine takes each line for a record, so that damage costs only the line that it is on.
func eachLine(r io.Reader, visit visitor) error {
	return scanLines(r, func(record []byte, line int64) error {
		record = bytes.TrimSuffix(record, []byte(","))
		if len(record) == 0 || record[0] != '{' && len(jsonPreamble.Find(record)) > 0 {
			return nil
		}
		return visit(record, line, nil)
	})
}

// eachObject finds the outermost objects by counting brackets, and holds only one at a time.
func eachObject(r *bufio.Reader, visit visitor) error {
	var record []byte
	line, arrays := int64(1), 0
	for {
		c, err := r.ReadByte()
		switch {
		case errors.Is(err, io.EOF) && arrays > 0:
			return visit(nil, line, errors.New("the file ends inside its array, so it may be cut off"))
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return err
		}
		switch c {
		case '\n':
			line++
		case ' ', '\t', ',':
		case '[':
			arrays++
		case ']':
			arrays--
		case '/', '#', '`':
			if _, err := r.ReadSlice('\n'); err != nil && !errors.Is(err, io.EOF) {
				return fmt.Errorf("line %d: %w", line, err)
			}
			line++
		case '{':
			record, err = appendObject(append(record[:0], c), r)
			if errors.Is(err, io.EOF) {
				return visit(nil, line, errors.New("the file ends inside the object that starts here"))
			} else if err != nil {
				return fmt.Errorf("line %d: %w", line, err)
			}
			if err := visit(record, line, nil); err != nil {
				return err
			}
			line += int64(bytes.Count(record, []byte("\n")))
		default:
			if rest, _ := r.Peek(3); c == 'n' && string(rest) == "ull" {
				_, _ = r.Discard(len(rest)) // cannot fail after Peek
				continue
			}
			return fmt.Errorf("line %d: found %q where a JSON object should start; each record must be an object with named fields", line, c)
		}
	}
}

// appendObject reads up to the brace that closes the one already read.
func appendObject(record []byte, r *bufio.Reader) ([]byte, error) {
	quoted, escaped := false, false
	for depth := 1; depth > 0; {
		c, err := r.ReadByte()
		if err != nil {
			return nil, err
		}
		record = append(record, c)
		if len(record) > maxRecord {
			return nil, fmt.Errorf("the object is larger than the limit of %d MiB; save one record a line", maxRecord>>20)
		}
		switch {
		case escaped:
			escaped = false
		case c == '"':
			quoted = !quoted
		case quoted && c == '\n':
			return nil, errors.New("the object has a string that is not closed on its line")
		case quoted:
			escaped = c == '\\'
		case c == '{':
			depth++
		case c == '}':
			depth--
		}
	}
	return record, nil
}

package datafile

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
	utf "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
)

const byteOrderMark = "\ufeff"

func encodingNamed(name string) (encoding.Encoding, error) {
	if name == "" {
		return nil, nil
	}
	aliases := map[string]string{
		"cp932": "shift_jis", "cp936": "gbk", "cp949": "euc-kr", "cp950": "big5", "cp874": "windows-874",
		"latin-1": "latin1", "macroman": "macintosh", "utf16": "utf-16", "shift-jis": "shift_jis",
	}
	if alias, ok := aliases[strings.ToLower(name)]; ok {
		name = alias
	}
	if e, err := htmlindex.Get(name); err == nil {
		return e, nil
	}
	if e, err := ianaindex.IANA.Encoding(name); err == nil && e != nil {
		return e, nil
	}
	return nil, usagef("--encoding is %q; use a name such as utf-8, windows-1252, windows-1251, cp850, shift_jis or gbk", name)
}

// asText turns a file's bytes into UTF-8 with no byte-order mark and "\n" for every line end.
func asText(r *bufio.Reader, named encoding.Encoding) *bufio.Reader {
	head, _ := r.Peek(256)
	var text io.Reader = r
	if bytes.HasPrefix(head, []byte(byteOrderMark)) {
		_, _ = r.Discard(len(byteOrderMark)) // cannot fail after Peek
	} else if e := wideEncoding(head); e != nil {
		text = transform.NewReader(r, e.NewDecoder())
	} else if named != nil {
		text = transform.NewReader(r, named.NewDecoder())
	}
	return bufio.NewReaderSize(&lineEnds{r: text}, bufferSize)
}

// wideEncoding recognises UTF-16 and UTF-32 by their marks, and UTF-16 also by its zero bytes.
func wideEncoding(head []byte) encoding.Encoding {
	var zeros [2]int
	for i, c := range head {
		if c == 0 {
			zeros[i%2]++
		}
	}
	switch s := string(head); {
	case strings.HasPrefix(s, "\xff\xfe\x00\x00"), strings.HasPrefix(s, "\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.BigEndian, utf32.UseBOM)
	case strings.HasPrefix(s, "\xff\xfe"), zeros[1] > len(s)/4 && zeros[0] <= len(s)/32:
		return utf.UTF16(utf.LittleEndian, utf.UseBOM)
	case strings.HasPrefix(s, "\xfe\xff"), zeros[0] > len(s)/4 && zeros[1] <= len(s)/32:
		return utf.UTF16(utf.BigEndian, utf.UseBOM)
	}
	return nil
}

// lineEnds rewrites "\r\n" and "\r" as "\n".
type lineEnds struct {
	r       io.Reader
	afterCR bool
}

func (l *lineEnds) Read(p []byte) (int, error) {
	n, err := l.r.Read(p)
	kept := 0
	for rest := p[:n]; len(rest) > 0; {
		if l.afterCR && rest[0] == '\n' {
			rest = rest[1:]
		}
		var line []byte
		line, rest, l.afterCR = bytes.Cut(rest, []byte("\r"))
		kept += copy(p[kept:], line)
		if l.afterCR {
			p[kept] = '\n'
			kept++
		}
	}
	return kept, err
}

var errEncoding = errors.New("is not UTF-8; name the file's code page with --encoding, such as windows-1250, windows-1251, shift_jis or gbk")

// asUTF8 returns text as it is if it is UTF-8. Otherwise it reads it as Windows-1252, but only where that
// gives what Western European text looks like: a few accented letters among plain ones.
func asUTF8(text []byte) (out []byte, legacy bool, err error) {
	if utf8.Valid(text) {
		return text, false, nil
	}
	run := 0 // of bytes beyond ASCII
	for i := 0; i < len(text); i++ {
		if r, size := utf8.DecodeRune(text[i:]); size > 1 && unicode.Is(unicode.Latin, r) {
			out, i = utf8.AppendRune(out, r), i+size-1 // the file was edited in both encodings
			continue
		}
		c := text[i]
		r := charmap.Windows1252.DecodeByte(c)
		run++
		if c < utf8.RuneSelf {
			run = 0
		} else if letter := c >= 0xc0 && unicode.IsLetter(r); run > 2 || !letter && !strings.ContainsRune("\u00a0°µ²³€£–—’", r) {
			return nil, false, fmt.Errorf("%q %w", text[max(0, i-12):min(len(text), i+12)], errEncoding)
		}
		out = utf8.AppendRune(out, r)
	}
	return out, true, nil
}

// trim removes the space around a cell, and the NULs and byte-order marks that padding and joining files leave.
func trim(cell []byte) []byte {
	if n := len(cell); n == 0 || cell[0]-'!' <= '~'-'!' && cell[n-1]-'!' <= '~'-'!' {
		return cell
	}
	return bytes.TrimFunc(cell, func(r rune) bool { return unicode.IsSpace(r) || r == 0 || r == '\ufeff' || r == '\x1a' })
}

// excerpt quotes a cell for a message.
func excerpt[T string | []byte](cell T) string {
	if len(cell) > 48 {
		return fmt.Sprintf("%.40q...", cell)
	}
	return fmt.Sprintf("%q", cell)
}

// list joins names for a message, leaving out the middle of a long list.
func list(names []string, limit int) string {
	shown := make([]string, 0, limit)
	for i, name := range names {
		if len(names) > limit && i >= limit-2 && i < len(names)-1 {
			if i == limit-2 {
				shown = append(shown, "...")
			}
			continue
		}
		if len(name) > 48 || strings.ContainsFunc(name, func(r rune) bool { return !unicode.IsPrint(r) || r == ',' }) {
			name = excerpt(name)
		}
		shown = append(shown, name)
	}
	if len(names) > limit {
		return fmt.Sprintf("%s (%d in all)", strings.Join(shown, ", "), len(names))
	}
	return strings.Join(shown, ", ")
}

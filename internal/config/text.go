package config

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"regexp"
	"sort"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"
	encoding "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// maxFile stops a data file or a device, named by mistake, from filling memory.
const maxFile = 8 << 20

// readFile's errors leave the path out: the caller knows whether it is safe to show.
func readFile(path string) (data []byte, err error) {
	file, err := os.Open(path)
	if err == nil {
		defer file.Close()
		data, err = io.ReadAll(io.LimitReader(file, maxFile+1))
	}
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		return nil, failure.Err
	}
	if len(data) > maxFile {
		return nil, fmt.Errorf("it is larger than %d MiB", maxFile>>20)
	}
	return data, err
}

// noBreakSpace comes with text that is copied from a web page, and is no space to YAML.
const noBreakSpace = "\u00A0"

var lineEnds = strings.NewReplacer("\r\n", "\n", "\r", "\n")

// plainText undoes what editors do to a file: byte-order marks, UTF-16 and other line ends.
func plainText(data []byte) string {
	var fallback transform.Transformer = transform.Nop
	switch bytes.IndexByte(data, 0) { // the file starts in ASCII, so UTF-16 shows even without a mark
	case 0:
		fallback = encoding.UTF16(encoding.BigEndian, encoding.IgnoreBOM).NewDecoder()
	case 1:
		fallback = encoding.UTF16(encoding.LittleEndian, encoding.IgnoreBOM).NewDecoder()
	}
	if decoded, _, err := transform.Bytes(encoding.BOMOverride(fallback), data); err == nil {
		data = decoded
	}
	return lineEnds.Replace(string(data))
}

// parse returns the file's one YAML document.
func (d *decoder) parse(data []byte) *yaml.Node {
	text := plainText(data)
	for i, line := range strings.Split(text, "\n") {
		if strings.ContainsFunc(line, func(r rune) bool { return r == utf8.RuneError || r != '\t' && unicode.IsControl(r) }) {
			d.report(i+1, "this line is not UTF-8 text; save the file as UTF-8")
			return nil
		}
	}
	masked, references := mask(text)
	root := &yaml.Node{Kind: yaml.MappingNode, Line: 1}
	found := false
	for documents := yaml.NewDecoder(strings.NewReader(masked)); ; {
		var document yaml.Node
		switch err := documents.Decode(&document); {
		case errors.Is(err, io.EOF):
			unmask(root, references)
			return root
		case err != nil:
			d.reportSyntax(masked, err)
			return nil
		case isNull(document.Content[0]):
		case found:
			d.report(document.Line, "a second YAML document begins here; put all monitors in one list")
			return nil
		default:
			root, found = document.Content[0], true
		}
	}
}

var syntaxError = regexp.MustCompile(`^yaml: (?:line (\d+): )?(.*)`)

func syntaxProblem(err error) (line int, problem string) {
	parts := syntaxError.FindStringSubmatch(err.Error())
	if parts == nil {
		return 0, err.Error()
	}
	line, _ = strconv.Atoi(parts[1])
	return line, parts[2]
}

// reportSyntax finds the line at fault. The parser gives at best the line where the enclosing block
// began, so this searches on from there for the shortest start of the file that fails alike.
func (d *decoder) reportSyntax(text string, err error) {
	lines := strings.SplitAfter(text, "\n")
	from, problem := syntaxProblem(err)
	from = min(max(from-1, 0), len(lines)-1)
	at := from + sort.Search(len(lines)-1-from, func(i int) bool {
		again := yaml.Unmarshal([]byte(strings.Join(lines[:from+i+1], "")), new(yaml.Node))
		return again != nil && again.Error() == err.Error()
	})
	line := lines[at]
	advice := "check the indentation, and put quotes around a value with special characters"
	switch {
	case strings.HasPrefix(problem, "unknown anchor"): // it quotes what may be a password
		problem, advice = "an alias has no anchor", "put quotes around a value that begins with *"
	case strings.HasPrefix(strings.TrimLeft(line, " "), "\t"):
		advice = "indent with spaces, not tabs"
	case strings.Contains(line, noBreakSpace):
		advice = "replace the no-break space with a plain one"
	case strings.HasPrefix(line, "```"):
		advice = "remove the Markdown fence"
	case strings.Contains(line, "*"):
		advice = `write * in quotes, as "*"`
	}
	d.report(at+1, "this is not YAML: %s; %s", problem, advice)
}

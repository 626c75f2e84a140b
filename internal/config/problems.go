package config

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/shiftwatch-stream/shiftwatch/internal/config/setting"
)

// maxProblems keeps a file that is no configuration at all from filling the screen.
const maxProblems = 20

type problem struct {
	line int
	text string
}

func (d *decoder) report(line int, format string, args ...any) {
	p := problem{line, fmt.Sprintf(format, args...)}
	if len(d.problems) < maxProblems && !slices.Contains(d.problems, p) {
		d.problems = append(d.problems, p)
	}
}

// reportKey reports a sentence that begins with a key, at that key's line.
func (d *decoder) reportKey(path, format string, args ...any) {
	d.report(d.line(path), "%s %s", display(path), fmt.Sprintf(format, args...))
}

// check reports the error, if any, of a package that validates the section at path.
func (d *decoder) check(path string, err error) {
	if several, ok := err.(interface{ Unwrap() []error }); ok {
		for _, each := range several.Unwrap() {
			d.check(path, each)
		}
	} else if wrong, ok := errors.AsType[*setting.Error](err); ok {
		d.reportKey(join(path, wrong.Key), "%s", wrong.Problem)
	} else if err != nil {
		d.report(d.line(path), "%v", err)
	}
}

// line returns the line of a key or, if the file lacks it, of the nearest section around it.
func (d *decoder) line(path string) int {
	for path != "" && d.lines[path] == 0 {
		path = path[:max(0, strings.LastIndexAny(path, ".["))]
	}
	return max(1, d.lines[path])
}

// takeMessages returns the problems so far in the file's order, and forgets them.
func (d *decoder) takeMessages() []string {
	slices.SortFunc(d.problems, func(a, b problem) int { return cmp.Or(a.line-b.line, cmp.Compare(a.text, b.text)) })
	var messages []string
	for _, p := range d.problems {
		messages = append(messages, fmt.Sprintf("%s:%d: %s", d.file, p.line, p.text))
	}
	d.problems = nil
	return messages
}

func (d *decoder) takeProblems() error {
	if len(d.problems) == 0 {
		return nil
	}
	return errors.New(strings.Join(d.takeMessages(), "\n"))
}

func join(path, key string) string { return strings.TrimPrefix(path+"."+key, ".") }

func indexed(path string, i int) string { return fmt.Sprintf("%s[%d]", path, i) }

func monitorPath(i int) string { return indexed("monitors", i) }

// display names a path as the reference does: a monitor's keys from the monitor on.
func display(path string) string {
	if _, inside, ok := strings.Cut(path, "]"); ok {
		return cmp.Or(strings.TrimPrefix(inside, "."), "a monitor")
	}
	return cmp.Or(path, "the file")
}

var keyLike = regexp.MustCompile(`^[\pL\pN_.-]{0,40}`)

// unknownKey describes a key that is not among the known ones of the section at path.
func unknownKey(path, key string, known section) string {
	if strings.Contains(key, noBreakSpace) {
		return "this line has a no-break space; replace it with a plain one"
	}
	// Only its first word is shown, since "password=hunter2" is a key to YAML.
	word := keyLike.FindString(key)
	if _, ok := known[word]; ok {
		return fmt.Sprintf("%q must be followed by a colon and a space", word)
	}
	nearest := slices.MinFunc(slices.Sorted(maps.Keys(known.withTwins())), func(a, b string) int {
		return cmp.Compare(unlikeness(word, a), unlikeness(word, b))
	})
	text := fmt.Sprintf("unknown key %q in %s; the nearest known key is %q", word, display(path), nearest)

	// Wrong indentation puts a right key in the wrong section.
	var homes []string
	walk("", new(Config).keys(), func(other string, _ any) {
		if home, ok := strings.CutSuffix("."+other, "."+word); ok {
			homes = append(homes, display(strings.TrimPrefix(home, ".")))
		}
	})
	if len(homes) > 0 && len(homes) <= 3 {
		text += fmt.Sprintf(", and %q belongs directly in %s", word, strings.Join(homes, " or "))
	}
	return text
}

// walk visits every key under a section, in order.
func walk(path string, keys section, visit func(path string, to any)) {
	keys = keys.withTwins()
	for _, key := range slices.Sorted(maps.Keys(keys)) {
		path := join(path, key)
		visit(path, keys[key])
		switch to := keys[key].(type) {
		case section:
			walk(path, to, visit)
		case feature:
			walk(path, to.keys, visit)
		case *[]Monitor:
			walk(path+"[0]", new(Monitor).keys(), visit)
		}
	}
}

// unlikeness is the edit distance as a share of the longer word, so that short keys are not near
// to everything. It is halved where one word holds the other, as "timeout" and "session_timeout" do.
func unlikeness(a, b string) float64 {
	a = strings.ToLower(a)
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0]++
		for j := range len(b) {
			if a[i] != b[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	share := float64(row[len(b)]) / float64(max(len(a), len(b)))
	if strings.Contains(a, b) || strings.Contains(b, a) {
		share /= 2
	}
	return share
}

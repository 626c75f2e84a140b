package datafile

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"regexp"
	"slices"
	"strings"
)

// An answer is known by its outer keys, in any order. Its series are also saved without it, by promtool and by jq.
var (
	answerKeys  = []string{"status", "data", "error", "errorType", "warnings", "infos", "isPartial"}
	answerStart = regexp.MustCompile(`^\{\s*"(` + strings.Join(answerKeys, "|") + `)"`)
	answerSign  = regexp.MustCompile(`"data"\s*:\s*\{\s*("resultType"|"result"\s*:\s*\[\s*(\{\s*("metric"\s*:\s*\{|"histograms"|"values"\s*:\s*\[\s*\[|"value"\s*:\s*\[)|\]\s*,\s*"resultType"))`)
	resultStart = regexp.MustCompile(`^\[?\s*\{\s*"metric"\s*:\s*\{("(\\.|[^"\\])*"|[^"{}])*\}\s*,\s*"values"\s*:\s*\[\s*\[`)
)

// cutResults returns what finds the series in Prometheus's answer, or nil if the text is not that.
func (l *loader) cutResults(head []byte) func(io.Reader, visitor) error {
	head = head[len(jsonPreamble.Find(head)):]
	head = head[:min(len(head), 16<<10)]
	switch {
	case l.Format != "" && l.Format != queryRange && !strings.HasPrefix(l.Format, "json"):
	case answerStart.Match(head) && (answerSign.Match(head) || isErrorAnswer(head)) && !strings.HasPrefix(l.Points, "data."):
		return l.eachResult
	case resultStart.Match(head):
		return eachJSON
	}
	return nil
}

// isErrorAnswer looks at every key, since a log's events may have a status and an errorType too.
func isErrorAnswer(head []byte) bool {
	var members map[string]json.RawMessage
	if json.NewDecoder(bytes.NewReader(head)).Decode(&members) != nil || string(members["status"]) != `"error"` || members["errorType"] == nil {
		return false
	}
	for _, key := range answerKeys {
		delete(members, key)
	}
	return len(members) == 0
}

// sampleResults reads the series as records where the options name their fields.
func (l *loader) sampleResults(f *file, text io.Reader, each func(io.Reader, visitor) error) error {
	if l.Points != "" {
		return l.sampleJSON(f, text, each)
	}
	cut := l.cutJSON(each)
	return l.takeAsSeries(f, queryRange, func(r *bufio.Reader, visit visitor) error {
		return cut(r, func(result []byte, line int64, damage error) error {
			if damage != nil {
				return visit(nil, line, damage)
			}
			return eachSample(result, line, visit)
		})
	})
}

// answer reads one series at a time, since an answer is one line however large it is.
type answer struct {
	*json.Decoder
	room   *io.LimitedReader // for the value being read
	visit  visitor
	series int64

	problem, resultType string
	warnings            []string
}

// eachResult visits the series of one answer or several. A series' number stands for its line.
func (l *loader) eachResult(text io.Reader, visit visitor) error {
	r := bufio.NewReaderSize(text, bufferSize)
	head, _ := r.Peek(bufferSize)
	_, _ = r.Discard(len(jsonPreamble.Find(head))) // cannot fail after Peek
	room := &io.LimitedReader{R: r, N: maxBlock}
	a := &answer{Decoder: json.NewDecoder(room), room: room, visit: visit}
	for more := true; more; more = a.startsObject() {
		err := a.object(a.member)
		_, garbled := errors.AsType[*json.SyntaxError](err)
		switch {
		case err != nil && room.N == 0:
			return fmt.Errorf("series %d is larger than the limit of %d MiB; ask for a longer step", a.series+1, maxBlock>>20)
		case garbled || errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF):
			return fmt.Errorf("the answer is cut off or damaged after %d series (%w); ask Prometheus again", a.series, err)
		case err != nil:
			return err
		case a.problem != "":
			return fmt.Errorf("this is an error from Prometheus, and holds no data: %.300q", a.problem)
		}
	}
	for _, warning := range a.warnings {
		l.note(fmt.Sprintf("Prometheus warned %.200q", warning))
	}
	if a.series == 0 {
		return emptyError{errors.New("the answer holds no series; check the query, and its start and end")}
	}
	return nil
}

func (a *answer) startsObject() bool {
	var first [1]byte
	if a.More() {
		_, _ = a.Buffered().Read(first[:]) // More has left it there
	}
	return first[0] == '{'
}

func (a *answer) object(member func(name string) error) error {
	if token, err := a.Token(); err != nil || token != json.Delim('{') {
		return err // an error's data is null
	}
	for a.More() {
		token, err := a.Token()
		if name, ok := token.(string); ok {
			err = member(name)
		}
		if err != nil {
			return err
		}
	}
	_, err := a.Token()
	return err
}

func (a *answer) member(name string) error {
	switch name {
	case "data":
		return a.object(a.member)
	case "result":
		return a.results()
	case "error":
		return a.Decode(&a.problem)
	case "warnings":
		return a.Decode(&a.warnings)
	case "resultType":
		if err := a.Decode(&a.resultType); err != nil || a.resultType == "matrix" {
			return err
		}
		return errInstant(a.resultType)
	}
	return a.Decode(new(json.RawMessage))
}

func errInstant(resultType string) error {
	return fmt.Errorf("this answer is of the type %.40q, and only a matrix has values over time; "+
		"ask /api/v1/query_range, with a start, an end and a step, and not /api/v1/query for an instant", resultType)
}

func (a *answer) results() error {
	if token, err := a.Token(); err != nil || token != json.Delim('[') {
		return err
	}
	var result json.RawMessage
	for a.More() {
		if err := a.Decode(&result); err != nil {
			return err
		}
		a.series++
		a.room.N = maxBlock
		if err := a.visit(result, a.series, nil); err != nil {
			return err
		}
	}
	_, err := a.Token()
	return err
}

// eachSample visits a series' samples as prometheus-kafka-adapter writes them, which the service's decoder reads.
func eachSample(result []byte, line int64, visit visitor) error {
	var s struct {
		Metric     map[string]string
		Values     [][2]json.RawMessage
		Value      json.RawMessage
		Histograms json.RawMessage
	}
	switch err := json.Unmarshal(result, &s); {
	case err != nil:
		return visit(nil, line, fmt.Errorf("this is not a series with its metric and values: %w", err))
	case s.Value != nil:
		return errInstant("vector")
	case s.Histograms != nil:
		return errors.New("the answer holds native histograms; ask for histogram_quantile, histogram_avg or histogram_count of them")
	}
	name := cmp.Or(s.Metric["__name__"], "value") // most functions drop the name
	delete(s.Metric, "__name__")
	var pairs []string
	for _, label := range slices.Sorted(maps.Keys(s.Metric)) {
		pairs = append(pairs, label+"="+s.Metric[label])
	}
	record, err := json.Marshal(struct {
		Series string            `json:"series"`
		Name   string            `json:"name"`
		Labels map[string]string `json:"labels,omitempty"`
	}{name + "{" + strings.Join(pairs, ",") + "}", name, s.Metric})
	if err != nil {
		return err
	}
	start := len(record) - len("}")
	for _, pair := range s.Values {
		record = append(append(record[:start], `,"timestamp":`...), pair[0]...)
		record = append(append(append(record, `,"value":`...), pair[1]...), '}')
		if err := visit(record, line, nil); err != nil {
			return err
		}
	}
	return nil
}

// seriesOfSample returns the first member of eachSample's record.
func seriesOfSample(record []byte) []byte {
	name, _, _ := bytes.Cut(bytes.TrimPrefix(record, []byte(`{"series":"`)), []byte(`","name":`))
	return name
}

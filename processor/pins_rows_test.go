package processor

import (
	"fmt"
	"go/importer"
	"go/token"
	"go/types"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/wire/pin"
)

// pinnedPart names the structs that a part is made of, as package.type, under the settings that use them.
type pinnedPart struct {
	name     string
	part     int
	settings func(*Monitor)
	structs  []string
}

func withDetector(name string) func(*Monitor) {
	return func(m *Monitor) { m.Change.Detector = name }
}

var pinnedParts = []pinnedPart{
	{"stream", partStream, nil, []string{"processor.stream"}},
	{"counter", partCounter, func(m *Monitor) { m.Counter = true }, []string{"processor.counter"}},
	{"change", partChange, nil, []string{"processor.change"}},
	{"forecast", partForecast, nil, []string{"processor.forecast"}},
	{"skew", partSkew, nil, []string{"processor.skew"}},
	{"peaks", partPeaks, nil, []string{"processor.peak"}},
	{"history", partHistory, nil, []string{"processor.moment"}},
	{"model", partModel, nil, []string{"baseline.stream"}},
	{"wealth", partWealth, func(m *Monitor) { m.Anomaly = NewAnomaly() }, []string{"onlinefdr.wealth"}},
	{"usual", partUsual, func(m *Monitor) { m.Incidents = NewIncidents() }, []string{"processor.usual"}},
	{"ratio", partRatio, func(m *Monitor) {
		m.Measures = &[]Measure{{Name: "all"}, {Name: "some", Over: "all"}}
	}, []string{"processor.ratio"}},
	{"detector-auto", partDetector, withDetector("auto"), []string{"detector.autoState"}},
	{"detector-conformal", partDetector, withDetector("conformal"), []string{"detector.conformalState", "detector.sum"}},
	{"detector-e-value", partDetector, withDetector("e-value"), []string{"detector.sum"}},
	{"detector-gaussian", partDetector, func(m *Monitor) {
		m.Change.Detector, m.Change.Mean, m.Change.SD = "gaussian", new(0.0), new(1.0)
	}, []string{"detector.sum"}},
	{"detector-gaussian-learned", partDetector, withDetector("gaussian"), []string{"detector.moments", "detector.sum"}},
	{"detector-independence", partDetector, withDetector("independence"), []string{"detector.independenceState"}},
	{"detector-symmetry", partDetector, withDetector("symmetry"), []string{"detector.sum"}},
	{"detector-symmetry-additive", partDetector, func(m *Monitor) {
		m.Change.Detector, m.Change.Form = "symmetry", "additive"
	}, []string{"detector.sum", "detector.gamblers"}},
}

// A row is stored as it lies in memory, so the place and the type of each field belong to the format.
func TestEveryFieldOfEveryPartIsPinned(t *testing.T) {
	for _, pinned := range pinnedParts {
		m := NewMonitor("test", time.Minute)
		m.Change = NewChange()
		if pinned.settings != nil {
			pinned.settings(&m)
		}
		p, err := newPlan(m)
		if err != nil {
			t.Fatal(err)
		}
		part := p.parts()[pinned.part]
		text := fmt.Sprintf("%d words\n", part.words)
		for _, name := range pinned.structs {
			text += describeStruct(t, name)
		}
		pin.Text(t, "part-"+pinned.name, part.format().Version(), text)
	}
	// A page, with the cells that follow its rows, has no version but the checkpoint's.
	pin.Text(t, "worker-page", workerFormat.Version(), fmt.Sprintf("%d rows\n", pageRows)+describeStruct(t, "processor.cell"))
}

func TestEveryStructInARowHasAPin(t *testing.T) {
	here, _ := filepath.Glob("*.go")
	below, _ := filepath.Glob("*/*.go")
	inRow := regexp.MustCompile(`row\.As\[(\w+)\]`)
	uses := 0
	for _, path := range slices.Concat(here, below) {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		for _, match := range inRow.FindAllStringSubmatch(string(text), -1) {
			if strings.HasSuffix(path, "_test.go") || types.Universe.Lookup(match[1]) != nil {
				continue
			}
			uses++
			name := filepath.Base(filepath.Join("processor", filepath.Dir(path))) + "." + match[1]
			if version := formerVersion.FindStringSubmatch(name); version != nil {
				wantFormerLayout(t, name, version[1])
			} else if !slices.ContainsFunc(pinnedParts, func(p pinnedPart) bool { return slices.Contains(p.structs, name) }) {
				t.Errorf("%s keeps %s in a row; add it to pinnedParts", path, name)
			}
		}
	}
	if uses == 0 {
		t.Error("the search found no struct at all")
	}
}

// formerVersion matches the name of a struct that a migration keeps, such as counterV1.
var formerVersion = regexp.MustCompile(`V(\d+)$`)

func wantFormerLayout(t *testing.T, name, version string) {
	layout := describeStruct(t, name)
	paths, _ := filepath.Glob("testdata/pins/part-*.v" + version + ".txt")
	for _, path := range paths {
		if pinned, _ := os.ReadFile(path); strings.Contains(string(pinned), layout) {
			return
		}
	}
	t.Errorf("no part's pin of version %s has the fields of %s:\n%s", version, name, layout)
}

var sourceImporter = importer.ForCompiler(token.NewFileSet(), "source", nil)

// describeStruct reads a struct from the source, since a test cannot name another package's own types.
func describeStruct(t *testing.T, name string) string {
	packageName, typeName, _ := strings.Cut(name, ".")
	path := "github.com/shiftwatch-stream/shiftwatch/processor"
	if packageName != "processor" {
		path += "/" + packageName
	}
	p, err := sourceImporter.Import(path)
	if err != nil {
		t.Fatal(err)
	}
	declared := p.Scope().Lookup(typeName)
	if declared == nil {
		t.Fatalf("there is no type %s", name)
	}
	return describeFields(t, formerVersion.ReplaceAllString(typeName, ""), declared.Type(), 0)
}

// describeFields returns a line for each number in the type: its offset in bytes, its path and its type.
// An array is described by its first element.
func describeFields(t *testing.T, path string, of types.Type, offset int64) (lines string) {
	switch of := of.Underlying().(type) {
	case *types.Struct:
		fields := slices.Collect(of.Fields())
		for i, at := range types.SizesFor("gc", "amd64").Offsetsof(fields) {
			lines += describeFields(t, path+"."+fields[i].Name(), fields[i].Type(), offset+at)
		}
		return lines
	case *types.Array:
		return describeFields(t, fmt.Sprintf("%s[%d]", path, of.Len()), of.Elem(), offset)
	case *types.Basic:
		if of.Kind() != types.Int && of.Kind() != types.Uint && of.Kind() != types.String {
			return fmt.Sprintf("%4d %s %s\n", offset, path, of)
		}
	}
	t.Errorf("%s is a %s, but a row holds only numbers of a fixed size", path, of)
	return ""
}

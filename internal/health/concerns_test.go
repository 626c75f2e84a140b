package health

import (
	"strings"
	"testing"

	"github.com/shiftwatch-stream/shiftwatch/processor"
)

func TestAFamilyIsTooLargeWhereItsDetectorCannotOutgrowIt(t *testing.T) {
	for _, c := range []struct {
		change  *processor.Change
		largest int
		want    string
	}{
		{processor.NewChange(), 199, ""},
		{processor.NewChange(), 200, "needs 200 times the evidence, and is missed unless it is extreme. Set change.per"},
		{&processor.Change{Detector: "auto", Per: []string{"host"}}, 300, "Add a label to change.per"},
		{&processor.Change{Detector: "gaussian"}, 9999, ""},
		{&processor.Change{Detector: "gaussian"}, 10_000, "is found later"},
		{&processor.Change{Detector: "auto", Procedure: "none"}, 1e6, ""},
		{nil, 1e6, ""},
	} {
		var got string
		for _, concern := range Of(processor.Health{Streams: 1e6, LargestFamily: c.largest}).Concerns(c.change) {
			got += concern.Text
		}
		if !strings.Contains(got, c.want) || (got == "") != (c.want == "") {
			t.Errorf("%+v with %d streams: got %q, want %q", c.change, c.largest, got, c.want)
		}
	}
}

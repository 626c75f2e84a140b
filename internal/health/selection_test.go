package health

import (
	"slices"
	"strings"
	"testing"

	"github.com/shiftwatch-stream/shiftwatch/processor"
)

func TestASettingThatHoldsForNoStreamIsNamed(t *testing.T) {
	m := processor.Monitor{
		Labels: &[]string{"host", "metric"},
		Ignore: &[]processor.Period{{}, {Where: processor.Where{"host": "web-.*"}}, {Where: processor.Where{"host": "db"}}},
		Change: &processor.Change{Overrides: []processor.Override{
			{Where: processor.Where{"metric": "err*"}}, {Where: processor.Where{"metric": "errors"}}, {Where: processor.Where{"host": "db"}},
		}},
	}
	var got []string
	for _, c := range SelectionConcerns(m, slices.Values([]string{"web-1/errors", "db/cpu"})) {
		got = append(got, strings.Fields(c.Text)[0])
	}
	if !slices.Equal(got, []string{"change.overrides[1]", "ignore[1]"}) {
		t.Errorf("got %v", got)
	}
}

func TestAGroupingLabelThatNoSeriesHasIsNamed(t *testing.T) {
	m := processor.Monitor{Labels: &[]string{"host"}, SeriesLabels: &[]string{"*"}, Change: &processor.Change{Per: []string{"host", "hots"}}}
	concerns := GroupingConcerns(m, slices.Values([]string{"web-1"}))
	if len(concerns) != 1 || !strings.Contains(concerns[0].Text, `change.per has "hots"`) {
		t.Errorf("got %v", concerns)
	}
}

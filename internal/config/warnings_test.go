package config

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
)

func TestEveryKeyOfChangeSaysWhichDetectorsUseIt(t *testing.T) {
	keys := new(Monitor).keys()["change"].(feature).keys
	equal(t, slices.Sorted(maps.Keys(usedBy)), slices.Sorted(maps.Keys(keys)))
}

func TestASettingThatTheDetectorDoesNotUseIsNamed(t *testing.T) {
	const settings = "mean: 0, sd: 1, shift: 1, form: additive, direction: up, statistic: sr, min_change: 1, accept_after: 1h, recover: true"
	for detector, want := range map[string]string{
		"auto":         "form mean sd shift statistic",
		"gaussian":     "accept_after direction form min_change",
		"symmetry":     "accept_after mean min_change sd shift",
		"conformal":    "accept_after form mean min_change sd shift",
		"e-value":      "accept_after direction form mean min_change sd shift",
		"independence": "accept_after direction form mean min_change sd shift",
	} {
		var starts []string
		for key := range strings.FieldsSeq(want) {
			starts = append(starts, fmt.Sprintf("1: change.%s has no effect with detector %s", key, detector))
		}
		c := parse(t, fmt.Sprintf("monitors: {name: m, input: {values: [x, y]}, change: {detector: %s, %s}}", detector, settings))
		wantLines(t, strings.Join(c.Warnings(), "\n"), starts...)
	}
}

func TestAShortAcceptAfterAndAnIdleSchemaVersionAreNamed(t *testing.T) {
	equal(t, parse(t, "monitors: {name: m, tick: 1h, change: {accept_after: 3h}, output: {format: avro, schema_version: 2}}").Warnings(), nil)
	c := parse(t, "monitors: {name: m, tick: 1h, change: {accept_after: 2h}, output: {schema_version: 2}}")
	wantLines(t, strings.Join(c.Warnings(), "\n"),
		"1: change.accept_after is under 3 ticks, and so is raised to 3h", "1: output.schema_version has no effect with format json")
}

package config

import (
	"fmt"
	"strings"
	"testing"
)

func TestSeriesAndMeasuresAreRepartitionedUnlessTheFileSaysOtherwise(t *testing.T) {
	for settings, want := range map[string]string{
		"input: {topic: t}":                                         "open",
		"input: {topic: t, stream: host}":                           "open",
		"input: {topic: t, values: cpu}":                            "false",
		"input: {topic: t}, counter: true":                          "false",
		"input: {topic: t, format: json}":                           "false",
		"input: {topic: t, repartition: false}":                     "false",
		"input: {topic: t, format: otlp}":                           "true",
		"input: {topic: t, format: otlp}, repartition: false":       "false",
		"input: {topic: t, time: ts}, measures: [{name: requests}]": "true",
	} {
		m := parse(t, "monitors: [{name: m, "+settings+"}]").Monitors[0]
		got := fmt.Sprint(m.Repartition)
		if m.RepartitionOpen {
			got = "open"
		}
		if got != want {
			t.Errorf("%s: repartition is %s, want %s", settings, got, want)
		}
	}
}

func TestSettingsThatDoNotFitSeriesOrMeasuresAreRefused(t *testing.T) {
	for settings, want := range map[string]string{
		"input: {topic: t, format: otlp, values: cpu}":                     "values has no use with format otlp",
		"input: {topic: t, format: influx, time: ts}":                      "time has no use with format influx",
		"input: {topic: t, format: otlp}, counter: true":                   "use input.counters",
		"input: {topic: t, format: otlp}, reduce: count":                   "use a measure",
		"input: {topic: t, format: json, counters: x}":                     "counters is for the formats that describe themselves",
		"input: {topic: t, counters: x, gauges: x}":                        `both have "x"`,
		"input: {topic: t, values: v}, measures: [{name: n}]":              "values and measures",
		"input: {topic: t}, measures: [{name: n}], reduce: mean":           "each has its own",
		"input: {topic: t}, measures: [{name: n, reduce: p99}]":            "of is missing",
		"input: {topic: t, format: otlp, stream: a}, change: {per: [b]}":   `"b", which is no label`,
		"input: {topic: t, format: otlp}, change: {per: [anything]}":       "<nil>",
		"input: {topic: t, stream: a}, incidents: {group_by: [a, metric]}": "<nil>",
	} {
		c, err := Parse("test", []byte("monitors: [{name: m, "+settings+"}]"), ".")
		if err == nil {
			err = c.RequireService()
		}
		if !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s gave %v, want %q", settings, err, want)
		}
	}
}

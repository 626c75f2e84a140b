package config

import (
	"strings"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// labelled is a monitor whose streams have the labels service, host and metric. The next key is on line 4.
const labelled = "monitors:\n- name: m\n  input: {topic: t, stream: [service, 'host?'], values: '*'}\n  "

func TestSettingsSelectStreamsByLabel(t *testing.T) {
	c := parse(t, labelled+`ignore: {from: 2026-12-24, to: 2026-12-27, where: {service: checkout, host: ""}}
  change:
    per: service
    min_change: 5%
    overrides:
    - {where: {metric: "*errors*"}, direction: up}
    - {where: {host: 7}, min_change: 0}
    - {where: {service: a}, min_change: 20%}`)
	equal(t, c.RequireService(), nil)
	equal(t, c.Warnings(), nil)
	m := c.Monitors[0]
	equal(t, *m.Labels, []string{"service", "host", "metric"})
	equal(t, m.Change.Per, []string{"service"})
	equal(t, (*m.Ignore)[0].Where, processor.Where{"service": "checkout", "host": ""})
	equal(t, m.Change.Overrides, []processor.Override{
		{Where: processor.Where{"metric": "*errors*"}, Direction: "up"},
		{Where: processor.Where{"host": "7"}, MinChange: new(0.0), MinShare: new(0.0)},
		{Where: processor.Where{"service": "a"}, MinChange: new(0.0), MinShare: new(0.2)},
	})
}

func TestIncidentsAreOnWhereTheyAreNamed(t *testing.T) {
	const day = 24 * time.Hour
	for text, want := range map[string]*processor.Incidents{
		"":                            nil,
		"incidents: false":            nil,
		"incidents:":                  {PageEvery: day},
		"incidents: {}":               {PageEvery: day},
		"incidents: true":             {PageEvery: day},
		"incidents: {group_by: ~}":    {PageEvery: day},
		"incidents: {group_by: []}":   {GroupBy: []string{}, PageEvery: day},
		"incidents: {group_by: host}": {GroupBy: []string{"host"}, PageEvery: day},
		"incidents: {page_every: 4h}": {PageEvery: 4 * time.Hour},
		"incidents:\n  tick: 1w":      {PageEvery: 7 * day},
	} {
		c := parse(t, labelled+text)
		equal(t, c.RequireService(), nil)
		equal(t, c.Monitors[0].Incidents, want)
	}
}

func TestOnlyDefaultsFollowANewTick(t *testing.T) {
	const week = 7 * 24 * time.Hour
	for text, want := range map[string][2]time.Duration{
		"incidents:": {week, week},
		"incidents: {page_every: 2w}\n  grace: 1h": {time.Hour, 2 * week},
	} {
		m := parse(t, labelled+text).Monitors[0]
		m.SetTick(week)
		equal(t, [2]time.Duration{m.Grace, m.Incidents.PageEvery}, want)
	}
}

func TestOnlyTheServiceNeedsTheInputToHaveEachLabel(t *testing.T) {
	for text, want := range map[string]string{
		"change:\n    per: zone": `5: change.per has "zone", which is no label of these streams; they have service, host, metric`,
		"change:\n    overrides:\n    - direction: up\n      where: {zone: a}": `7: change.overrides[0].where has "zone"`,
		"ignore:\n  - {from: 2026-12-24, to: 2026-12-27, where: {zone: a}}":    `5: ignore[0].where has "zone"`,
		"tick: 1m\n  incidents: {group_by: zone}":                              `5: incidents.group_by has "zone"`,
	} {
		wantLines(t, parse(t, labelled+text).RequireService().Error(), want)
	}
}

func TestWrongFamiliesOverridesAndIncidents(t *testing.T) {
	const override = "change:\n    overrides:\n    - "
	for text, want := range map[string]string{
		"change: {per: [host, host]}":                                          `4: change.per has "host" twice`,
		override + "{direction: up}":                                           "6: change.overrides[0].where is missing",
		override + "{where: {host: a}}":                                        "6: change.overrides[0].direction or min_change must be given",
		override + "{where: {host: a}, min_change: -1%}":                       "6: change.overrides[0].min_change must be 0 or more",
		override + "{where: {host: a}, patience: 1d}":                          `6: unknown key "patience" in change.overrides[0]`,
		override + "{where: {host: [a, b]}}":                                   "6: change.overrides[0].where.host takes a plain value",
		override + "{where: {host: a}, direction: up}\n    detector: gaussian": "5: change.overrides is for detector auto",
		"incidents: {page_every: 0s}":                                          "4: incidents.page_every must be between",
		"incidents: {page_every: 1d}\n  tick: 1w":                              "4: incidents.page_every must be between",
		"incidents:\n  output: {format: avro, schema_version: 1}":              "5: output.schema_version is 1, which lacks the fields of incidents",
	} {
		wantLines(t, refusal(t, labelled+text), want)
	}
}

func TestFamiliesAndIncidentsNeedVersion2OfTheAvroSchema(t *testing.T) {
	const avro = "output: {format: avro}\n  "
	for text, want := range map[string][2][]int{ // without a registry, and with one
		avro:                         {{1}, {2, 1}},
		avro + "incidents:":          {{2}, {2}},
		avro + "change: {per: host}": {{2}, {2}},
		"output: {format: avro, schema_version: 1}\n  change: {per: host}": {{1}, {1}},
	} {
		output := parse(t, labelled+text).Monitors[0].Output
		for i, registry := range []bool{false, true} {
			version, fallbacks := output.SchemaVersions(registry)
			equal(t, append([]int{version}, fallbacks...), want[i])
		}
	}
}

func TestSettingsAboutLabelsThatDoLittleAreNamed(t *testing.T) {
	warnings := func(text string) string { return strings.Join(parse(t, labelled+text).Warnings(), "\n") }
	wantLines(t, warnings("change: {per: host}\n  output: {format: avro, schema_version: 1}"), "5: output.schema_version is 1, which has no labels")
	wantLines(t, warnings("change: {per: host, procedure: none}"), "4: change.per has no effect", "4: change.procedure")
	wantLines(t, warnings("change: {per: host, procedure: none}\n  incidents:"), "4: change.procedure")
	wantLines(t, warnings("\nalertmanager: {external_url: 'https://alerts.example'}"), "5: alertmanager.external_url has no effect without alertmanager.urls")
	wantLines(t, warnings("\nhttp: {url: 'https://watch.example'}"), "5: http.url has no effect without alertmanager.urls")
}

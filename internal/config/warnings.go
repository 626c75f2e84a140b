package config

import (
	"crypto/tls"
	"net"
	"slices"
	"strings"

	"github.com/shiftwatch-stream/shiftwatch/internal/human"
)

// usedBy names, for each key of change, the detectors that use it. nil is all of them.
var usedBy = map[string][]string{
	"mean":         {"gaussian"},
	"sd":           {"gaussian"},
	"shift":        {"gaussian"},
	"form":         {"symmetry"},
	"direction":    {"auto", "conformal", "symmetry"},
	"statistic":    {"conformal", "e-value", "gaussian", "independence", "symmetry"},
	"min_change":   {"auto"},
	"accept_after": {"auto"},

	"detector": nil, "procedure": nil, "guarantee": nil, "patience": nil, "alpha": nil, "threshold": nil,
	"global": nil, "recover": nil, "clear_after": nil, "per": nil,
	"overrides": nil, // any but auto refuses it
}

// doubt reports the settings that are allowed but probably not meant.
func (d *decoder) doubt(c *Config) {
	for path, t := range map[string]*tls.Config{
		"kafka": c.Kafka.TLS, "redis": c.Redis.TLS, "registry": c.Registry.TLS, "alertmanager": c.Alertmanager.TLS,
	} {
		if t != nil && t.InsecureSkipVerify {
			d.reportKey(path+".tls.insecure_skip_verify", "lets anyone on the network pose as the server; give ca_file instead")
		}
	}
	if m := c.Kafka.SASL.Mechanism; c.Kafka.TLS == nil && (m == "plain" || m == "oauthbearer" || m == "aws-msk-iam") {
		d.reportKey("kafka.sasl.mechanism", "%s sends its secret in the clear; add kafka.tls", m)
	}
	d.doubtLogins(c)
	if c.HTTP.Exposed() {
		d.reportKey("http.listen", "shows streams and alerts to anyone who can reach it; set http.token")
	}
	if c.HTTP.URL != "" && len(c.Alertmanager.URLs) == 0 {
		d.reportKey("http.url", "has no effect without alertmanager.urls; it is for the links in alerts")
	}
	if a := c.Alertmanager; a.ExternalURL != "" && (len(a.URLs) == 0 || c.HTTP.Listen == "") {
		d.reportKey("alertmanager.external_url", "has no effect without alertmanager.urls and http.listen; it is for the page's links to silences")
	}
	for i, m := range c.Monitors {
		d.doubtChange(monitorPath(i)+".change", m)
		d.doubtSchemaVersion(monitorPath(i)+".output.schema_version", m)
	}
}

func (d *decoder) doubtSchemaVersion(path string, m Monitor) {
	switch {
	case d.given[path] && m.Output.Format != "avro":
		d.reportKey(path, "has no effect with format %s; it is for avro", m.Output.Format)
	case m.Output.SchemaVersion == 1 && m.hasFamilies():
		d.reportKey(path, "is 1, which has no labels, so a decision does not say which family of change.per it is in; use 2")
	}
}

func (d *decoder) doubtChange(path string, m Monitor) {
	if m.Change == nil {
		return
	}
	for key, detectors := range usedBy {
		if d.given[join(path, key)] && detectors != nil && !slices.Contains(detectors, m.Change.Detector) {
			d.reportKey(join(path, key), "has no effect with detector %s; it is for %s", m.Change.Detector, strings.Join(detectors, ", "))
		}
	}
	const leastTicks = 3
	if after := m.Change.AcceptAfter; after > 0 && after < leastTicks*m.Tick && slices.Contains(usedBy["accept_after"], m.Change.Detector) {
		d.reportKey(path+".accept_after", "is under %d ticks, and so is raised to %s", leastTicks, human.FormatDuration(leastTicks*m.Tick))
	}
	if m.Change.Procedure == "none" {
		d.reportKey(path+".procedure", "none tests each stream alone, so false alerts grow with the number of streams")
		groupsIncidents := m.Incidents != nil && m.Incidents.GroupBy == nil
		if m.hasFamilies() && !m.Change.Global && !groupsIncidents {
			d.reportKey(path+".per", "has no effect on alerts with procedure none")
		}
	}
	if m.Change.Threshold != 0 {
		d.reportKey(path+".threshold", "replaces 1/alpha, so the guarantee rests on your own calibration")
	}
}

// Exposed reports whether other machines can read the page without a token.
func (h HTTP) Exposed() bool {
	host, _, err := net.SplitHostPort(h.Listen)
	return err == nil && h.Token == "" && host != "localhost" && !net.ParseIP(host).IsLoopback()
}

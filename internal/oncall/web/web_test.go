package web

import (
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/survey/surveytest"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// serving returns the handler of a monitor in which so many streams, host-0000000 and on, have alerts open.
func serving(t testing.TB, open int) http.Handler {
	d := processor.Decision{Monitor: "servers", Kind: processor.KindChange, Status: processor.Raised, Time: time.Now(), LogEvidence: new(9.0), LogThreshold: new(8.0)}
	for n := -31; n <= 0; n++ {
		d.History = append(d.History, processor.Point{Time: d.Time.Add(time.Duration(n) * time.Minute), Value: float64(n)})
	}
	w := surveytest.New(t, "[{name: servers, input: {topic: metrics}}]")
	w.Publish(fmt.Sprintf(`"streams":%d,"open":%[1]d`, open), func(yield func(processor.Decision) bool) {
		for n := range open {
			d.Stream = fmt.Sprintf("host-%07d", n)
			yield(d)
		}
	})
	return newHandler(Options{Sources: w.Sources}, true)
}

func get(h http.Handler, target string) *httptest.ResponseRecorder {
	w := httptest.NewRecorder()
	h.ServeHTTP(w, httptest.NewRequest(http.MethodGet, "http://localhost"+target, nil))
	return w
}

func TestAFloodIsPagedSearchedAndOwnedUpTo(t *testing.T) {
	h := serving(t, 25_000)
	for _, c := range []struct {
		target       string
		status, rows int
		want         string
	}{
		{"/", 200, alertRows, "not listed: 15,000."},
		{"/?open=2", 200, alertRows, "26 to 50 of 10,000"},
		{"/?open=99999", 200, alertRows, "host-0009999"},
		{"/?open=x&recent=-3", 200, alertRows, "<title>(25,000) Shiftwatch"},
		{"/?q=+HOST-000123", 200, 10, "host-0001239"},
		{"/?q=%3Cb%3E", 200, 0, "No open alert matches"},
		{"/?kind=silence", 200, 0, "None of this kind"},
		{"/?monitor=other", 404, 0, "There is no monitor “other”"},
		{"/?kind=page", 400, 0, "use one of"},
		{"/?label=host", 400, 0, "NAME=VALUE"},
		{"/?monitor=servers&stream=nobody", 404, 0, "There is no stream “nobody”"},
		{"/?streams=99999999999", 200, alertRows, "No stream matches"},
		{"/?alert=0", 404, 0, "This alert is not on the page"},
	} {
		w := get(h, c.target)
		if rows := strings.Count(w.Body.String(), `<details class="alert`); w.Code != c.status || rows != c.rows || !strings.Contains(w.Body.String(), c.want) {
			t.Errorf("%s: status %d and %d alerts, want %d and %d, and %q", c.target, w.Code, rows, c.status, c.rows, c.want)
		}
	}
	_, link, _ := strings.Cut(get(h, "/?q=0000042").Body.String(), `href="?alert=`)
	if body := get(h, "/?alert="+link[:32]).Body.String(); !strings.Contains(body, link[:32]+`" open>`) || !strings.Contains(body, "host-0000042") {
		t.Error("an alert's link does not show it unfolded")
	}
}

func TestWhoMaySeeWhat(t *testing.T) {
	for _, c := range []struct {
		token                   string
		loopback                bool
		method, host, path, key string
		want                    int
	}{
		{"", true, "GET", "127.0.0.1:8080", "/metrics", "", 200},
		{"", true, "GET", "[::1]:8080", "/metrics", "", 200},
		{"", true, "GET", "LocalHost.", "/metrics", "", 200},
		{"", true, "GET", "localhost.example:8080", "/", "", 403},
		{"", true, "GET", "pod.example", "/metrics", "", 403},
		{"", true, "GET", "pod.example", "/healthz", "", 200},
		{"", false, "GET", "pod.example", "/metrics", "", 200},
		{"", true, "POST", "localhost", "/", "", 405},
		{"", true, "GET", "localhost", "/other", "", 404},
		{"", true, "GET", "pod.example", "/api/v1/alerts", "", 403},
		{"", true, "POST", "localhost", "/api/v1/alerts", "", 405},
		{"key", true, "GET", "localhost", "/", "", 401},
		{"key", true, "GET", "localhost", "/api/v1/monitors", "", 401},
		{"key", true, "GET", "localhost", "/api/v1/openapi.json", "Bearer key", 200},
		{"key", true, "GET", "localhost", "/metrics?token=key", "Bearer ke", 401},
		{"key", true, "GET", "pod.example", "/metrics", "bearer key", 200},
		{"key", true, "GET", "localhost", "/metrics", "Basic bWU6a2V5", 200}, // me:key
		{"key", true, "GET", "localhost", "/metrics", "Basic a2V5Og==", 401}, // key:
		{"key", false, "GET", "pod.example", "/healthz", "", 200},
		{"key", false, "GET", "pod.example", "/readyz", "", 503},
	} {
		options := Options{Token: c.token, Metrics: http.HandlerFunc(func(http.ResponseWriter, *http.Request) {}), Ready: func() error { return errors.New("no") }}
		r, w := httptest.NewRequest(c.method, c.path, nil), httptest.NewRecorder()
		r.Host = c.host
		r.Header.Set("Authorization", c.key)
		newHandler(options, c.loopback).ServeHTTP(w, r)
		if w.Code != c.want || !strings.HasPrefix(w.Header().Get("Content-Security-Policy"), "default-src 'none'") {
			t.Errorf("%+v: status %d, headers %v", c, w.Code, w.Header())
		}
	}
}

// BenchmarkPage draws the page of a monitor in which a million streams have alerted at once.
func BenchmarkPage(b *testing.B) {
	h := serving(b, 1_000_000)
	for name, target := range map[string]string{"first": "/", "search": "/?q=host-00012"} {
		b.Run(name, func(b *testing.B) {
			var size int
			for b.Loop() {
				size = get(h, target).Body.Len()
			}
			b.ReportMetric(float64(size), "bytes/page")
		})
	}
}

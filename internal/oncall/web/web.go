// Package web serves an instance's page, API, metrics and probes. Nothing in it changes anything.
package web

import (
	"context"
	"crypto/sha256"
	"crypto/subtle"
	"errors"
	"fmt"
	"net"
	"net/http"
	"strings"
	"time"

	"github.com/klauspost/compress/gzhttp"

	"github.com/shiftwatch-stream/shiftwatch/internal/config"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/api"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/survey"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/view"
)

// Options says what to serve, and to whom.
type Options struct {
	Sources      []*survey.Source
	Alertmanager config.Alertmanager // for links to silences
	Metrics      http.Handler
	Ready        func() error // says why the instance is not ready, in words that anybody may read
	Token        string       // empty: none is asked for
}

type handler struct {
	Options
	loopback bool
}

// Serve answers on the listener until ctx ends, and closes it.
func Serve(ctx context.Context, listener net.Listener, o Options) error {
	server := &http.Server{
		Handler:     newHandler(o, listener.Addr().(*net.TCPAddr).IP.IsLoopback()),
		ReadTimeout: 10 * time.Second, WriteTimeout: 30 * time.Second, IdleTimeout: 2 * time.Minute, MaxHeaderBytes: 64 << 10,
	}
	// No answer is worth holding up an exit for.
	defer context.AfterFunc(ctx, func() { _ = server.Close() })()
	if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
		return fmt.Errorf("serving on %s: %w", listener.Addr(), err)
	}
	return nil
}

// URL returns the address at which a browser on this machine finds the listener's page.
func URL(listener net.Listener) string {
	address := listener.Addr().(*net.TCPAddr)
	if address.IP.IsUnspecified() {
		return fmt.Sprintf("http://localhost:%d/", address.Port)
	}
	return fmt.Sprintf("http://%s/", address)
}

func newHandler(o Options, loopback bool) http.Handler {
	h := &handler{o, loopback}
	mux := http.NewServeMux()
	mux.Handle("GET /{$}", h.guard(gzhttp.GzipHandler(http.HandlerFunc(h.servePage)), http.Error))
	mux.Handle("GET "+api.Prefix, h.guard(gzhttp.GzipHandler(api.Handler(o.Sources)), api.Fail))
	mux.Handle("GET /metrics", h.guard(o.Metrics, http.Error))
	// A restart mends no outage of Kafka or Redis, so liveness asks neither.
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "ok") })
	mux.HandleFunc("GET /readyz", h.serveReady)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		header := w.Header()
		header.Set("Content-Security-Policy", view.Policy+"; frame-ancestors 'none'")
		header.Set("X-Content-Type-Options", "nosniff")
		header.Set("Referrer-Policy", "no-referrer")
		header.Set("Cache-Control", "no-store")
		mux.ServeHTTP(w, r)
	})
}

func (h *handler) serveReady(w http.ResponseWriter, _ *http.Request) {
	if err := h.Ready(); err != nil {
		http.Error(w, "not ready: "+err.Error(), http.StatusServiceUnavailable)
		return
	}
	fmt.Fprintln(w, "ok")
}

// guard keeps what tells of the data from those who may not see it.
func (h *handler) guard(next http.Handler, refuse func(w http.ResponseWriter, message string, status int)) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch {
		case h.Token != "" && !presents(r, h.Token):
			w.Header().Set("WWW-Authenticate", `Basic realm="Shiftwatch: any user name, and the token as the password", charset="UTF-8"`)
			refuse(w, "This needs the token of http.token: as the password, with any user name, or as a bearer token.", http.StatusUnauthorized)
		case h.Token == "" && h.loopback && !isLocal(r.Host):
			refuse(w, "Without http.token, this answers only at localhost or an IP address. To reach it by another name, as through a proxy, set http.token.", http.StatusForbidden)
		default:
			next.ServeHTTP(w, r)
		}
	})
}

func presents(r *http.Request, token string) bool {
	_, given, basic := r.BasicAuth()
	if scheme, rest, _ := strings.Cut(r.Header.Get("Authorization"), " "); !basic && strings.EqualFold(scheme, "Bearer") {
		given = rest
	}
	// Digests have one length, so the time taken does not tell the token's.
	got, want := sha256.Sum256([]byte(given)), sha256.Sum256([]byte(token))
	return subtle.ConstantTimeCompare(got[:], want[:]) == 1
}

// isLocal reports whether a Host header is one that no stranger controls. Any site can point a name
// of its own at 127.0.0.1, and then read this page through a visitor's browser.
func isLocal(host string) bool {
	if name, _, err := net.SplitHostPort(host); err == nil {
		host = name
	}
	host = strings.TrimSuffix(strings.ToLower(strings.Trim(host, "[]")), ".")
	return host == "localhost" || strings.HasSuffix(host, ".localhost") || net.ParseIP(host) != nil
}

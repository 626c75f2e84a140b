package oauth

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"
	"time"
)

func TestATokenIsRenewedAtHalfItsLifeAndOutlastsAnOutage(t *testing.T) {
	var granted atomic.Int32
	var down atomic.Bool
	endpoint := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		if down.Load() {
			w.WriteHeader(http.StatusServiceUnavailable)
			return
		}
		fmt.Fprintf(w, `{"access_token":"token-%d","expires_in":3600}`, granted.Add(1))
	}))
	defer endpoint.Close()
	s, err := NewSource(Options{TokenURL: endpoint.URL, ClientID: "app", ClientSecret: "secret"})
	if err != nil {
		t.Fatal(err)
	}
	for _, step := range []struct {
		minute int64
		down   bool
		want   string // empty for an error
	}{
		{0, false, "token-1"}, {29, false, "token-1"}, {30, false, "token-2"},
		{61, true, "token-2"}, {89, true, "token-2"}, {90, true, ""}, {91, false, "token-3"},
	} {
		s.now = func() time.Time { return time.Unix(60*step.minute, 0) }
		down.Store(step.down)
		if got, err := s.Token(t.Context()); got != step.want || (err != nil) != (step.want == "") {
			t.Errorf("at minute %d the token is %q, %v; want %q", step.minute, got, err, step.want)
		}
	}
}

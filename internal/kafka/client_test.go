package kafka

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"
)

func TestNewClientNamesTheMistakeAndNoSecret(t *testing.T) {
	with := func(s SASL) Options { return Options{Brokers: []string{"127.0.0.1"}, SASL: s} }
	for says, o := range map[string]Options{
		"no brokers":            {},
		"broker 2 of the list":  {Brokers: []string{"127.0.0.1:9092", "kafka://user:" + password + "@127.0.0.1:9092"}},
		"host:port":             {Brokers: []string{"PLAINTEXT://127.0.0.1"}},
		"without a mechanism":   with(login("", password)),
		`"gssapi" is not one`:   with(login("gssapi", password)),
		"and a password":        with(login("plain", "")),
		"an extension's name":   with(SASL{Mechanism: "oauthbearer", Token: password, Extensions: map[string]string{"auth": "x"}}),
		"printable ASCII":       with(SASL{Mechanism: "oauthbearer", Token: password, Extensions: map[string]string{"pool": "a\x01b"}}),
		"exactly one of":        with(SASL{Mechanism: "oauthbearer", Token: password, TokenFile: "token"}),
		"not an http":           with(SASL{Mechanism: "oauthbearer", TokenURL: password}),
		"needs a client id and": with(SASL{Mechanism: "oauthbearer", TokenURL: "https://127.0.0.1/token"}),
	} {
		_, err := NewClient(o)
		wantError(t, err, nil, says)
		wantNoSecret(t, fmt.Sprintf("%v %+v", err, o.SASL))
	}
}

// tokenEndpoint serves the token to the returned settings, and counts the requests.
func tokenEndpoint(t *testing.T, token string) (SASL, *atomic.Int32) {
	s := SASL{Mechanism: "oauthbearer", ClientID: "app:1", ClientSecret: password, Scopes: []string{"read", "write"}}
	requests := new(atomic.Int32)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		requests.Add(1)
		id, secret, _ := r.BasicAuth()
		if id != url.QueryEscape("app:1") || secret != password || r.FormValue("grant_type") != "client_credentials" || r.FormValue("scope") != "read write" {
			http.Error(w, "not "+secret, http.StatusUnauthorized)
			return
		}
		_, _ = fmt.Fprintf(w, `{"access_token":%q,"expires_in":"3600"}`, token)
	}))
	t.Cleanup(server.Close)
	s.TokenURL = server.URL
	return s, requests
}

func TestATokenIsKeptUntilItIsRefused(t *testing.T) {
	s, requests := tokenEndpoint(t, "abc")
	b, err := newBearer(s)
	must(t, err)
	for i, want := range []int32{1, 1, 2} {
		if i == 2 {
			b.(*bearer).Forget()
		}
		_, first, err := b.Start(t.Context())
		if string(first) != "n,,\x01auth=Bearer abc\x01\x01" || err != nil || requests.Load() != want {
			t.Errorf("connection %d sent %q, %v, after %d requests", i, first, err, requests.Load())
		}
	}
	s.ClientSecret = wrong
	b, err = newBearer(s)
	must(t, err)
	_, _, err = b.Start(t.Context())
	wantError(t, err, ErrDenied, "client secret")
	wantNoSecret(t, err.Error())
}

func TestAServerThatIsNotKafkaIsNamedAndPassedOver(t *testing.T) {
	web := httptest.NewServer(http.NotFoundHandler())
	defer web.Close()
	addr := strings.TrimPrefix(web.URL, "http://")
	// The line break ends an HTTP request line, so that the server answers.
	f := connect(t, Options{Brokers: []string{addr}, ClientID: "test\n"})
	_, err := f.Topic(f.ctx, "absent")
	wantError(t, err, errNotKafka, addr, "Kafka listener")

	f = connect(t, Options{Brokers: append([]string{addr}, shared(t).brokers...), ClientID: "test\n"})
	_, err = f.Topic(f.ctx, "absent")
	wantError(t, err, ErrNoTopic)
}

func TestASilentBrokerHoldsUpNeitherACallNorClose(t *testing.T) {
	silent, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	defer func() { _ = silent.Close() }()
	f := connect(t, Options{Brokers: []string{silent.Addr().String()}})
	m := f.join("group", "topic")
	ctx, cancel := context.WithCancel(f.ctx)
	result := make(chan error)
	go func() { _, err := f.Topic(ctx, "topic"); result <- err }()
	for range 2 {
		socket, err := silent.Accept()
		must(t, err)
		defer func() { _ = socket.Close() }()
	}
	cancel()
	wantError(t, <-result, context.Canceled)
	m.Close()
}

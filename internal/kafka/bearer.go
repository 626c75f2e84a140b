package kafka

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"strings"
	"sync"
	"time"

	"github.com/segmentio/kafka-go/sasl"
)

// bearer is the OAUTHBEARER mechanism of RFC 7628.
type bearer struct {
	from SASL

	mu      sync.Mutex // held while asking, so that many new connections share one token
	token   string     // the last from TokenURL
	renewAt time.Time
}

func newBearer(s SASL) (sasl.Mechanism, error) {
	sources := 0
	for _, source := range []string{s.Token, s.TokenFile, s.TokenURL} {
		if source != "" {
			sources++
		}
	}
	if sources != 1 {
		return nil, errors.New("SASL oauthbearer needs exactly one of a token, a token file and a token URL")
	}
	if s.TokenURL != "" {
		if u, err := url.Parse(s.TokenURL); err != nil || u.Host == "" || (u.Scheme != "https" && u.Scheme != "http") {
			return nil, errors.New("SASL oauthbearer: the token URL is not an http or https URL")
		}
		if s.ClientID == "" || s.ClientSecret == "" {
			return nil, errors.New("SASL oauthbearer: a token URL needs a client id and a client secret")
		}
	}
	return &bearer{from: s}, nil
}

func (*bearer) Name() string { return "OAUTHBEARER" }

func (b *bearer) Start(ctx context.Context) (sasl.StateMachine, []byte, error) {
	token, err := b.current(ctx)
	if err != nil {
		return nil, nil, err
	}
	return b, []byte("n,,\x01auth=Bearer " + strings.TrimSpace(token) + "\x01\x01"), nil
}

// Next ends the exchange: the broker sends a challenge only to refuse the token.
func (*bearer) Next(_ context.Context, challenge []byte) (bool, []byte, error) {
	if len(challenge) > 0 {
		return false, nil, ErrDenied
	}
	return true, nil, nil
}

// forget drops a token that the broker refused, so that a revoked one is not offered until it expires.
func (b *bearer) forget() {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.renewAt = time.Time{}
}

func (b *bearer) current(ctx context.Context) (string, error) {
	switch {
	case b.from.Token != "":
		return b.from.Token, nil
	case b.from.TokenFile != "":
		token, err := os.ReadFile(b.from.TokenFile)
		if err != nil {
			return "", fmt.Errorf("reading the token: %w", err)
		}
		return string(token), nil
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	if time.Now().After(b.renewAt) {
		token, lifetime, err := b.request(ctx)
		if err != nil {
			return "", fmt.Errorf("asking the token endpoint: %w", err)
		}
		// The broker closes a connection when its token expires, so a new one gets a young token.
		b.token, b.renewAt = token, time.Now().Add(lifetime/2)
	}
	return b.token, nil
}

// request makes the client credentials grant of RFC 6749, section 4.4.
func (b *bearer) request(ctx context.Context) (token string, lifetime time.Duration, err error) {
	form := url.Values{"grant_type": {"client_credentials"}}
	if len(b.from.Scopes) > 0 {
		form.Set("scope", strings.Join(b.from.Scopes, " "))
	}
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, b.from.TokenURL, strings.NewReader(form.Encode()))
	if err != nil {
		return "", 0, withoutURL(err)
	}
	req.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	req.SetBasicAuth(url.QueryEscape(b.from.ClientID), url.QueryEscape(b.from.ClientSecret))
	res, err := http.DefaultClient.Do(req)
	if err != nil {
		return "", 0, withoutURL(err)
	}
	defer func() { _ = res.Body.Close() }()

	switch res.StatusCode {
	case http.StatusOK:
	case http.StatusBadRequest, http.StatusUnauthorized, http.StatusForbidden:
		return "", 0, fmt.Errorf("%w: HTTP %d; check the client id, client secret and scopes", ErrDenied, res.StatusCode)
	default:
		return "", 0, fmt.Errorf("HTTP %d", res.StatusCode)
	}
	var grant struct {
		Token   string      `json:"access_token"`
		Seconds json.Number `json:"expires_in"` // some providers quote it
	}
	if json.NewDecoder(io.LimitReader(res.Body, 1<<20)).Decode(&grant) != nil || grant.Token == "" {
		return "", 0, errors.New("the answer has no access_token; check the token URL")
	}
	seconds, err := grant.Seconds.Int64()
	if err != nil {
		seconds = 60
	}
	return grant.Token, time.Duration(seconds) * time.Second, nil
}

// withoutURL drops the URL from an HTTP error, as its query may hold a secret.
func withoutURL(err error) error {
	if u, ok := errors.AsType[*url.Error](err); ok {
		return u.Err
	}
	return err
}

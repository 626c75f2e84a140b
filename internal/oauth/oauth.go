// Package oauth keeps a bearer token fresh, for Kafka and for the schema registry.
package oauth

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
)

// ErrRefused means that the token endpoint does not accept the client.
var ErrRefused = errors.New("check the client id, client secret and scopes")

// requestTimeout leaves a caller the time to go on with the last token, where the endpoint hangs.
const requestTimeout = 8 * time.Second

// Options says where tokens come from: exactly one of Token, TokenFile and TokenURL.
type Options struct {
	Token     string
	TokenFile string // read again for each use, so that it can be rotated
	TokenURL  string // an OAuth 2 token endpoint, asked with the client credentials below

	ClientID, ClientSecret string
	Scopes                 []string
}

// Source gives tokens. It is safe for concurrent use, and none of its errors holds a secret.
type Source struct {
	from Options
	now  func() time.Time

	mu               sync.Mutex // held while asking, so that many callers share one token
	token            string     // the last from TokenURL
	renewAt, expires time.Time
}

// NewSource checks the options. It makes no request.
func NewSource(o Options) (*Source, error) {
	sources := 0
	for _, source := range []string{o.Token, o.TokenFile, o.TokenURL} {
		if source != "" {
			sources++
		}
	}
	if sources != 1 {
		return nil, errors.New("exactly one of a token, a token file and a token URL is needed")
	}
	if o.TokenURL != "" {
		if u, err := url.Parse(o.TokenURL); err != nil || u.Host == "" || (u.Scheme != "https" && u.Scheme != "http") {
			return nil, errors.New("the token URL is not an http or https URL")
		}
		if o.ClientID == "" || o.ClientSecret == "" {
			return nil, errors.New("a token URL needs a client id and a client secret")
		}
	}
	return &Source{from: o, now: time.Now}, nil
}

// Token returns the token to present now.
func (s *Source) Token(ctx context.Context) (string, error) {
	switch {
	case s.from.Token != "":
		return strings.TrimSpace(s.from.Token), nil
	case s.from.TokenFile != "":
		token, err := os.ReadFile(s.from.TokenFile)
		if err != nil {
			return "", fmt.Errorf("reading the token: %w", err)
		}
		return strings.TrimSpace(strings.TrimPrefix(string(token), "\ufeff")), nil
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.now().Before(s.renewAt) {
		return s.token, nil
	}
	token, lifetime, err := s.request(ctx)
	now := s.now()
	switch {
	case err == nil:
		s.token = token
		s.expires = now.Add(lifetime)
	case !now.Before(s.expires): // until then, the endpoint's outage is not ours
		return "", fmt.Errorf("asking the token endpoint: %w", err)
	}
	// A broker closes a connection when its token expires, so a new one gets a young token.
	s.renewAt = now.Add(s.expires.Sub(now) / 2)
	return s.token, nil
}

// Forget drops a token that a server refused, so that a revoked one is not offered until it expires.
func (s *Source) Forget() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.renewAt, s.expires = time.Time{}, time.Time{}
}

// request makes the client credentials grant of RFC 6749, section 4.4.
func (s *Source) request(ctx context.Context) (token string, lifetime time.Duration, err error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	form := url.Values{"grant_type": {"client_credentials"}}
	if len(s.from.Scopes) > 0 {
		form.Set("scope", strings.Join(s.from.Scopes, " "))
	}
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, s.from.TokenURL, strings.NewReader(form.Encode()))
	if err != nil {
		return "", 0, withoutURL(err)
	}
	req.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	req.SetBasicAuth(url.QueryEscape(s.from.ClientID), url.QueryEscape(s.from.ClientSecret))
	res, err := http.DefaultClient.Do(req)
	if err != nil {
		return "", 0, withoutURL(err)
	}
	defer func() { _ = res.Body.Close() }()

	switch res.StatusCode {
	case http.StatusOK:
	case http.StatusBadRequest, http.StatusUnauthorized, http.StatusForbidden:
		return "", 0, fmt.Errorf("HTTP %d; %w", res.StatusCode, ErrRefused)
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
	return strings.TrimSpace(grant.Token), time.Duration(seconds) * time.Second, nil
}

// withoutURL drops the URL from an HTTP error, as its query may hold a secret.
func withoutURL(err error) error {
	if u, ok := errors.AsType[*url.Error](err); ok {
		return u.Err
	}
	return err
}

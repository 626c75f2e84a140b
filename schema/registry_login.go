package schema

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"io"
	"net/http"
	"strings"
)

// login puts the credentials on each request, and hears when they are refused.
type login struct {
	options RegistryOptions
	next    http.RoundTripper
}

// sign is not part of RoundTrip, which would also give the credentials to any host that a redirect names.
func (l *login) sign(request *http.Request) error {
	o := l.options
	if o.Headers != nil {
		for name, values := range *o.Headers {
			request.Header[http.CanonicalHeaderKey(name)] = values
		}
	}
	switch {
	case o.Tokens != nil:
		token, err := o.Tokens.Token(request.Context())
		if err != nil {
			return err
		}
		request.Header.Set("Authorization", "Bearer "+token)
	case o.Token != "":
		request.Header.Set("Authorization", "Bearer "+o.Token)
	case o.Username != "" || o.Password != "":
		request.SetBasicAuth(o.Username, o.Password)
	}
	return nil
}

// redirect keeps the headers from another server. Package http does that only for Authorization and cookies.
func (l *login) redirect(request *http.Request, via []*http.Request) error {
	const most = 10 // as by default
	if len(via) >= most {
		return fmt.Errorf("stopped after %d redirects", most)
	}
	if l.options.Headers != nil && request.URL.Host != via[0].URL.Host {
		for name := range *l.options.Headers {
			request.Header.Del(name)
		}
	}
	return nil
}

// RoundTrip takes a renewed token out of an error's text, since only here is it known which was sent.
func (l *login) RoundTrip(request *http.Request) (*http.Response, error) {
	response, err := l.next.RoundTrip(request)
	if err != nil || l.options.Tokens == nil || response.StatusCode < http.StatusMultipleChoices {
		return response, err
	}
	if response.StatusCode == http.StatusUnauthorized {
		l.options.Tokens.Forget()
	}
	text, err := io.ReadAll(response.Body)
	_ = response.Body.Close()
	if err != nil {
		return nil, err
	}
	if token := strings.TrimPrefix(request.Header.Get("Authorization"), "Bearer "); token != "" {
		text = bytes.ReplaceAll(text, []byte(token), []byte("***"))
	}
	response.Body = io.NopCloser(bytes.NewReader(text))
	return response, nil
}

// secrets returns those that never change. Any header may hold a gateway's key, unless it is too short for one.
func (l *login) secrets() []string {
	o := l.options
	secrets := []string{o.Token}
	if o.Username != "" || o.Password != "" {
		secrets = append(secrets, base64.StdEncoding.EncodeToString([]byte(o.Username+":"+o.Password)), o.Password)
	}
	if o.Headers != nil {
		for _, values := range *o.Headers {
			for _, value := range values {
				if len(value) > len("401") { // masking that would garble the message
					secrets = append(secrets, value)
				}
			}
		}
	}
	return secrets
}

package kafka

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol/saslauthenticate"
	"github.com/segmentio/kafka-go/protocol/saslhandshake"
	"github.com/segmentio/kafka-go/sasl"
	"github.com/segmentio/kafka-go/sasl/plain"
	"github.com/xdg-go/scram"
)

// Mechanisms lists the values of SASL.Mechanism.
const Mechanisms = "plain, scram-sha-256, scram-sha-512, oauthbearer, aws-msk-iam"

// SASL says how to authenticate.
type SASL struct {
	Mechanism string // one of Mechanisms, in any case

	Username, Password string // for plain and scram

	// oauthbearer takes exactly one of Token, TokenFile and TokenURL.
	Token     string
	TokenFile string // read again for each connection, so that it can be rotated
	TokenURL  string // an OAuth 2 token endpoint, asked with the client credentials below

	ClientID, ClientSecret string
	Scopes                 []string
	Extensions             map[string]string // sent beside the token

	Region string // for aws-msk-iam; by default that of the brokers' names, or of AWS's own settings
}

// String leaves out the secrets, so that options can be printed.
func (s SASL) String() string { return s.Mechanism }

func (s SASL) mechanism(brokers []string) (sasl.Mechanism, error) {
	name := strings.ToLower(s.Mechanism)
	switch name {
	case "":
		if s.Username+s.Password+s.Token+s.TokenFile+s.TokenURL != "" {
			return nil, errors.New("SASL credentials are given without a mechanism; set it to one of " + Mechanisms)
		}
		return nil, nil
	case "oauthbearer":
		return newBearer(s)
	case "aws-msk-iam":
		return &bearer{tokens: &iam{region: cmp.Or(s.Region, regionOf(brokers))}}, nil
	case "plain", "scram-sha-256", "scram-sha-512":
	default:
		return nil, fmt.Errorf("SASL mechanism %q is not one of %s", s.Mechanism, Mechanisms)
	}
	switch {
	case s.Username == "" || s.Password == "":
		return nil, fmt.Errorf("SASL %s needs a username and a password", name)
	case name == "scram-sha-256":
		return newSCRAM("SCRAM-SHA-256", scram.SHA256, s)
	case name == "scram-sha-512":
		return newSCRAM("SCRAM-SHA-512", scram.SHA512, s)
	}
	return plain.Mechanism{Username: s.Username, Password: s.Password}, nil
}

// suspects returns what to check when the broker refuses a login.
func (s SASL) suspects() string {
	name := strings.ToLower(s.Mechanism)
	beyondASCII := func(c rune) bool { return c > unicode.MaxASCII }
	switch {
	case name == "aws-msk-iam":
		return "the AWS credentials, the region, this machine's clock, and that IAM allows kafka-cluster:Connect"
	case name == "oauthbearer":
		return "the token's expiry, issuer, audience and scopes, and any kafka.sasl.extensions that the cluster needs"
	case name != "plain" && strings.ContainsFunc(s.Username, beyondASCII):
		return "the username and password; Apache Kafka takes only ASCII in a SCRAM username"
	case strings.ContainsAny(s.Username+s.Password, "\r\n"):
		return "the username and password, one of which has a line break"
	}
	return "the username and password"
}

// authenticator is a mechanism, with the advice for its refusal.
type authenticator struct {
	sasl.Mechanism
	suspects string
}

// authenticator returns nil where there is no mechanism.
func (s SASL) authenticator(brokers []string) (*authenticator, error) {
	m, err := s.mechanism(brokers)
	if m == nil || err != nil {
		return nil, err
	}
	return &authenticator{m, s.suspects()}, nil
}

func (cn *conn) authenticate(ctx context.Context, m *authenticator) error {
	hello, err := send[*saslhandshake.Response](cn, &saslhandshake.Request{Mechanism: m.Name()})
	switch {
	case err != nil:
		return err
	case kafkago.Error(hello.ErrorCode) == kafkago.IllegalSASLState:
		return fmt.Errorf("%w: this listener does not use SASL; remove the SASL settings, or use another port", ErrDenied)
	case hello.ErrorCode != 0:
		slices.Sort(hello.Mechanisms)
		return fmt.Errorf("%w: this listener does not offer SASL %s; it has %s", ErrDenied, m.Name(), strings.Join(hello.Mechanisms, ", "))
	}

	session, message, err := m.Start(ctx)
	if err != nil {
		return fmt.Errorf("SASL %s: %w", m.Name(), err)
	}
	for done := false; !done; {
		res, err := send[*saslauthenticate.Response](cn, &saslauthenticate.Request{AuthBytes: message})
		if err != nil {
			return fmt.Errorf("SASL %s: %w", m.Name(), err)
		}
		if res.ErrorCode == 0 {
			done, message, err = session.Next(ctx, res.AuthBytes)
		}
		if res.ErrorCode != 0 || err != nil {
			// The broker's words are left out: a custom login handler may quote what it was sent.
			if b, ok := m.Mechanism.(*bearer); ok {
				b.Forget()
			}
			return fmt.Errorf("%w: SASL %s failed; check %s", ErrDenied, m.Name(), m.suspects)
		}
	}
	return nil
}

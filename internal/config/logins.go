package config

import (
	"net/http"
	"regexp"
	"slices"
	"strings"

	"github.com/shiftwatch-stream/shiftwatch/internal/kafka"
	"github.com/shiftwatch-stream/shiftwatch/internal/oauth"
)

var (
	regionForm  = regexp.MustCompile(`^[a-z]+(-[a-z]+)+-\d+$`)
	headerName  = regexp.MustCompile(`^[\w-]+$`)
	headerValue = regexp.MustCompile(`^[ -~]+$`)
)

func (d *decoder) settleSASL(s *kafka.SASL) {
	s.Mechanism = strings.ToLower(s.Mechanism)
	if s.Mechanism+s.Username+s.Password+s.Token+s.TokenFile+s.TokenURL+s.ClientID+s.ClientSecret+s.Region == "" && len(s.Extensions) == 0 {
		return
	}
	switch s.Mechanism {
	case "plain", "scram-sha-256", "scram-sha-512":
		if s.Username == "" || s.Password == "" {
			d.reportKey("kafka.sasl", "needs a username and a password for %s", s.Mechanism)
		}
	case "oauthbearer":
		if count(s.Token != "", s.TokenFile != "", s.TokenURL != "") != 1 {
			d.reportKey("kafka.sasl", "needs exactly one of token, token_file and token_url for oauthbearer")
		}
		d.settleTokenURL("kafka.sasl.token_url", &s.TokenURL, &s.ClientID, &s.ClientSecret)
		for name, value := range s.Extensions {
			if err := kafka.CheckExtension(name, value); err != nil {
				d.reportKey("kafka.sasl.extensions."+name, "%v", err)
			}
		}
	case "aws-msk-iam":
		if s.Region != "" && !regionForm.MatchString(s.Region) {
			d.reportKey("kafka.sasl.region", "must be an AWS region, such as eu-west-1")
		}
	default:
		d.reportKey("kafka.sasl.mechanism", "must be one of %s", kafka.Mechanisms)
	}
}

func (d *decoder) settleTokenURL(path string, address, id, secret *string) {
	if *address == "" {
		return
	}
	d.settleURL(path, address, id, secret)
	if *id == "" || *secret == "" {
		d.reportKey(path, "needs client_id and client_secret")
	}
}

func (d *decoder) settleRegistry(c *Config) {
	r, o := &c.Registry, &c.registryOAuth
	if r.URL == "" {
		return
	}
	before := len(d.problems)
	d.settleURL("registry.url", &r.URL, &r.Username, &r.Password)
	token := r.Token + o.TokenFile + o.TokenURL
	d.checkLogin("registry", r.Username, r.Password, token)
	d.checkEncrypted("registry", r.URL, r.TLS != nil)
	if count(r.Token != "", o.TokenFile != "", o.TokenURL != "") > 1 {
		d.reportKey("registry", "has more than one of token, token_file and token_url; keep one")
	}
	d.settleTokenURL("registry.token_url", &o.TokenURL, &o.ClientID, &o.ClientSecret)
	if o.TokenFile != "" {
		first, err := readText(o.TokenFile)
		if err != nil {
			d.reportKey("registry.token_file", "cannot be read: %v", err)
		}
		r.Tokens = &tokenFile{path: o.TokenFile, last: strings.TrimSpace(first)}
	}
	if o.TokenURL != "" && len(d.problems) == before {
		tokens, err := oauth.NewSource(*o)
		d.check("registry", err)
		r.Tokens = tokens
	}
	if len(c.registryHeaders) > 0 {
		r.Headers = d.settleHeaders(c.registryHeaders, token+r.Username != "")
	}
}

func (d *decoder) settleHeaders(given map[string]string, logsIn bool) *http.Header {
	headers := http.Header{}
	for name, value := range given {
		switch path := "registry.headers." + name; {
		case !headerName.MatchString(name):
			d.reportKey(path, "is not a header's name; use letters, digits, - and _")
		case !headerValue.MatchString(value):
			d.reportKey(path, "must have a value, in printable ASCII")
		case strings.EqualFold(name, "Host"):
			d.reportKey(path, "cannot be set; it is that of registry.url")
		case strings.EqualFold(name, "Authorization") && logsIn:
			d.reportKey(path, "would be replaced by the registry's token or username; keep one")
		}
		headers.Add(name, value)
	}
	return &headers
}

var withPassword, withToken = []string{"plain", "scram-sha-256", "scram-sha-512"}, []string{"oauthbearer"}

// mechanismsOf names, for each key of kafka.sasl, the mechanisms that use it.
var mechanismsOf = map[string][]string{
	"username": withPassword, "password": withPassword, "password_file": withPassword,
	"token": withToken, "token_file": withToken, "token_url": withToken, "extensions": withToken,
	"region": {"aws-msk-iam"},
}

// doubtLogins reports the keys of Kafka's login and of the registry that nothing reads.
func (d *decoder) doubtLogins(c *Config) {
	s := c.Kafka.SASL
	for key, mechanisms := range mechanismsOf {
		given := d.given["kafka.sasl."+key] || key == "extensions" && len(s.Extensions) > 0
		if given && s.Mechanism != "" && !slices.Contains(mechanisms, s.Mechanism) {
			d.reportKey("kafka.sasl."+key, "has no effect with mechanism %s; it is for %s", s.Mechanism, strings.Join(mechanisms, ", "))
		}
	}
	for section, address := range map[string]string{"kafka.sasl.": s.TokenURL, "registry.": c.registryOAuth.TokenURL} {
		for _, key := range []string{"client_id", "client_secret", "client_secret_file", "scopes"} {
			if d.given[section+key] && address == "" {
				d.reportKey(section+key, "has no effect without token_url")
			}
		}
	}
	if c.Registry.URL != "" {
		return
	}
	unread := map[string]bool{"registry.token_url": c.registryOAuth.TokenURL != "", "registry.headers": len(c.registryHeaders) > 0}
	for i, m := range c.Monitors {
		unread[monitorPath(i)+".input.subject"] = m.Input.Subject != ""
		unread[monitorPath(i)+".input.key_subject"] = m.Input.KeySubject != ""
	}
	for path, given := range unread {
		if given {
			d.reportKey(path, "has no effect without registry.url")
		}
	}
}

package state

import (
	"cmp"
	"crypto/tls"
	"errors"
	"net"
	"net/url"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/redis/go-redis/v9/maintnotifications"
)

// Options say where Redis is.
type Options struct {
	// URL has one of these forms. Write rediss for TLS. A user and password may stand before the
	// first host, as USER:PASSWORD@ with percent escapes.
	//
	//	redis://HOST[:PORT][/DB]
	//	redis+sentinel://HOST[:PORT],.../MASTER[/DB]
	//	redis+cluster://HOST[:PORT],...
	URL string

	// Username and Password, where set, replace those of the URL.
	Username, Password string

	// SentinelUsername and SentinelPassword are for Sentinels that ask for their own.
	SentinelUsername, SentinelPassword string

	// TLS, if set, turns TLS on whatever the URL's scheme.
	TLS *tls.Config

	// Prefix begins every Redis key.
	Prefix string
}

// Validate reports what Open would refuse. Its errors quote no part of the URL, since a misplaced
// character can turn a password into any of them.
func (o Options) Validate() error {
	_, err := o.client()
	return err
}

// client translates the options for go-redis.
func (o Options) client() (*redis.UniversalOptions, error) {
	if strings.ContainsAny(o.Prefix, "{}") {
		return nil, errors.New("the prefix of Redis keys has a brace, which would change their hash tags")
	}
	c, err := parseURL(o.URL)
	if err != nil {
		return nil, err
	}
	c.Username, c.Password = cmp.Or(o.Username, c.Username), cmp.Or(o.Password, c.Password)
	c.SentinelUsername, c.SentinelPassword = o.SentinelUsername, o.SentinelPassword
	c.TLSConfig = cmp.Or(o.TLS, c.TLSConfig)
	c.ContextTimeoutEnabled = true
	c.ReadTimeout, c.WriteTimeout = 10*time.Second, 10*time.Second // for one chunk
	c.DialerRetries = 1                                            // each command is retried already

	// The plainest handshake, which old servers and proxies accept too.
	c.Protocol, c.DisableIdentity = 2, true
	c.MaintNotificationsConfig = &maintnotifications.Config{Mode: maintnotifications.ModeDisabled}
	return c, nil
}

var (
	schemeForm = regexp.MustCompile(`^(rediss?)(?:\+(sentinel|cluster))?://`)
	hostForm   = regexp.MustCompile(`^(?:([\w.-]+)|\[([[:xdigit:]:.]+)\])(?::(\d{1,5}))?$`)
)

// parseURL does without net/url, which takes one host only and quotes its input in errors.
func parseURL(text string) (*redis.UniversalOptions, error) {
	scheme := schemeForm.FindStringSubmatch(text)
	if scheme == nil {
		return nil, errors.New("the Redis URL must begin with redis://, redis+sentinel:// or redis+cluster://, or the same with rediss for TLS")
	}
	rest, kind := text[len(scheme[0]):], scheme[2]
	c := &redis.UniversalOptions{IsClusterMode: kind == "cluster"}
	if scheme[1] == "rediss" {
		c.TLSConfig = &tls.Config{MinVersion: tls.VersionTLS12}
	}

	// The last @ ends the password, so one that was pasted in with its / or @ unescaped still works.
	if at := strings.LastIndex(rest, "@"); at >= 0 {
		user, password, _ := strings.Cut(rest[:at], ":")
		var userErr, passwordErr error
		c.Username, userErr = url.PathUnescape(user)
		c.Password, passwordErr = url.PathUnescape(password)
		if userErr != nil || passwordErr != nil {
			return nil, errors.New("the Redis URL has a stray % in its user or password; write it as %25")
		}
		rest = rest[at+1:]
	}
	if strings.ContainsAny(rest, "?#") {
		return nil, errors.New("the Redis URL takes no parameters; remove all from its ? or # on")
	}

	hosts, path, _ := strings.Cut(rest, "/")
	port := "6379"
	if kind == "sentinel" {
		port = "26379"
		c.MasterName, path, _ = strings.Cut(path, "/")
		if c.MasterName == "" {
			return nil, errors.New("the Redis URL names no master; write redis+sentinel://HOST:PORT,.../MASTER")
		}
	}
	for host := range strings.SplitSeq(hosts, ",") {
		parts := hostForm.FindStringSubmatch(strings.TrimSpace(host))
		if parts == nil {
			return nil, errors.New("the Redis URL has a host that is not HOST or HOST:PORT")
		}
		c.Addrs = append(c.Addrs, net.JoinHostPort(parts[1]+parts[2], cmp.Or(parts[3], port)))
	}
	db, err := strconv.ParseUint(cmp.Or(path, "0"), 10, 31)
	switch {
	case kind == "" && len(c.Addrs) > 1:
		return nil, errors.New("the Redis URL has several hosts; begin it with redis+sentinel:// or redis+cluster://")
	case err != nil:
		return nil, errors.New("the Redis URL must end with its host or a database's number, such as /0")
	case db != 0 && c.IsClusterMode:
		return nil, errors.New("the Redis URL names a database, but a cluster has only database 0")
	}
	c.DB = int(db)
	return c, nil
}

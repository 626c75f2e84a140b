package config

import (
	"cmp"
	"net"
	"net/url"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/config/setting"
	"github.com/shiftwatch-stream/shiftwatch/internal/kafka"
)

// settle fills in the defaults that follow from other keys, and checks all that holds for every
// command. It quotes no address, since any may hold a password.
func (d *decoder) settle(c *Config) {
	d.settleKafka(&c.Kafka)

	d.check("redis.url", c.Redis.Validate())
	c.Redis.Prefix = c.Kafka.Group

	d.settleRegistry(c)

	a := &c.Alertmanager
	for i := range a.URLs {
		d.settleURL("alertmanager.urls", &a.URLs[i], &a.Username, &a.Password)
		d.checkEncrypted("alertmanager", a.URLs[i], a.TLS != nil)
	}
	d.checkLinkable("alertmanager.external_url", a.ExternalURL)
	d.checkLogin("alertmanager", a.Username, a.Password, a.Token)
	for name := range a.Labels {
		if !labelForm.MatchString(name) {
			d.reportKey("alertmanager.labels."+name, "is not a label's name; use letters, digits and _, and begin with no digit")
		}
	}

	d.checkHTTP(c.HTTP)
	d.check("log", setting.OneOf("format", c.Log.Format, "text", "json"))
	d.settleMonitors(c)
}

var (
	labelForm  = regexp.MustCompile(`^[A-Za-z_]\w*$`)
	brokerForm = regexp.MustCompile(`^(?:[\w.-]+|\[[[:xdigit:]:.]+\])(?::(\d+))?$`)
)

func isPort(text string) bool {
	_, err := strconv.ParseUint(text, 10, 16)
	return err == nil
}

func (d *decoder) checkHTTP(h HTTP) {
	if _, port, err := net.SplitHostPort(h.Listen); h.Listen != "" && (err != nil || !isPort(port)) {
		d.reportKey("http.listen", `must be HOST:PORT, :PORT for every interface, or "" for none`)
	}
	d.checkLinkable("http.url", h.URL)
}

// checkLinkable checks an address to which links are made by adding, and which many will see. A query might hold a token.
func (d *decoder) checkLinkable(path, address string) {
	if u, ok := parseWebAddress(address); address != "" && (!ok || u.User != nil || strings.ContainsAny(address, "?#")) {
		d.reportKey(path, "must be an address such as https://HOST:PORT/PATH, with no user, password or query")
	}
}

func (d *decoder) settleKafka(k *Kafka) {
	d.checkName("kafka.group", k.Group, maxName)
	if len(k.Brokers) == 0 {
		d.reportKey("kafka.brokers", "is empty; give one HOST:PORT at least")
	}
	for i, broker := range k.Brokers {
		if parts := brokerForm.FindStringSubmatch(broker); parts == nil || !isPort(cmp.Or(parts[1], "9092")) {
			d.reportKey("kafka.brokers", "must each be HOST:PORT, with no scheme or credentials, and number %d is not", i+1)
		}
	}
	if k.SessionTimeout < time.Second || k.SessionTimeout > time.Hour {
		d.reportKey("kafka.session_timeout", "must be between 1s and 1h")
	}
	d.check("kafka", setting.OneOf("compression", k.Compression, kafka.Compressions()...))
	d.settleSASL(&k.SASL)
}

func count(conditions ...bool) (n int) {
	for _, holds := range conditions {
		if holds {
			n++
		}
	}
	return n
}

// settleURL checks a web address and moves its credentials out, so that the address is safe to log.
// Those given by their own keys win.
func (d *decoder) settleURL(path string, address, username, password *string) {
	u, ok := parseWebAddress(*address)
	if !ok {
		d.reportKey(path, "must be an address such as https://HOST:PORT, with percent escapes in any user and password")
		return
	}
	if u.User != nil {
		inURL, _ := u.User.Password()
		*username, *password = cmp.Or(*username, u.User.Username()), cmp.Or(*password, inURL)
		u.User = nil
		*address = u.String()
	}
}

func parseWebAddress(address string) (u *url.URL, ok bool) {
	u, err := url.Parse(address)
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Hostname() == "" {
		return nil, false
	}
	// An unescaped /, ? or # in a password can parse, and leave the rest of it after the host.
	return u, !strings.Contains(u.Path+u.RawQuery, "@") && u.Fragment == ""
}

func (d *decoder) checkLogin(path, username, password, token string) {
	switch {
	case token != "" && username+password != "":
		d.reportKey(path, "has both a token and a username or password; keep one")
	case password != "" && username == "":
		d.reportKey(path, "has a password and no username")
	}
}

// checkEncrypted stops a tls section from seeming to protect what goes out in the clear.
func (d *decoder) checkEncrypted(path, address string, tls bool) {
	if tls && strings.HasPrefix(strings.ToLower(address), "http://") {
		d.reportKey(path+".tls", "has no effect on an http:// address; use https://")
	}
}

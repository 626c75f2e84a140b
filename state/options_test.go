package state

import (
	"fmt"
	"strings"
	"testing"

	"github.com/alicebob/miniredis/v2"
)

func TestURLForms(t *testing.T) {
	for url, want := range map[string]string{
		"redis://cache":                        "[cache:6379] db=0 master= cluster=false tls=false :",
		"rediss://ann:p%40ss@[::1]:7000/2":     "[[::1]:7000] db=2 master= cluster=false tls=true ann:p@ss",
		"redis://:a/b@c?d#e+f@cache/":          "[cache:6379] db=0 master= cluster=false tls=false :a/b@c?d#e+f",
		"redis+sentinel://:pw@a,b:5000/main/3": "[a:26379 b:5000] db=3 master=main cluster=false tls=false :pw",
		"rediss+cluster://a":                   "[a:6379] db=0 master= cluster=true tls=true :",
	} {
		c, err := Options{URL: url}.client()
		must(t, err)
		got := fmt.Sprintf("%v db=%d master=%s cluster=%t tls=%t %s:%s", c.Addrs, c.DB, c.MasterName, c.IsClusterMode, c.TLSConfig != nil, c.Username, c.Password)
		if got != want {
			t.Errorf("%s:\n got %s\nwant %s", url, got, want)
		}
	}
}

func TestAWrongURLIsRefusedAndNotQuoted(t *testing.T) {
	for url, want := range map[string]string{
		"hunter2":                          "must begin with",
		"http://:hunter2@a":                "must begin with",
		"redis://:hunter2":                 "HOST:PORT",
		"redis://ann:hunter2":              "HOST:PORT",
		"redis://:hunter2%zz@a":            "%25",
		"redis://a?password=hunter2":       "no parameters",
		"redis://a/hunter2":                "database's number",
		"redis://:hunter2@a,b":             "several hosts",
		"redis+sentinel://:hunter2@a":      "no master",
		"redis+cluster://:hunter2@a:700/1": "only database 0",
	} {
		_, err := Open(Options{URL: url})
		wantPlainError(t, err, want)
		if strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%s: %v", url, err)
		}
	}
	wantPlainError(t, Options{URL: "redis://a", Prefix: "{a}"}.Validate(), "brace")
}

func TestThePasswordOptionReplacesTheURLs(t *testing.T) {
	server := miniredis.RunT(t)
	server.RequireUserAuth("ann", "right")
	f := open(t, Options{URL: "redis://ann:wrong@" + server.Addr(), Password: "right"})
	must(t, f.Ping(t.Context()))
	if policy, err := f.EvictionPolicy(t.Context()); policy != "" || err != nil {
		t.Errorf("a server that does not tell its policy: got %q, %v", policy, err)
	}
}

//go:build unix

package config

import (
	"os"
	"path/filepath"
	"syscall"
	"testing"
	"time"
)

func TestTheRegistrysTokenMayComeThroughANamedPipe(t *testing.T) {
	path := filepath.Join(t.TempDir(), "token")
	if err := syscall.Mkfifo(path, 0o600); err != nil {
		t.Fatal(err)
	}
	written := make(chan error, 1)
	go func() { written <- os.WriteFile(path, []byte("once\n"), 0o600) }()
	tokens := parse(t, "registry: {url: 'https://r', token_file: '"+path+"'}"+oneMonitor).Registry.Tokens
	if err := <-written; err != nil {
		t.Fatal(err)
	}
	given := make(chan string, 1)
	go func() {
		token, _ := tokens.Token(t.Context())
		given <- token
	}()
	select {
	case token := <-given:
		equal(t, token, "once")
	case <-time.After(10 * time.Second):
		t.Error("it waits for a second writer")
	}
}

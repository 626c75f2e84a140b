package config

import (
	"context"
	"os"
	"strings"
	"sync"
)

// tokenFile is a secret's file that is read for each use, so that something else can renew it.
type tokenFile struct {
	path string

	mu   sync.Mutex
	last string // stands in while the file is being replaced, and for a pipe, which can be read once
}

func (f *tokenFile) Token(context.Context) (string, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if info, err := os.Stat(f.path); err != nil || !info.Mode().IsRegular() { // a named pipe would wait for a writer
		return f.last, nil
	}
	if text, err := readText(f.path); err == nil {
		f.last = strings.TrimSpace(text)
	}
	return f.last, nil
}

// Forget has nothing to do, since the next use reads the file.
func (*tokenFile) Forget() {}

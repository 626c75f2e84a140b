package testservers

import (
	"os/exec"
	"path/filepath"
	"testing"
)

// FreeAddress returns a host:port on the loopback interface that nothing listens on.
func FreeAddress(t testing.TB) string { return loopback(freePort(t)) }

// StartProgram starts a program that ends with the test, whose log then has the program's if it has failed. It skips the
// test if the program is not installed.
func StartProgram(t testing.TB, name string, args ...string) {
	t.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		path, err = exec.LookPath(filepath.Join("/usr/sbin", name)) // which only root's PATH has
	}
	if err != nil {
		t.Skipf("needs %s, which is not on the PATH", name)
	}
	p := newProcess(t, filepath.Join(t.TempDir(), "log"), append([]string{path}, args...)...)
	p.start()
	t.Cleanup(func() {
		if log := p.output(); t.Failed() {
			t.Logf("the log of %s ends:\n%s", name, log[max(len(log)-4000, 0):])
		}
	})
}

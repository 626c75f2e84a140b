package integration

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"
)

// binary is the built command.
var binary string

func TestMain(m *testing.M) {
	dir, err := os.MkdirTemp("", "shiftwatch-integration")
	if err == nil {
		binary = filepath.Join(dir, "processor")
		build := exec.Command("go", "build", "-o", binary, "../cmd/processor")
		build.Stderr = os.Stderr
		err = build.Run()
	}
	status := 1
	if err == nil {
		status = m.Run()
	} else {
		fmt.Fprintln(os.Stderr, "building the binary:", err)
	}
	_ = os.RemoveAll(dir)
	os.Exit(status)
}

// result is how a command ended.
type result struct {
	stdout, stderr string
	status         int
}

func (r result) lines() []string {
	return strings.FieldsFunc(r.stdout, func(c rune) bool { return c == '\n' })
}

// call runs the binary to its end.
func call(t *testing.T, args ...string) result {
	t.Helper()
	return start(t, args...).wait()
}

// succeed runs the binary, which must exit with 0.
func succeed(t *testing.T, args ...string) result {
	t.Helper()
	r := call(t, args...)
	if r.status != 0 {
		t.Fatalf("processor %s: exit status %d\n%s", strings.Join(args, " "), r.status, r.stderr)
	}
	return r
}

// process is a running binary. It is killed when its test ends.
type process struct {
	t              *testing.T
	command        *exec.Cmd
	stdout, stderr lockedBuffer
	ended          chan struct{}
}

func start(t *testing.T, args ...string) *process {
	t.Helper()
	return startBuild(t, binary, args...)
}

// startBuild starts any build of the command.
func startBuild(t *testing.T, build string, args ...string) *process {
	t.Helper()
	p := &process{t: t, command: exec.Command(build, args...), ended: make(chan struct{})}
	p.command.Stdout, p.command.Stderr = &p.stdout, &p.stderr
	must(t, p.command.Start())
	go func() {
		_ = p.command.Wait() // the status is in ProcessState
		close(p.ended)
	}()
	t.Cleanup(func() {
		p.kill()
		if t.Failed() {
			t.Logf("standard error of processor %s:\n%s", args[0], p.stderr.String())
		}
	})
	return p
}

func (p *process) signal(s syscall.Signal) {
	if err := p.command.Process.Signal(s); err != nil && !errors.Is(err, os.ErrProcessDone) {
		p.t.Error(err)
	}
}

func (p *process) kill() {
	p.signal(syscall.SIGKILL)
	<-p.ended
}

// stop sends SIGTERM, after which the process must exit with 0.
func (p *process) stop() {
	p.t.Helper()
	p.signal(syscall.SIGTERM)
	if r := p.wait(); r.status != 0 {
		p.t.Fatalf("exit status %d after SIGTERM", r.status)
	}
}

func (p *process) wait() result {
	p.t.Helper()
	select {
	case <-p.ended:
	case <-time.After(patience):
		p.t.Fatal("the process did not end")
	}
	return result{p.stdout.String(), p.stderr.String(), p.command.ProcessState.ExitCode()}
}

// waitForLog waits until the process has logged the text.
func (p *process) waitForLog(text string) {
	p.t.Helper()
	waitFor(p.t, fmt.Sprintf("the log to say %q", text), func() bool { return strings.Contains(p.stderr.String(), text) })
}

type lockedBuffer struct {
	mu     sync.Mutex
	buffer bytes.Buffer
}

func (b *lockedBuffer) Write(data []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.buffer.Write(data)
}

func (b *lockedBuffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.buffer.String()
}

// patience is how long any state may take to come. No passing test waits for it.
const patience = 3 * time.Minute

func waitFor(t *testing.T, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !done(); time.Sleep(25 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("gave up waiting for", what)
		}
	}
}

func writeFile(t *testing.T, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	must(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

// sharedData returns the path of a public data set that is not part of the repository.
func sharedData(t *testing.T, name string) string {
	t.Helper()
	path := filepath.Join("..", "..", "shared", "data", name)
	if _, err := os.Stat(path); err != nil {
		t.Skipf("the data set is not at %s", path)
	}
	return path
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func contains(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is not in:\n%s", part, text)
		}
	}
}

// sameLines fails unless the two are equal, and not empty.
func sameLines(t *testing.T, what string, got, want []string) {
	t.Helper()
	if slices.Equal(got, want) && len(want) > 0 {
		return
	}
	i := 0
	for i < len(got) && i < len(want) && got[i] == want[i] {
		i++
	}
	show := func(lines []string) string { return strings.Join(lines[i:min(i+3, len(lines))], "\n") }
	t.Fatalf("%s: %d lines, want %d; from line %d:\n%s\nwant:\n%s", what, len(got), len(want), i+1, show(got), show(want))
}

package testservers

import (
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"strconv"
	"sync"
	"syscall"
	"testing"
	"time"
)

// startTimeout is generous because several JVMs may be starting on two cores.
const startTimeout = 3 * time.Minute

// process is a server that a test owns and can start again with the same command.
type process struct {
	t       testing.TB
	command []string
	log     string // of the latest start

	cmd    *exec.Cmd // nil while stopped
	exited chan struct{}
}

func newProcess(t testing.TB, log string, command ...string) *process {
	p := &process{t: t, command: command, log: log}
	t.Cleanup(p.kill)
	return p
}

func (p *process) start() {
	p.t.Helper()
	if p.cmd != nil {
		p.t.Fatalf("%s is already running", p.command[0])
	}
	log, err := os.Create(p.log)
	if err != nil {
		p.t.Fatal(err)
	}
	defer func() { _ = log.Close() }()
	cmd, exited := exec.Command(p.command[0], p.command[1:]...), make(chan struct{})
	cmd.Stdout = log
	cmd.Stderr = log
	cmd.SysProcAttr = dieWithParent()
	if err := cmd.Start(); err != nil {
		p.t.Fatal(err)
	}
	p.cmd, p.exited = cmd, exited
	go func() {
		_ = cmd.Wait() // being killed is how it is meant to end
		close(exited)
	}()
}

// await fails the test, with the end of the server's log, unless ready comes true.
func (p *process) await(ready func() bool) {
	p.t.Helper()
	deadline := time.After(startTimeout)
	for !ready() {
		select {
		case <-time.After(20 * time.Millisecond):
			continue
		case <-p.exited:
		case <-deadline:
		}
		log := p.output()
		p.t.Fatalf("%s did not start; its log ends:\n%s", p.command[0], log[max(len(log)-4000, 0):])
	}
}

func (p *process) output() []byte {
	log, _ := os.ReadFile(p.log) // start has made it
	return log
}

func (p *process) kill()      { p.end(os.Kill) }
func (p *process) terminate() { p.end(syscall.SIGTERM) }

func (p *process) end(signal os.Signal) {
	if p.cmd != nil {
		_ = p.cmd.Process.Signal(signal) // fails only if it has ended already
		<-p.exited
		p.cmd = nil
	}
}

var portsGiven sync.Map

// freePort returns a port below the range that the kernel gives to clients, one of which could
// otherwise take it while its server is down. So is the port 10,000 higher, for a Redis cluster's bus.
func freePort(t testing.TB) int {
	t.Helper()
	for range 1000 {
		port := 20000 + rand.IntN(2700)
		if _, given := portsGiven.LoadOrStore(port, true); given {
			continue
		}
		if l, err := net.Listen("tcp", loopback(port)); err == nil {
			_ = l.Close()
			return port
		}
	}
	t.Fatal("no free port between 20000 and 22700")
	return 0
}

func loopback(port int) string { return "127.0.0.1:" + strconv.Itoa(port) }

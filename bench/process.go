//go:build linux

package main

import (
	"bytes"
	"fmt"
	"io"
	"log"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"syscall"
	"time"
)

// process is a contender that is being measured.
type process struct {
	cmd    *exec.Cmd
	stderr string // a file
	exited chan struct{}
	peak   float64 // resident bytes; valid after the exit
}

// launch starts a command on the given cores. It dies with this program.
func launch(cores string, stdout io.Writer, command ...string) *process {
	stderr := must(os.CreateTemp(inWork(""), "stderr"))
	defer stderr.Close()
	cmd := exec.Command("taskset", append([]string{"-c", cores}, command...)...)
	cmd.Stdout = stdout
	cmd.Stderr = stderr
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	check(cmd.Start())
	p := &process{cmd: cmd, stderr: stderr.Name(), exited: make(chan struct{})}

	ended := make(chan struct{})
	go func() {
		_ = cmd.Wait() // wait reads the status
		close(ended)
	}()
	go func() {
		defer close(p.exited)
		for {
			select {
			case <-ended:
				return
			case <-time.After(20 * time.Millisecond):
				p.peak = max(p.peak, p.highWater())
			}
		}
	}()
	return p
}

// highWater returns the peak resident size so far. The figure in rusage will not do: it includes
// the size of the parent at the fork.
func (p *process) highWater() (size float64) {
	_, rest, _ := strings.Cut(p.proc("status"), "VmHWM:")
	_, _ = fmt.Sscan(rest, &size) // 0 once the process has ended
	return size * 1024
}

func (p *process) proc(file string) string {
	data, _ := os.ReadFile(fmt.Sprintf("/proc/%d/%s", p.cmd.Process.Pid, file)) // empty once the process has ended
	return string(data)
}

// cpu returns the user and system time of all the process's threads so far.
func (p *process) cpu() time.Duration {
	const clockTick = 10 * time.Millisecond
	_, rest, running := strings.Cut(p.proc("stat"), ") ")
	if !running {
		<-p.exited
		return p.cmd.ProcessState.UserTime() + p.cmd.ProcessState.SystemTime()
	}
	fields := strings.Fields(rest)
	return time.Duration(must(strconv.Atoi(fields[11]))+must(strconv.Atoi(fields[12]))) * clockTick
}

// wait returns once the process has ended well.
func (p *process) wait() {
	<-p.exited
	if !p.cmd.ProcessState.Success() {
		p.fail("failed")
	}
}

func (p *process) kill() {
	check(p.cmd.Process.Kill())
	<-p.exited
}

// await polls until done is true.
func (p *process) await(what string, every time.Duration, done func() bool) {
	for deadline := time.After(10 * time.Minute); !done(); {
		select {
		case <-time.After(every):
		case <-p.exited:
			p.fail("ended before " + what)
		case <-deadline:
			p.fail("is still short of " + what)
		}
	}
}

func (p *process) logged(text string) bool {
	return bytes.Contains(must(os.ReadFile(p.stderr)), []byte(text))
}

func (p *process) fail(how string) {
	text := must(os.ReadFile(p.stderr))
	log.Fatalf("%s %s; its log ends:\n%s", p.cmd.Args[3], how, text[max(len(text)-3000, 0):])
}

// sample is how far a contender had come at one moment.
type sample struct {
	at      time.Time
	cpu     time.Duration
	records float64
}

// result is one run through a backlog.
type result struct {
	cost   float64 // CPU nanoseconds a record
	rate   float64 // records a second
	peak   float64 // resident bytes
	alerts map[string]alert
}

// resultOf measures an ended process from one sample on. Its cost runs to the exit, so as to include
// the last checkpoint or commit. Its rate runs to a later sample, taken while it was still at work.
func resultOf(p *process, from, busy sample, records int) result {
	if busy.records <= from.records {
		log.Fatalf("%s ended too soon to be measured; raise -scale", p.cmd.Args[3])
	}
	return result{
		cost: float64(p.cpu()-from.cpu) / (float64(records) - from.records),
		rate: (busy.records - from.records) / busy.at.Sub(from.at).Seconds(),
		peak: p.peak,
	}
}

func (r result) String() string {
	return fmt.Sprintf("%6.0f ns a record  %5.2f million a second  %5.0f MB", r.cost, r.rate/1e6, r.peak/1e6)
}

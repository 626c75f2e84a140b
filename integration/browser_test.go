package integration

import (
	"bufio"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"syscall"
	"testing"
	"time"
)

// browser is one tab of a headless Chromium, driven by the DevTools protocol over a pair of pipes.
type browser struct {
	t        *testing.T
	commands *os.File
	answers  *os.File
	reader   *bufio.Reader
	session  string
	sent     int
	problems []string // uncaught exceptions, and breaches of the content security policy
}

func newBrowser(t *testing.T) *browser {
	t.Helper()
	path, err := exec.LookPath("chromium")
	if err != nil {
		t.Skip("chromium is not on PATH")
	}
	profile, err := os.MkdirTemp("", "shiftwatch-browser") // not t.TempDir: a dying browser may still write there
	must(t, err)
	command := exec.Command(path, "--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
		"--disable-component-update", "--disable-sync", "--remote-debugging-pipe", "--user-data-dir="+profile)
	if os.Geteuid() == 0 {
		command.Args = append(command.Args, "--no-sandbox") // it does not start as root otherwise
	}
	in, commands, err := os.Pipe()
	must(t, err)
	answers, out, err := os.Pipe()
	must(t, err)
	command.ExtraFiles, command.SysProcAttr = []*os.File{in, out}, &syscall.SysProcAttr{Setpgid: true}
	must(t, command.Start())
	_, _ = in.Close(), out.Close()
	b := &browser{t: t, commands: commands, answers: answers, reader: bufio.NewReader(answers)}
	t.Cleanup(func() {
		_ = syscall.Kill(-command.Process.Pid, syscall.SIGKILL) // with its renderers
		_, _, _, _ = command.Wait(), commands.Close(), answers.Close(), os.RemoveAll(profile)
		if len(b.problems) > 0 {
			t.Errorf("the browser complained: %q", b.problems)
		}
	})

	var tab struct{ TargetID, SessionID string }
	b.call("Target.createTarget", object{"url": "about:blank"}, &tab)
	b.call("Target.attachToTarget", object{"targetId": tab.TargetID, "flatten": true}, &tab)
	b.session = tab.SessionID
	b.call("Log.enable", nil, new(any))
	b.call("Runtime.enable", nil, new(any))
	return b
}

type object = map[string]any

func (b *browser) call(method string, parameters object, result any) {
	b.t.Helper()
	b.sent++
	request := object{"id": b.sent, "method": method, "params": parameters}
	if b.session != "" {
		request["sessionId"] = b.session
	}
	data, err := json.Marshal(request)
	must(b.t, err)
	_, err = b.commands.Write(append(data, 0))
	must(b.t, err)
	must(b.t, b.answers.SetReadDeadline(time.Now().Add(patience)))
	for {
		data, err := b.reader.ReadBytes(0)
		must(b.t, err)
		var answer struct {
			ID            int
			Method        string
			Params        struct{ Entry struct{ Source string } }
			Result, Error json.RawMessage
		}
		must(b.t, json.Unmarshal(data[:len(data)-1], &answer))
		switch {
		case answer.Method == "Runtime.exceptionThrown" || answer.Params.Entry.Source == "security":
			b.problems = append(b.problems, string(data))
		case answer.ID == b.sent && answer.Error != nil:
			b.t.Fatalf("%s: %s", method, answer.Error)
		case answer.ID == b.sent:
			must(b.t, json.Unmarshal(answer.Result, result))
			return
		}
	}
}

// open loads a page into a window of that width.
func (b *browser) open(url string, width int) {
	b.t.Helper()
	b.call("Emulation.setDeviceMetricsOverride", object{"width": width, "height": 900, "deviceScaleFactor": 1, "mobile": false}, new(any))
	b.call("Page.navigate", object{"url": url}, new(any))
	b.waitFor(`document.readyState === "complete" && $("main") !== null`)
}

// value returns a JavaScript expression's value as text. In it, $ finds an element, and $$ all that show.
func (b *browser) value(expression string) string {
	b.t.Helper()
	const helpers = `const $ = (s) => document.querySelector(s), $$ = (s) => [...document.querySelectorAll(s)].filter((e) => e.checkVisibility());`
	var answer struct {
		Result struct {
			Value       any
			Description string // of an exception
		}
	}
	b.call("Runtime.evaluate", object{"expression": "{" + helpers + expression + "}", "returnByValue": true}, &answer)
	if answer.Result.Value == nil {
		return answer.Result.Description
	}
	return fmt.Sprint(answer.Result.Value)
}

func (b *browser) expect(expression, want string) {
	b.t.Helper()
	if got := b.value(expression); got != want {
		b.t.Errorf("%s is %q, want %q", expression, got, want)
	}
}

func (b *browser) waitFor(condition string) {
	b.t.Helper()
	waitFor(b.t, condition, func() bool { return b.value(condition) == "true" || len(b.problems) > 0 })
}

// search types into the search box, in place of what it holds.
func (b *browser) search(text string) {
	b.t.Helper()
	b.value(`$("input[type=search]").focus(); $("input[type=search]").select()`)
	b.call("Input.insertText", object{"text": text}, new(any))
}

// press presses keys, one after another.
func (b *browser) press(keys ...string) {
	b.t.Helper()
	for _, key := range keys {
		text := map[string]string{"Enter": "\r"}[key]
		if len(key) == 1 {
			text = key
		}
		b.call("Input.dispatchKeyEvent", object{"type": "keyDown", "key": key, "text": text}, new(any))
		b.call("Input.dispatchKeyEvent", object{"type": "keyUp", "key": key}, new(any))
	}
}

package integration

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/shiftwatch-stream/shiftwatch/internal/testservers"
)

// lesson is a block of the tutorial's commands, and the lines that it quotes from their output.
type lesson struct {
	commands string
	quoted   []*regexp.Regexp
}

// readLessons takes a quoted line to be a whole one, in which "…" stands for any text.
func readLessons(t *testing.T, markdown string) (lessons []lesson) {
	for _, block := range regexp.MustCompile("(?s)```(\\w*)\n(.*?)\n```").FindAllStringSubmatch(markdown, -1) {
		switch language, text := block[1], block[2]; language {
		case "sh":
			lessons = append(lessons, lesson{commands: text})
		case "text":
			last := &lessons[len(lessons)-1]
			for line := range strings.SplitSeq(text, "\n") {
				last.quoted = append(last.quoted, regexp.MustCompile("(?m)^"+strings.ReplaceAll(regexp.QuoteMeta(line), "…", ".*")+" *$"))
			}
		default:
			t.Fatalf("a block is neither commands nor their output:\n%s", block[0])
		}
	}
	return lessons
}

func (l lesson) isShownBy(output string) bool {
	return !slices.ContainsFunc(l.quoted, func(line *regexp.Regexp) bool { return !line.MatchString(output) })
}

// terminal is a shell that runs one lesson's commands.
type terminal struct {
	shell  *exec.Cmd
	output lockedBuffer
	ended  chan struct{}
}

func openTerminal(t *testing.T, dir, path string, l lesson) *terminal {
	term := &terminal{shell: exec.Command("sh", "-ec", l.commands), ended: make(chan struct{})}
	term.shell.Dir, term.shell.Env = dir, append(os.Environ(), "PATH="+path)
	term.shell.Stdout, term.shell.Stderr = &term.output, &term.output
	term.shell.SysProcAttr = &syscall.SysProcAttr{Setpgid: true} // so that a signal reaches the shell's commands
	must(t, term.shell.Start())
	go func() {
		_ = term.shell.Wait() // the status is in ProcessState
		close(term.ended)
	}()
	t.Cleanup(func() {
		if !term.hasEnded() {
			_ = syscall.Kill(-term.shell.Process.Pid, syscall.SIGKILL) // it may just have ended
			<-term.ended
		}
	})
	return term
}

func (term *terminal) hasEnded() bool {
	select {
	case <-term.ended:
		return true
	default:
		return false
	}
}

func TestTheTutorialEndsInAPage(t *testing.T) {
	t.Parallel()
	programs, folder := t.TempDir(), t.TempDir()
	must(t, os.Symlink(findAlertmanager(t), filepath.Join(programs, "alertmanager")))
	if _, err := exec.LookPath("amtool"); err != nil {
		t.Skip("amtool, which comes with Alertmanager, is not on PATH")
	}
	path := programs + string(filepath.ListSeparator) + os.Getenv("PATH")
	shell(t, "", "", "cp", binary, folder) // go build finds it up to date, which saves linking it again

	page, alertmanager := testservers.FreeAddress(t), testservers.FreeAddress(t)
	markdown, err := os.ReadFile("../docs/tutorial.md")
	must(t, err)
	lessons := readLessons(t, strings.NewReplacer(
		"-o tutorial/", "-o "+folder+"/", "28080", portOf(page), "29093", portOf(alertmanager),
		"29092", portOf(testservers.FreeAddress(t)), "26379", portOf(testservers.FreeAddress(t)),
	).Replace(string(markdown)))

	dir, running := "..", false
	for _, l := range lessons {
		var term *terminal
		open := func() { term = openTerminal(t, dir, path, l) }
		shown := func() bool { return l.isShownBy(term.output.String()) }
		t.Cleanup(func() {
			if t.Failed() {
				t.Logf("$ %s\n%s", l.commands, &term.output)
			}
		})
		open()
		stays := strings.HasSuffix(l.commands, "# keeps running")
		waitFor(t, "the output of: "+l.commands, func() bool {
			ended := term.hasEnded()
			if running && ended && !shown() { // it asks about what the service has yet to read
				open()
				return false
			}
			return ended || stays && shown()
		})
		if !shown() || term.hasEnded() && (stays || !term.shell.ProcessState.Success()) {
			t.Fatalf("this did not go as the tutorial says, with the lines %q:\n%s", l.quoted, l.commands)
		}
		dir, running = folder, running || strings.Contains(l.commands, "processor run")
	}

	_, held := fetch("http://" + alertmanager + "/api/v2/alerts")
	contains(t, held, `"severity":"page"`, `"receivers":[{"name":"pager"}]`, `"flagged":"2"`, `"cause":"checkout/requests"`)
	if alerts := strings.Count(held, `"fingerprint"`); alerts != 1 {
		t.Errorf("Alertmanager holds %d alerts, want the one page: %s", alerts, held)
	}
	contains(t, waitForText(t, "http://"+page+"/", "checkout/requests"), "checkout/cpu.utilization")
	if to := shell(t, folder, "", "amtool", "config", "routes", "test", "--config.file", "alertmanager.yaml", "severity=notice"); !slices.Contains(strings.Fields(to), "chat") {
		t.Errorf("a notice goes to %q", to)
	}
}

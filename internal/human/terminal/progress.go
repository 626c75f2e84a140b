package terminal

import (
	"fmt"
	"os"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"
)

const (
	// Work that ends sooner than this shows nothing.
	barAfter = 500 * time.Millisecond
	// Where there is no terminal, as in a job's log, a plain line is printed this often.
	lineEvery = 10 * time.Second
)

// Bar is a progress bar. It is not safe for concurrent use.
type Bar struct {
	to       *os.File
	label    string
	terminal bool
	next     time.Time // nothing is shown before this
	bar      *progressbar.ProgressBar
}

// NewBar returns a bar that has shown nothing yet.
func NewBar(to *os.File, label string) *Bar {
	b := &Bar{to: to, label: label, terminal: term.IsTerminal(int(to.Fd())), next: time.Now().Add(lineEvery)}
	if b.terminal {
		b.next = time.Now().Add(barAfter)
	}
	return b
}

// Set says how much is done. The total is 0 where it is not known.
func (b *Bar) Set(done, total int64) {
	if total <= 0 || time.Now().Before(b.next) {
		return
	}
	const steps = 1000
	share := min(float64(done)/float64(total), 1)
	if !b.terminal {
		b.next = time.Now().Add(lineEvery)
		fmt.Fprintf(b.to, "%s: %.0f%%\n", b.label, 100*share)
		return
	}
	if b.bar == nil {
		b.bar = progressbar.NewOptions(steps, progressbar.OptionSetWriter(b.to), progressbar.OptionSetDescription(b.label),
			progressbar.OptionThrottle(100*time.Millisecond), progressbar.OptionClearOnFinish())
	}
	_ = b.bar.Set(min(int(share*steps), steps-1)) // a terminal that cannot be written needs no bar
}

// Close removes the bar from the terminal, to make room for other output. A later Set brings it back.
func (b *Bar) Close() {
	if b.bar != nil {
		_ = b.bar.Clear()
	}
}

package check

import (
	"context"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/human"
)

// report prints findings, each on one line so that it can be searched for.
type report struct {
	ctx                context.Context // once it has ended, every probe fails for that reason alone
	to                 io.Writer
	started            bool
	failures, warnings int
	open               int // what was not tried, and might have failed
}

func (r *report) heading(text string) {
	if r.started {
		fmt.Fprintln(r.to)
	}
	r.started = true
	fmt.Fprintln(r.to, text)
}

func (r *report) line(verdict, format string, args ...any) {
	if r.ctx.Err() != nil {
		return
	}
	// Records and servers have a say in the text, and none in the terminal.
	text := strings.Map(func(c rune) rune {
		if strconv.IsPrint(c) {
			return c
		}
		return ' '
	}, fmt.Sprintf(format, args...))
	fmt.Fprintf(r.to, "  %-9s  %s\n", verdict, text)
}

func (r *report) ok(format string, args ...any)   { r.line("ok", format, args...) }
func (r *report) note(format string, args ...any) { r.line("note", format, args...) }

// untried is for a step that might have failed. One that could at worst have warned gets a note.
func (r *report) untried(format string, args ...any) {
	r.open++
	r.line("not tried", format, args...)
}

func (r *report) warn(format string, args ...any) {
	r.warnings++
	r.line("warning", format, args...)
}

func (r *report) fail(format string, args ...any) {
	r.failures++
	r.line("FAILED", format, args...)
}

// rough returns a positive estimate with the two digits that it deserves.
func rough(x float64) string {
	x, _ = strconv.ParseFloat(strconv.FormatFloat(x, 'g', 2, 64), 64)
	if x >= 1000 && x < 1e15 {
		return human.Whole(int64(x))
	}
	return strconv.FormatFloat(x, 'f', -1, 64)
}

func size(bytes int) string {
	x, unit := float64(bytes)/1000, 0
	for ; x >= 1000 && unit < 3; unit++ {
		x /= 1000
	}
	return rough(x) + " " + [...]string{"kB", "MB", "GB", "TB"}[unit]
}

// span returns so many ticks as a duration.
func span(ticks float64, tick time.Duration) string {
	const year = float64(365 * 24 * time.Hour)
	nanos := ticks * float64(tick)
	if nanos > 100*year {
		return rough(nanos/year) + " years"
	}
	unit := time.Millisecond
	if nanos > float64(time.Minute) {
		unit = time.Second
	}
	return human.FormatDuration(time.Duration(math.Round(nanos)).Round(unit))
}

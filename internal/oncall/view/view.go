// Package view holds what the web page and the report share: the style sheet, the script, and the
// way an incident looks, and an alert with its charts. Both are single documents that load nothing else.
//
// A chart is inline SVG of a fixed height, and takes any width: lines are stretched and text is not,
// so one drawing serves a phone and a wall screen. Colours come from the style sheet, by class. A chart
// holds only numbers, times and this package's own words, never a name from the data.
package view

import (
	"crypto/sha256"
	_ "embed" // for the three files below
	"encoding/base64"
	"fmt"
	"html/template"
	"math"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/shiftwatch-stream/shiftwatch/internal/human"
)

var (
	//go:embed view.css
	style string
	//go:embed view.js
	script string
	//go:embed view.html
	parts string
)

// Policy is the content security policy. Only the one style sheet and the one script can take effect,
// so even a name that got past the templates' escaping could do nothing.
var Policy = fmt.Sprintf("default-src 'none'; style-src '%s'; script-src '%s'; connect-src 'self'; img-src data:; form-action 'self'; base-uri 'none'",
	digest(style), digest(script))

func digest(text string) string {
	sum := sha256.Sum256([]byte(text))
	return "sha256-" + base64.StdEncoding.EncodeToString(sum[:])
}

// Template parses a document that is built into the program, and may use the templates of view.html.
func Template(document string) *template.Template {
	t := template.New("document").Funcs(template.FuncMap{
		"style":    func() template.CSS { return template.CSS(style) },
		"script":   func() template.JS { return template.JS(script) },
		"policy":   func() string { return Policy },
		"time":     human.Time,
		"number":   number,
		"text":     human.Text,
		"count":    human.Count[int],
		"fromLog":  human.FromLog,
		"duration": human.FormatDuration,
		"whole":    whole,
		"ago":      func(t time.Time) string { return ago(time.Since(t)) },
		"sentence": sentence,
	})
	template.Must(t.New("parts").Parse(parts))
	return template.Must(t.Parse(document))
}

// number takes a float64 or a pointer to one, and gives nothing where it is not known.
func number(x any) string {
	if pointer, ok := x.(*float64); ok && pointer != nil {
		return human.Number(pointer)
	}
	if value, ok := x.(float64); ok && !math.IsNaN(value) {
		return human.Number(&value)
	}
	return ""
}

func whole(n any) string {
	if small, ok := n.(int); ok {
		return human.Whole(int64(small))
	}
	return human.Whole(n.(int64))
}

func ago(d time.Duration) string {
	switch {
	case d < -time.Minute:
		return "in the future"
	case d < 10*time.Second:
		return "just now"
	case d < 100*time.Second:
		return fmt.Sprintf("%d s ago", d/time.Second)
	case d < 100*time.Minute:
		return fmt.Sprintf("%.0f min ago", d.Minutes())
	case d < 48*time.Hour:
		return fmt.Sprintf("%.0f h ago", d.Hours())
	}
	return human.Count(int(d.Hours()/24), "day") + " ago"
}

// sentence turns a line that was written for a log into one for a page.
func sentence(text string) string {
	first, size := utf8.DecodeRuneInString(text)
	return string(unicode.ToUpper(first)) + text[size:] + "."
}

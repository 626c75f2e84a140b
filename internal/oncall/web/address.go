package web

import (
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strings"
)

// address is the query of a request, from which links are made. They are relative, and so work behind a proxy.
type address url.Values

// filters are the parameters that narrow the lists, and that a link to another page of them keeps.
var filters = []string{"q", "label", "monitor", "kind", "incident"}

func (a address) Get(name string) string { return url.Values(a).Get(name) }

// only returns a copy with those of the parameters that are not empty.
func (a address) only(names ...string) url.Values {
	values := url.Values{}
	for _, name := range names {
		for _, value := range a[name] {
			if value != "" {
				values.Add(name, value)
			}
		}
	}
	return values
}

// With returns a link to the first page of the same lists, with one parameter changed.
func (a address) With(name string, value any) string {
	values := a.only(filters...)
	values.Set(name, fmt.Sprint(value))
	if value == "" {
		values.Del(name)
	}
	return "?" + values.Encode()
}

// withLabel returns a link to the lists, narrowed to one value of a label.
func (a address) withLabel(name, value string) string {
	values := a.only("label", "monitor", "kind")
	if a.Get("stream") != "" { // its labels choose among namesakes, and are no filter
		values.Del("label")
	}
	values["label"] = append(slices.DeleteFunc(values["label"], func(l string) bool { return strings.HasPrefix(l, name+"=") }), name+"="+value)
	return "?" + values.Encode()
}

// chip is a filter in force, and the link that lifts it.
type chip struct{ Name, Value, Without string }

// Chips returns the filters in force, but for the words, which stay in their box.
func (a address) Chips() (chips []chip) {
	for _, name := range []string{"monitor", "kind", "label"} {
		for _, value := range a.only(name)[name] {
			others := a.only(filters...)
			others[name] = slices.DeleteFunc(others[name], func(other string) bool { return other == value })
			chips = append(chips, chip{name, value, "?" + others.Encode()})
		}
	}
	return chips
}

// withSpan returns a link to the same stream, drawn over another span.
func (a address) withSpan(span string) string {
	values := a.only("monitor", "stream", "label")
	values.Set("span", span)
	return "?" + values.Encode()
}

func incidentLink(id string) string { return "?incident=" + url.QueryEscape(id) }

// streamLink names the labels only where another stream has the same name, so that most links are short.
func streamLink(monitor, name string, labels map[string]string, namesake bool) string {
	values := url.Values{"monitor": {monitor}, "stream": {name}}
	if namesake {
		for _, label := range slices.Sorted(maps.Keys(labels)) {
			values.Add("label", label+"="+labels[label])
		}
	}
	return "?" + values.Encode()
}

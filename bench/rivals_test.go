//go:build linux

package main

import "testing"

func TestAgreementCoversWhatBothHaveRead(t *testing.T) {
	ours := map[string]alert{"a": {3, 19}, "b": {7, 20}, "late": {11, 19}}
	for name, c := range map[string]struct {
		theirs map[string]alert
		shared int // 0: they disagree
	}{
		"the same":            {map[string]alert{"a": {3, 19}, "b": {7, 20}}, 2},
		"more beyond the end": {map[string]alert{"a": {3, 19}, "b": {7, 20}, "c": {12, 19}}, 2},
		"one missing":         {map[string]alert{"a": {3, 19}}, 0},
		"one too many":        {map[string]alert{"a": {3, 19}, "b": {7, 20}, "c": {9, 19}}, 0},
		"another tick":        {map[string]alert{"a": {4, 19}, "b": {7, 20}}, 0},
		"other evidence":      {map[string]alert{"a": {3, 19.001}, "b": {7, 20}}, 0},
		"ours comes too late": {map[string]alert{"a": {3, 19}, "b": {7, 20}, "late": {10, 19}}, 0},
	} {
		shared, err := agree(ours, c.theirs, func(string) int { return 10 })
		if shared != c.shared || (err == nil) != (c.shared > 0) {
			t.Errorf("%s: %d shared, error %v; want %d", name, shared, err, c.shared)
		}
	}
	if _, err := agree(ours, ours, func(string) int { return 2 }); err == nil {
		t.Error("no alerts to compare passed for agreement")
	}
}

package human

import "testing"

func TestWhole(t *testing.T) {
	for n, want := range map[int64]string{0: "0", 999: "999", 1000: "1,000", -123456: "-123,456", 1234567: "1,234,567"} {
		if got := Whole(n); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

package service

import "testing"

func TestGarbageGetsRoomByWhatMustBeScanned(t *testing.T) {
	const mb = 1 << 20
	for _, c := range []struct {
		name          string
		live, scanned uint64
		want          int
	}{
		{"before the first collection", 0, 0, 100},
		{"a small fleet", 10 * mb, 2 * mb, 100},
		{"rows", 160 * mb, 2 * mb, 10},
		{"very many rows", 20_000 * mb, 10 * mb, 5},
		{"a million alerts", 800 * mb, 200 * mb, 25},
	} {
		if got := garbagePercent(c.live, c.scanned); got != c.want {
			t.Errorf("%s: GOGC is %d, want %d", c.name, got, c.want)
		}
	}
}

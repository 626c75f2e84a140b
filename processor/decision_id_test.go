package processor

import (
	"fmt"
	"testing"
	"time"

	"github.com/zeebo/xxh3"
)

func TestAnIDIsTheHashOfItsQuotedParts(t *testing.T) {
	names := []string{"", "web-1/cpu", "é", string(make([]byte, 300))}
	for c := range 256 {
		names = append(names, string([]byte{'a', byte(c)}))
	}
	for _, name := range names {
		d := Decision{Monitor: name, Kind: KindChange, Status: Raised, Stream: name + "/x", Time: time.Unix(-5, 7)}
		sum := xxh3.Hash128(fmt.Appendf(nil, "%q %s %q %d %s", d.Monitor, d.Kind, d.Stream, d.Time.UnixNano(), d.Status))
		if want := fmt.Sprintf("%x", sum.Bytes()); d.ID() != want {
			t.Errorf("%q: the id is %s, want %s", name, d.ID(), want)
		}
	}
}

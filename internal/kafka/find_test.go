package kafka

import (
	"fmt"
	"slices"
	"testing"
)

func TestFindGivesAnyRecordAgainAndLeavesNextAlone(t *testing.T) {
	want := []string{"0", "", "2", "3", "4", "", "6"}
	pages := map[string]*Page{}
	for _, codec := range codecs {
		pages[codec] = NewRawPage(slices.Concat(compressed(t, codec, wire(at(0), want[:4]...)), compressed(t, codec, wire(at(4), want[4:]...))), 0)
	}
	var given []Record
	for offset, value := range want {
		if value != "" {
			given = append(given, Record{Offset: int64(offset), Value: []byte(value)})
		}
	}
	pages["given"] = NewPage(given, 7, 7)
	for name, p := range pages {
		read := ""
		for r := new(Record); p.Next(r); read += string(r.Value) {
			for _, offset := range []int64{0, 0, 1, 2, 6, 3, 9, 5, 4} {
				again, found := p.Find(offset)
				if there := offset < 7 && want[offset] != ""; found != there || found && string(again.Value) != fmt.Sprint(offset) {
					t.Fatalf("%s: at offset %d it finds %+v, %t", name, offset, again, found)
				}
			}
		}
		if read != "02346" {
			t.Errorf("%s: Next gave %q", name, read)
		}
		p.release()
	}
}

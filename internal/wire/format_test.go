package wire

import (
	"errors"
	"testing"
)

// span was a length in seconds at version 1, in milliseconds at 2, and gained a name at 3.
type span struct {
	length int
	name   string
}

func (s *span) code(c *Codec) {
	Int(c, &s.length)
	if c.Version() >= 3 {
		c.String(&s.name)
	}
}

func spanFormat(version int) Format[span] {
	migrations := []func(*span){
		func(s *span) { s.length *= 1000 },
		func(s *span) { s.name = "unnamed" },
	}
	return Format[span]{Name: "span", Migrations: migrations[:version-1]}
}

func TestAFormatReadsEachEarlierVersionAndNoLaterOne(t *testing.T) {
	for _, test := range []struct {
		written, read int
		want          span
		err           error
	}{
		{1, 1, span{7, ""}, nil},
		{1, 2, span{7000, ""}, nil},
		{1, 3, span{7000, "unnamed"}, nil},
		{2, 3, span{7, "unnamed"}, nil},
		{3, 3, span{7, "a"}, nil},
		{3, 2, span{}, ErrNewer},
	} {
		original := span{7, "a"}
		w := Writer(nil)
		spanFormat(test.written).Code(w, &original, (*span).code)
		var got span
		r := Reader(w.Written())
		spanFormat(test.read).Code(r, &got, (*span).code)
		if err := r.Done(); !errors.Is(err, test.err) || got != test.want || original != (span{7, "a"}) {
			t.Errorf("version %d read by %d: %+v, %v", test.written, test.read, got, err)
		}
	}
}

func TestGarbledDataIsNotMigrated(t *testing.T) {
	for _, data := range []string{"", "\x00\x0e", "\x01", "\x01\x80"} {
		var got span
		r := Reader([]byte(data))
		spanFormat(3).Code(r, &got, (*span).code)
		if err := r.Done(); !errors.Is(err, ErrGarbled) || got != (span{}) {
			t.Errorf("%q gave %+v, %v", data, got, err)
		}
	}
}

func TestAFormatInsideAnotherKeepsItsOwnVersion(t *testing.T) {
	var versions []int
	note := func(_ *span, c *Codec) { versions = append(versions, c.Version()) }
	spanFormat(3).Code(Writer(nil), &span{}, func(s *span, c *Codec) {
		spanFormat(1).Code(c, s, note)
		note(s, c)
	})
	if len(versions) != 2 || versions[0] != 1 || versions[1] != 3 {
		t.Errorf("versions %v", versions)
	}
}

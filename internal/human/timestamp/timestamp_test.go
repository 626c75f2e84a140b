package timestamp

import (
	"errors"
	"math"
	"math/rand/v2"
	"strconv"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/config/setting"
)

func parser(t testing.TB, o Options) *Parser {
	t.Helper()
	p, err := New(o)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func TestSpellings(t *testing.T) {
	const refused = ""
	for _, c := range []struct {
		Options
		want  string
		texts []string
	}{
		{Options{}, "2026-01-03T09:05:00Z", []string{
			"2026-01-03T09:05:00Z", " 2026-01-03t09:05:00z\n", "2026-01-03 09:05", "2026/1/3 9:05:00", "2026.01.03_09:05:00",
			"2026-01-03T10:35:00+01:30", "2026-01-03T04:05:00-0500", "2026-01-03 11:05:00+02", "2026-01-03 09:05:00 UTC",
			"2026-01-03 10:05:00 +0100 CET", "2026-01-03T10:05+01:00[Europe/Paris]", "2026-01-03 10:05:00 GMT+01:00",
			"2026-01-03T09:04:60Z", "20260103T090500Z", "Sat, 03 Jan 2026 09:05:00 GMT", "03/Jan/2026:10:05:00 +0100",
			"Jan 3, 2026 9:05 AM", "Sat Jan  3 09:05:00 2026", "2026-01-03 9:05:00 AM",
			"1767431100", "1767431100000", "1767431100000000", "1767431100000000000", "1767431100.000", "1.7674311E9",
		}},
		{Options{}, "2026-01-03T09:05:00.123456789Z", []string{
			"2026-01-03 09:05:00,123456789", "2026-01-03T09:05:00.123456789999Z", "1767431100.123456789", "1767431100123.456789",
		}},
		{Options{}, "2024-02-29T00:00:00Z", []string{"2024-02-29", "2024-02-28T24:00:00", "29 Feb 2024", "29-feb-2024"}},
		{Options{}, "1969-12-31T23:59:58.5Z", []string{"-1.5"}},
		{Options{}, refused, []string{
			"", "-", "now", "NaN", "01/02/2026", "2026-02-29", "2026-13-01", "2026-01-03T25:00", "2026-01-03T09:60", "2026-01-03T09:",
			"2026-01-03 09:05:00 EST", "Sat, 03 Jan 2026 09:05:00 EST", "2026-01-03T09:05:00+25:00", "2026-01-03T09:05:00Zx", "2026-01-03-09",
			"2026-01-03 09:05:00 +0100 PM", "2026-01-03T09:05:00Z 2026-01-04T09:05:00Z",
			"0001-01-01T00:00:00Z", "9999-12-31", "20260103090500", "9223372036854775808", "18446744073709551617", "1e30", "1e-", "0x10",
		}},
		{Options{Zone: "America/New_York"}, "2026-07-01T16:00:00Z", []string{
			"2026-07-01 12:00", "2026-07-01T16:00:00Z", "1782921600", "Wed, 01 Jul 2026 12:00:00 EDT",
		}},
		{Options{Zone: "-03:30"}, "2026-07-01T03:30:00Z", []string{"2026-07-01"}},
		{Options{Layout: "ms"}, "1970-01-01T00:00:01.5Z", []string{"1500"}},
		{Options{Layout: "%d/%m/%Y %H:%M"}, "2026-02-01T09:05:00Z", []string{"01/02/2026 09:05", "1/2/2026 9:05"}},
		{Options{Layout: "%d/%m/%Y %H:%M"}, refused, []string{"2026-02-01T09:05:00Z", "1767431100", "01/13/2026 09:05"}},
		{Options{Layout: "%Y%m%d_%H%M%S.%f%z"}, "2026-02-01T08:05:00.25Z", []string{"20260201_090500.25+0100", "20260201_090500.250+01:00"}},
		{Options{Layout: "01/02/06 3:04PM", Zone: "Asia/Tokyo"}, "2026-01-02T12:00:00Z", []string{"01/02/26 9:00PM"}},
	} {
		for _, text := range c.texts {
			nanos, err := parser(t, c.Options).Text([]byte(text))
			got := time.Unix(0, nanos).UTC().Format(time.RFC3339Nano)
			if err != nil {
				got = refused
			}
			if got != c.want {
				t.Errorf("%+v, %q: got %q, %v; want %q", c.Options, text, got, err, c.want)
			}
		}
	}
}

func TestAgreesWithPackageTime(t *testing.T) {
	p, r := parser(t, Options{}), rand.New(rand.NewPCG(1, 2))
	for range 20_000 {
		want := r.Int64N(9e18) - r.Int64N(9e18)
		text := time.Unix(0, want).In(time.FixedZone("", (r.IntN(96)-48)*900)).Format(time.RFC3339Nano)
		if got, err := p.Text([]byte(text)); got != want || err != nil {
			t.Fatalf("%s: got %d, %v; want %d", text, got, err, want)
		}
		want = 1e17 + r.Int64N(9e18)
		for _, unit := range []int64{1, 1e3, 1e6, 1e9} {
			number, _ := p.Int(want / unit)
			digits, _ := p.Text(strconv.AppendInt(nil, want/unit, 10))
			if number != want/unit*unit || digits != number {
				t.Fatalf("%d: got %d and %d", want/unit, number, digits)
			}
		}
	}
}

func TestNumbers(t *testing.T) {
	p := parser(t, Options{})
	if got, err := p.Float(1767431100.1); got != 1767431100_100000000 {
		t.Errorf("got %d, %v", got, err)
	}
	if got, err := parser(t, Options{Layout: "%Y%m%d"}).Int(19700102); got != 86400e9 {
		t.Errorf("got %d, %v", got, err)
	}
	for _, f := range []float64{math.NaN(), math.Inf(-1), 1e19, 5e10} {
		if got, err := p.Float(f); err == nil {
			t.Errorf("%v gave %d", f, got)
		}
	}
	if got, err := p.Int(math.MinInt64); err == nil {
		t.Errorf("got %d", got)
	}
}

func TestWrongOptions(t *testing.T) {
	for o, key := range map[Options]string{
		{Layout: "yyyy-MM-dd"}: "time_layout", {Layout: "%H:%M"}: "time_layout", {Layout: "%Y-%Q"}: "time_layout",
		{Layout: "%Y%"}: "time_layout", {Layout: "%Y-01"}: "time_layout", {Zone: "Local"}: "time_zone", {Zone: "Nowhere"}: "time_zone",
	} {
		_, err := New(o)
		if wrong, ok := errors.AsType[*setting.Error](err); !ok || wrong.Key != key {
			t.Errorf("%+v: got %v", o, err)
		}
	}
}

var usual = []string{"2026-01-03T09:05:00.123Z", "2026-01-03 10:05:00+01:00", "2026-01-03 09:05", "1767431100000", "1767431100.25"}

func TestUsualTimesAllocateNothing(t *testing.T) {
	p := parser(t, Options{Zone: "Europe/Paris"})
	for _, text := range usual {
		data := []byte(text)
		if n := testing.AllocsPerRun(10, func() { _, _ = p.Text(data); _, _ = p.Float(1767431100.25) }); n != 0 {
			t.Errorf("%s: %v allocations", text, n)
		}
	}
}

// FuzzText checks that whatever package time reads as RFC 3339 is not read as another time.
func FuzzText(f *testing.F) {
	for _, text := range append(usual, "1e9", "2026-01-03T10:05+01:00[Europe/Paris]", "3 Jan 2026") {
		f.Add(text)
	}
	p := parser(f, Options{})
	f.Fuzz(func(t *testing.T, text string) {
		got, err := p.Text([]byte(text))
		if want, wantErr := time.Parse(time.RFC3339, text); err == nil && wantErr == nil && !time.Unix(0, got).Equal(want) {
			t.Errorf("%q: got %v, want %v", text, time.Unix(0, got), want)
		}
	})
}

func BenchmarkText(b *testing.B) {
	p := parser(b, Options{})
	for _, text := range usual {
		b.Run(text, func(b *testing.B) {
			for data := []byte(text); b.Loop(); {
				_, _ = p.Text(data)
			}
		})
	}
}

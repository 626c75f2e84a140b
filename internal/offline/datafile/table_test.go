package datafile

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/klauspost/compress/zstd"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/unicode/norm"
)

func encoded(t *testing.T, e encoding.Encoding, text string) string {
	t.Helper()
	out, err := e.NewEncoder().String(text)
	if err != nil {
		t.Fatal(err)
	}
	return out
}

func TestEveryWayOfSavingGivesTheCleanResult(t *testing.T) {
	const header = "time,city,load\n"
	const body = "2024-01-13,Zürich,1234.5\n2024-01-13,Oslo,-2\n2024-01-14,Zürich,0.25\n2024-01-14,Oslo,3\n"
	const clean = header + body
	swap := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(clean) }
	days := func(first, second string) string { return swap("2024-01-13", first, "2024-01-14", second) }
	cases := []fileCase{
		{name: "clean", file: clean, says: "Read as CSV. Time: time. Stream: city. Values: load."},
		{name: "gzip", file: gzipped(clean)},
		{name: "gzip members", file: gzipped(header) + gzipped(body)},
		{name: "zstd", file: string(zstd.EncodeTo(nil, []byte(clean)))},
		{name: "byte-order mark", file: "\ufeff" + clean, o: Options{Time: "time"}},
		{name: "UTF-16", file: encoded(t, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), swap(",", "\t", "\n", "\r\n")), says: "TSV"},
		{name: "UTF-16 unmarked", file: encoded(t, unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), clean)},
		{name: "windows-1252", file: encoded(t, charmap.Windows1252, clean), says: "windows-1252"},
		{name: "named code page", file: encoded(t, charmap.CodePage850, clean), o: Options{Encoding: "cp850"}},
		{name: "decomposed accents", file: norm.NFD.String(clean)},
		{name: "old Mac line ends", file: swap("\n", "\r")},
		{name: "no last line end", file: strings.TrimSpace(clean)},
		{name: "empty rows", file: swap("\n", "\n\n , ,\n  \n")},
		{name: "decimal commas", file: swap(",", ";", "1234.5", "1.234,5", ".", ","), says: "decimal commas"},
		{name: "spaces in thousands", file: swap(",", ";", "1234.5", "1\u202f234,5", ".", ",")},
		{name: "thousands and brackets", file: swap("1234.5", `"1,234.50"`, ",-2", ",(2)")},
		{name: "units", file: swap(".5\n", ".5 ms\n", "-2\n", "−2ms\n", "25\n", "25 ms\n")},
		{name: "pipes", file: swap(",", " | ")},
		{name: "spaces", file: swap(",", "   ")},
		{name: "quotes", file: strings.TrimSuffix(`"`+swap(",", `", "`, "\n", "\"\n\""), `"`)},
		{name: "sep line", file: "sep=;\n" + swap(",", ";")},
		{name: "trailing delimiter", file: swap("\n", ",\n")},
		{name: "trailing delimiter in rows", file: header + strings.ReplaceAll(body, "\n", ",\n")},
		{name: "title", file: "Load, by city\nReport,,\n\n" + clean, o: Options{Values: []string{"load"}}},
		{name: "export details", file: "Exported,2024-02-01\nRows,4\n# note\n" + clean, o: Options{Values: []string{"load"}}},
		{name: "dated title", file: "2024-02-01,weekly report,\n" + clean, o: Options{Values: []string{"load"}}},
		{name: "groups and units", file: "Where,,What\n" + header + "UTC,-,kW\n" + body, o: Options{Values: []string{"load"}}},
		{name: "commented header", file: "# " + clean, o: Options{Time: "time"}},
		{name: "code fence", file: "```csv\n" + clean + "```\n"},
		{name: "header again", file: swap("-2\n", "-2\n\ufeff"+header)},
		{name: "header in capitals", file: " TIME , City ,LOAD\n" + body, o: Options{Time: "time", Stream: []string{"city"}, Values: []string{"load"}}},
		{name: "no header", file: body, says: "no header"},
		{name: "columns by number", file: body, o: Options{Time: "1", Stream: []string{"2"}, Values: []string{"3"}}},
		{name: "totals", file: clean + "Total,,1235.75\n", skipped: `6: column "time": "Total"`},
		{name: "day first", file: days("13/01/2024", "14/01/2024"), says: "day first"},
		{name: "month first", file: days("1/13/24 12:00 AM", "1/14/24 12:00 AM"), says: "month first"},
		{name: "dots", file: days("13.1.2024 00:00", "14.1.2024 00:00")},
		{name: "month names", file: days("13-Jan-24", `"Sunday, January 14th, 2024"`)},
		{name: "compact", file: days("20240113", "20240114"), says: "YYYYMMDD"},
		{name: "epochs", file: days("1705104000000", "1705190400000")},
		{name: "serial dates", file: strings.Replace(days("45304", "45305"), "time", "date", 1), says: "spreadsheet"},
		{name: "serial dates by flag", file: days("45304.0", "45304.999999"), o: Options{TimeLayout: "excel"}},
		{name: "zone", file: days("13/01/2024 01:00", "14/01/2024 01:00"), o: Options{TimeZone: "Europe/Oslo"}},
		{name: "layout", file: days("2024/013", "2024/014"), o: Options{TimeLayout: "%Y/%j"}},
	}
	for i := range cases {
		cases[i].want = "Zürich 2024-01-13 1234.5; Oslo 2024-01-13 -2; Zürich 2024-01-14 0.25; Oslo 2024-01-14 3"
	}
	checkFiles(t, cases)
}

func TestCellsAndRows(t *testing.T) {
	checkFiles(t, []fileCase{
		{name: "wide, out of order, with holes", file: "time,a,b\n2024-01-02,3,\n2024-01-01,1,2\n2024-01-03,N/A,4\n",
			want: "a 2024-01-01 1; b 2024-01-01 2; a 2024-01-02 3; b 2024-01-03 4", says: "missing (1)"},
		{name: "fields follow the stream", file: "time,dc,host,a,b\n2024-01-01,x,h,1,2\n", o: Options{Stream: []string{"host", "dc"}, Values: []string{"B", "a"}},
			want: "h/x/B 2024-01-01 2; h/x/a 2024-01-01 1"},
		{name: "no stream columns, by choice", file: "time,host,v\n2024-01-01,a,1\n2024-01-01,b,2\n", o: Options{Stream: []string{}},
			want: "v 2024-01-01 1; v 2024-01-01 2", says: "1 of 2 values repeat"},
		{name: "paired", file: "time,host,x,y\n2024-01-01,a,1,2\n2024-01-02,a,3,\n", o: Options{Paired: true}, want: "a 2024-01-01 1,2"},
		{name: "filter", file: "time,kind,v\n2024-01-01,cpu,1\n2024-01-01,log,x\n", o: Options{Filter: map[string][]string{"kind": {"cpu"}}}, want: "v 2024-01-01 1"},
		{name: "bad cells", file: "time,v\n2024-01-01,oops\n2024-01-02,NaN\n2024-01-03,-inf\n2024-01-04,1e999\n2024-01-05,0x10\n2024-01-06,1e3\n",
			want: "v 2024-01-06 1000", skipped: `2: column "v": "oops"; 3: ; 4: ; 5: ; 6: `},
		{name: "another unit", file: "time,v\n2024-01-01,1ms\n2024-01-02,2ms\n2024-01-03,3kg\n", want: "v 2024-01-01 1; v 2024-01-02 2", skipped: `"3kg"`},
		{name: "bad rows", file: "time,host,v\n2024-01-01,a,1\n2024-01-02,a,2\n2024-01-03,a,2,5\n2024-01-04,a\n2024,a,3\n2024-01-05,,4\n2024-02-30,a,5\n",
			want: "a 2024-01-01 1; a 2024-01-02 2", skipped: "4: the row has 4 cells; 5: the row has 2 cells; 6: ; 7: the row names no stream; 8: "},
		{name: "a damaged first row is no header", file: "time,v\nsoon,1\n2024-01-02,2\n2024-01-03,3\n", want: "v 2024-01-02 2; v 2024-01-03 3", skipped: `2: column "time"`},
		{name: "an open quote costs one line", file: "time,host,v\n2024-01-01,a,1\n2024-01-02,\"a,2\n2024-01-03,a,3\n2024-01-04,\"a\",4\n",
			want: "a 2024-01-01 1; a 2024-01-03 3; a 2024-01-04 4", skipped: "3: the row has a quote"},
		{name: "date and time apart", file: "Date;Time;v\n02.01.2024;13:30:15;1,5\n", want: "v 2024-01-02T13:30:15 1.5", says: "Date + Time"},
		{name: "settled by flags", file: "day;v\n01/02/2024;1.234\n", o: Options{DateOrder: "mdy", Decimal: ","}, want: "v 2024-01-02 1234"},
		{name: "settled by another column", file: "day;a;b\n2024-01-01;1.234;0,5\n", want: "a 2024-01-01 1234; b 2024-01-01 0.5"},
		{name: "numbers for names", file: "time,101,102\n2024-01-01,1,2\n", want: "101 2024-01-01 1; 102 2024-01-01 2"},
		{name: "two encodings in one name", file: "time,city,v\n2024-01-01,S\xe3o José,1\n", want: "São José 2024-01-01 1", says: "windows-1252"},
		{name: "one name twice", file: "time,v,v\n2024-01-01,1,2\n", want: "v 2024-01-01 1; v#3 2024-01-01 2"},
		{name: "an unnamed time", file: ",v\n2024-01,1\n2024-02,2\n", want: "v 2024-01-01 1; v 2024-02-01 2"},
		{name: "steps", file: "step,v\n0,1.5\n1,2\n", want: "v 1970-01-01 1.5; v 1970-01-01T00:00:01 2", says: "as seconds"},
	})
}

func TestOriginIsTheLineWhereARowStarts(t *testing.T) {
	r, err := readAll(t, Options{}, write(t, "data", "Title\r\n\r\ntime,v,note\r\n2024-01-02,1,\"two\r\nlines\"\r\n2024-01-01,2,\r\n")...)
	if err != nil || !slices.Equal(r.lines, []int64{6, 4}) {
		t.Errorf("got lines %v, %v; want 6 and 4", r.lines, err)
	}
}

// Nothing in the first rows shows that the till is a stream, that the day comes first, or that errors has values.
func TestInferenceSeesTheWholeFile(t *testing.T) {
	var b strings.Builder
	b.WriteString("time,till,sales,errors\n")
	const minutes = 12 * 24 * 60
	for _, till := range []int{17, 4} {
		for m := range minutes {
			fmt.Fprintf(&b, "%02d/01/2024 %02d:%02d,%d,%d.5,\n", 2-till%2+m/1440, m/60%24, m%60, till, m%7)
		}
	}
	b.WriteString("13/01/2024 00:00,17,1.5,9\n")
	r, err := readAll(t, Options{}, write(t, "data", b.String())...)
	if want := "Time: time (day first). Stream: till. Values: sales, errors."; err != nil || !strings.HasSuffix(r.chosen, want) {
		t.Fatalf("got %q, %v; want %q", r.chosen, err, want)
	}
	if len(r.rows) != 2*minutes+2 || r.streams != 3 {
		t.Errorf("got %d values in %d streams", len(r.rows), r.streams)
	}
}

func TestAFleetLargerThanTheSampleIsFoundThoughNoTimesCoincide(t *testing.T) {
	var b strings.Builder
	b.WriteString("time,box,v\n")
	const boxes = 15_000
	for i := range 3 * boxes {
		fmt.Fprintf(&b, "%d,b%d,0.5\n", 1_700_000_000_000+4*int64(i), i%boxes)
	}
	if r, err := readAll(t, Options{}, write(t, "data", b.String())...); err != nil || r.streams != boxes || r.tick != time.Minute {
		t.Errorf("got %d streams every %v, %v", r.streams, r.tick, err)
	}
}

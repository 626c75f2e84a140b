package datafile

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/shiftwatch-stream/shiftwatch/processor"
)

const minute0 = 1767225600 // 2026-01-01T00:00:00Z

// fleet returns 40 minutes of the hosts a and b. In the minutes from..to, b's rows are spoiled. Each layout takes
// a time, a host and a value.
func fleet(sound, spoiled string, from, to int) (rows []string) {
	for minute := range 40 {
		for _, host := range []string{"a", "b"} {
			layout := sound
			if host == "b" && minute >= from && minute < to {
				layout = spoiled
			}
			rows = append(rows, strings.NewReplacer("T", fmt.Sprint(minute0+60*minute), "H", host, "V", fmt.Sprint(minute%7)+".5").Replace(layout)+"\n")
		}
	}
	return rows
}

func unjudged(t *testing.T, o Options, files ...string) string {
	t.Helper()
	d, err := Open(t.Context(), write(t, files...), o)
	if err != nil {
		t.Fatal(err)
	}
	defer d.Close()
	if err := d.Unjudged(); err != nil {
		return err.Error()
	}
	return ""
}

var orders = map[string]func([]string){
	"by time":   func([]string) {},
	"backwards": slices.Reverse[[]string],
	"by host": func(rows []string) {
		all := slices.Clone(rows)
		for i, row := range all {
			rows[(1-i%2)*len(all)/2+i/2] = row
		}
	},
	"shuffled": func(rows []string) {
		rand.New(rand.NewPCG(1, 2)).Shuffle(len(rows), func(i, j int) { rows[i], rows[j] = rows[j], rows[i] })
	},
}

func TestARunOfSkipsMattersOnlyAtAStreamsEnd(t *testing.T) {
	const header, row, object = "time,host,v\n", "T,H,V", `{"host":"H","time":T,"v":V}`
	byHost := Options{Stream: []string{"host"}}
	sums := Options{Stream: []string{"host"}, Measures: []processor.Measure{{Name: "sum", Of: "v", Reduce: "sum"}}}
	for _, c := range []struct {
		name, header, sound, spoiled, why string
		o                                 Options
	}{
		{"a word", header, row, "T,H,ERR", `"ERR"`, Options{}},
		{"a unit of another kind", header, "T,H,V ms", "T,H,V kg", "kg", Options{}},
		{"an infinity", header, row, "T,H,+Inf", "not a finite", Options{}},
		{"a cell too many", header, row, "T,H,1,5", "4 cells", Options{}},
		{"another spelling of times", header, row, "12h30,H,V", "12h30", byHost},
		{"a measured cell", header, row, "T,H,ERR", `"ERR"`, sums},
		{"a JSON string", "", object, `{"host":"H","time":T,"v":"slow"}`, `"slow"`, Options{}},
		{"a JSON time", "", object, `{"host":"H","time":"soon","v":V}`, "soon", byHost},
		{"a renamed field", "", object, `{"host":"H","time":T,"w":V}`, `"v" is not`, Options{Values: []string{"v"}}},
		{"garbled JSON", "", object, `{"host":"H","time":T,"v":V ms}`, "out of place", Options{}},
		{"a measured field", "", object, `{"host":"H","time":T,"v":"slow"}`, `"slow"`, sums},
		{"Influx", "", "m,host=H v=V T000000000", "m,host=H v=V.1 T000000000", "", Options{}},
		{"Graphite", "", "web.H V T", "web.H slow T", "slow", Options{}},
	} {
		for name, order := range orders {
			scan := func(from, to int) string {
				rows := fleet(c.sound, c.spoiled, from, to)
				order(rows)
				return unjudged(t, c.o, "data", c.header+strings.Join(rows, ""))
			}
			got := scan(32, 40)
			if !strings.Contains(got, `b" has no value that can be read after 2026-01-01T00:31:00Z`) || !strings.Contains(got, c.why) || strings.Contains(got, `a" has`) {
				t.Errorf("%s, %s: at the end: %q", c.name, name, got)
			}
			for _, passes := range [][2]int{{20, 28}, {39, 40}} {
				if got := scan(passes[0], passes[1]); got != "" {
					t.Errorf("%s, %s: in the minutes %v: %s", c.name, name, passes, got)
				}
			}
		}
	}
}

func TestSkipsThatAreNoRun(t *testing.T) {
	table := "time,host,v\n" + strings.Join(fleet("T,H,V", "", 0, 0), "")
	lines := strings.Join(fleet(`{"time":T,"host":"H","v":V}`, "", 0, 0), "")
	ending := func(cell string) string {
		return "time,host,v\n" + strings.Join(fleet("T,H,V", "T,H,"+cell, 30, 40), "")
	}
	for name, file := range map[string]string{
		"totals":         table + "Total,a,12\nAverage,a,1\nMax,a,3\n,Total,40\n",
		"remarks":        table + "\nExported 2026-01-02 by ops\n80 rows\nSource: the agent\n",
		"a cut-off line": table + "17672",
		"empty cells":    ending(""),
		"N/A":            ending("N/A"),
		"NaN":            ending("NaN"),
		"NaN in JSON":    strings.Join(fleet(`{"time":T,"host":"H","v":V}`, `{"time":T,"host":"H","v":NaN}`, 30, 40), ""),
		"a tool's lines": lines + `{"time":17` + "\n% Reached the end of topic at offset 80\nProcessed 80 messages\n",
		"the start":      "time,host,v\n" + strings.Join(fleet("T,H,V", "T,H,ERR", 0, 10), ""),
		"frequent skips": strings.NewReplacer("b,1.5", "b,ERR", "b,3.5", "b,ERR", "b,4.5", "b,ERR").Replace(table),
	} {
		if got := unjudged(t, Options{}, "data", file); got != "" {
			t.Errorf("%s: %s", name, got)
		}
	}
	if got := unjudged(t, Options{}, "1", ending("ERR"), "2", "time,server,v\n1767325600,b,1\n1767325600,a,1\n"); got != "" {
		t.Errorf("a later file has the stream: %s", got)
	}
}

func TestOtherRunsOfSkips(t *testing.T) {
	lines := strings.Join(fleet(`{"time":T,"host":"H","v":V}`, "", 0, 0), "")
	for want, file := range map[string]string{
		"the file has no value that can be read after 2026-01-01T00:39:00Z": lines + "{oops}\n{oops}\n{oops}\n",
		`stream "b" has no value that can be read;`:                         "time,host,v\n" + strings.Join(fleet("T,H,V", "T,H,ERR", 0, 40), ""),
		`stream "w" has no value that can be read after 2026-01-02`:         "time,v,w\n2026-01-01,1,1\n2026-01-02,1,2\n2026-01-03,1,?!\n2026-01-04,1,?!\n",
		`series "up{job=b}" has no value`:                                   answerOf(`{"metric":{"__name__":"up","job":"b"},"values":[[1767225600,"1"],[1767225660,"+Inf"],[1767225720,"+Inf"]]}`),
	} {
		if got := unjudged(t, Options{}, "data", file); !strings.Contains(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

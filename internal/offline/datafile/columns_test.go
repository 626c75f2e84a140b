package datafile

import (
	"fmt"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
	"time"
)

func TestGuessColumns(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	start := time.Date(2024, 1, 1, 0, 0, 0, 0, time.UTC)
	at := func(seconds int) string { return start.Add(time.Duration(seconds) * time.Second).Format(time.RFC3339) }
	pick := func(from ...string) string { return from[random.IntN(len(from))] }
	// What a column can hold in row i. Six streams report together, each minute, unless the times say otherwise.
	contents := map[string]func(i int) string{
		"together":  func(i int) string { return at(i / 6 * 60) },
		"alone":     func(i int) string { return at(i * 60) },
		"staggered": func(i int) string { return at(i * 10) },
		"epoch":     func(i int) string { return strconv.Itoa(1_700_000_000 + i/6*60) },
		"day":       func(i int) string { return at(i / 6 * 3600)[:10] },
		"six":       func(i int) string { return string(rune('a' + i%6)) },
		"three":     func(i int) string { return string(rune('a' + i%3)) },
		"two":       func(i int) string { return string(rune('x' + i%6/3)) },
		"sixIDs":    func(i int) string { return strconv.Itoa(100 + i%6) },
		"codes":     func(i int) string { return fmt.Sprintf("%04d", i%6) },
		"rooms":     func(i int) string { return fmt.Sprintf("%d%c", i%6+1, 'a'+i%6) },
		"same":      func(int) string { return "web" },
		"index":     strconv.Itoa,
		"unique":    func(i int) string { return fmt.Sprintf("r-%x", i*7919) },
		"state":     func(int) string { return pick("ok", "ok", "warn", "down") },
		"prose": func(int) string {
			return pick("seen by the night shift, all well", "the fan was changed at noon again")
		},
		"rare":   func(i int) string { return map[bool]string{true: "reboot"}[i%50 == 7] },
		"float":  func(int) string { return fmt.Sprintf("%.2f", random.NormFloat64()) },
		"int":    func(int) string { return strconv.Itoa(random.IntN(200)) },
		"bytes":  func(int) string { return strconv.Itoa(1_700_000_000 + random.IntN(1e8)) },
		"holes":  func(int) string { return pick("1.5", "2.25", "3", "4", "N/A", "#DIV/0!") },
		"sparse": func(i int) string { return map[bool]string{true: "2.5"}[i == 333] },
		"flag":   func(int) string { return pick("true", "false") },
		"empty":  func(int) string { return "" },
	}
	for _, c := range []struct{ columns, want string }{ // want is time | stream | values
		{"time:alone a:float b:int", "time||a,b"},
		{"v:float who:six when:together", "when|who|v"},
		{"ts:epoch host_id:sixIDs cpu:float", "ts|host_id|cpu"},
		{"memory:bytes ts:epoch host:six", "ts|host|memory"},
		{"time:together hits:int till:sixIDs paid:int", "time|till|hits,paid"},
		{"time:together hits:int misses:int", "time||hits,misses"},
		{"time:together area:codes v:float", "time|area|v"},
		{"time:together room:rooms v:float", "time|room|v"},
		{"time:together host:three metric:two value:float", "time|host,metric|value"},
		{"time:together region:two host:six v:float", "time|host|v"},
		{"time:together status:state who:six v:float", "time|who|v"},
		{"time:together request_id:unique who:six v:float", "time|who|v"},
		{"time:together log:prose who:six event:rare v:float", "time|who|v"},
		{"time:staggered who:six v:float", "time|who|v"},
		{"time:staggered host:three disk:two v:float", "time|host,disk|v"},
		{"time:staggered sensor:sixIDs v:float", "time|sensor|v"},
		{"time:alone sensor:int v:float", "time||sensor,v"},
		{"time:alone weather:state v:float", "time||v"},
		{"time:alone host:same v:float", "time|host|v"},
		{"time:alone source:same v:float", "time||v"},
		{"column1:index time:alone v:float", "time||v"},
		{"time:alone id:index v:float", "time||v"},
		{"time:alone total:index", "time||total"},
		{"time:alone a:holes b:sparse c:empty ok:flag", "time||a,b"},
		{"time:alone up:flag", "time||up"},
		{"date:day stamp:together host:six hour:int lat:float lon:float v:float", "stamp|host|v"},
		{"time:alone lat:float v:float", "time||lat,v"},
		{"host:six v:float", "|host|v"},
	} {
		var names []string
		rows := make([][]string, 600)
		for column := range strings.FieldsSeq(c.columns) {
			name, kind, _ := strings.Cut(column, ":")
			names = append(names, name)
			for i := range rows {
				rows[i] = append(rows[i], contents[kind](i))
			}
		}
		g, err := GuessColumns(names, rows, Options{})
		if got := g.Time + "|" + strings.Join(g.Stream, ",") + "|" + strings.Join(g.Values, ","); err != nil || got != c.want {
			t.Errorf("%s: got %s, %v; want %s", c.columns, got, err, c.want)
		}
	}
}

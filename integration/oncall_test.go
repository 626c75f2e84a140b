package integration

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"net/url"
	"regexp"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"
)

const (
	shopTick   = 15 // minutes
	shopOutage = 9 * 24 * 60 / shopTick
	failing    = `<b>pay</b>&"`
)

// shopTicks returns the ticks [from, to) of two services with a daily cycle. From shopOutage, the hosts of
// one of them are at the level that is given.
func shopTicks(from, to int, level float64) (records []*kgo.Record) {
	for n := from; n < to; n++ {
		random := rand.New(rand.NewPCG(uint64(n), 2))
		for _, service := range []string{failing, "search"} {
			for _, host := range []string{"a", "b", "c", markup} {
				value := math.Round(500 + 200*math.Sin(2*math.Pi*float64(n)*shopTick/(24*60)) + 5*random.NormFloat64())
				if service == failing && n >= shopOutage {
					value = level
				}
				record, _ := json.Marshal(object{"service": service, "host": host, "ts": minute(n * shopTick), "value": value})
				records = append(records, &kgo.Record{Key: []byte(service + host), Value: record})
			}
		}
	}
	return records
}

var runningWorker = regexp.MustCompile(`shiftwatch_task_lag_offsets\{.*role="worker"`)

func TestOnCallInABrowser(t *testing.T) {
	t.Parallel()
	b, w := newBrowser(t), newWorld(t, 2)
	config := w.config("stream: [service, host], time: ts, values: value",
		fmt.Sprintf("tick: %dm\ngrace: 0s\nidle_after: 1h\ncheckpoint_every: 1s\nchange: {per: [host], patience: 30d}\nincidents: {group_by: [service]}", shopTick),
		anyPort, `alertmanager: {urls: ["http://`+hangingUp(t)+`"], external_url: "http://localhost/alerts"}`)
	first, second := w.run(config), w.run(config)
	w.produce(shopTicks(0, shopOutage+4, 20)...)
	for _, instance := range []*process{first, second} { // so each has the streams of one partition, and must find the other's
		waitFor(t, "each instance to have one worker", func() bool {
			_, metrics := fetch(instance.page() + "metrics")
			return len(runningWorker.FindAllString(metrics, -1)) == 1
		})
	}
	const nothingRan = `document.title.includes("ran") + " " + document.querySelectorAll("main img, main b").length`

	// The page opens on the incident.
	b.open(first.page(), 390)
	b.waitFor(`$("#incidents .size")?.innerText.includes("4 alerts open") && $("h1").innerText === "1 page open"`)
	b.expect(`$(".incident .label").textContent`, "service="+failing)
	b.expect(`$(".incident .cause bdi").textContent.startsWith($(".incident .label bdi + bdi").textContent) && /^about once in/.test($(".incident .reading").innerText)`, "true")
	b.expect(`$$(".incident .alert").length + $$(".incident .members a").length`, "4")
	b.waitFor(`$("#warnings") === null`) // of a partition that has yet to be saved
	b.expect(`$(".incident").getBoundingClientRect().top < 300`, "true")
	b.expect(fitsTheWindow, "true")
	b.expect(`decodeURIComponent($(".incident .button").href).includes('localhost/alerts/#/silences/new') && $(".incident .button").href.includes($(".incident").id.slice(1))`, "true")
	b.expect(nothingRan, "false 0")

	// An open alert follows its stream, for longer than the stream's last ticks reach back.
	b.open(second.page(), 1200)
	b.waitFor(`$("#open .latest")?.innerText === "20"`)
	b.press("j", "j", "Enter")
	b.expect(`document.activeElement.parentElement.matches(".incident .alert[open]")`, "true")
	w.produce(shopTicks(shopOutage+4, shopOutage+50, 33)...)
	b.waitFor(`$$("#open .latest").map((e) => e.innerText).join() === "33,33,33,33"`)
	b.expect(`document.activeElement.parentElement.matches(".incident .alert[open]")`, "true")
	b.waitFor(`((d) => d.split("M").length === 2 && parseFloat(d.trim().split(" ").at(-1)) > 95)($(".alert[open] .chart path.value").getAttribute("d"))`)

	// The focus outlasts a refresh that takes away a section above it.
	b.value(`$("#headline").after(Object.assign(document.createElement("section"), {id: "warnings"}), "\n")`)
	b.waitFor(`$("#warnings") === null`)
	b.expect(`document.activeElement.parentElement.matches(".incident .alert[open]")`, "true")

	// A click on a label filters by it, among the streams that have had no alert too.
	b.value(`$$("#open a.label").find((a) => a.textContent.includes("<img")).click()`)
	b.waitFor(`$$("#streams .match").length === 2 && $$("#open .alert").length === 1 && $$("#incidents .incident").length === 1`)
	b.expect(`new URLSearchParams(location.search).get("label")`, "host="+markup)

	// Either instance finds a quiet stream, from the keyboard, and draws its days.
	for _, instance := range []*process{first, second} {
		b.open(instance.page(), 390)
		b.press("/")
		b.call("Input.insertText", object{"text": "SEARCH onerror"}, new(any))
		b.waitFor(`$$("#streams .match").length === 1 && $$(".alert, .incident").length === 0`)
		b.press("ArrowDown", "Enter")
		b.waitFor(`$("#stream") !== null && document.readyState === "complete"`)
		b.expect(`$("h1").textContent`, "search/"+markup)
		b.expect(`["value", "expected"].every((line) => $("#course path." + line).getAttribute("d").split(" ").length > 7 * 48)`, "true")
		b.expect(`/To alert alone among 2 streams it needs/.test($(".why").innerText) && $("#evidence path.threshold") !== null && `+fitsTheWindow, "true")
		b.expect(nothingRan, "false 0")
		for _, host := range []string{"a", "b", "c"} {
			waitForText(t, instance.page()+"api/v1/stream?"+url.Values{"monitor": {w.name}, "name": {"search/" + host}}.Encode(), `"points":[{"time":"2026-01-05T`)
		}
	}

	b.call("Emulation.setTimezoneOverride", object{"timezoneId": "Asia/Tokyo"}, new(any))
	utc := b.value(`$(".tiles small").title`)
	b.value(`$("#zone").click()`)
	b.waitFor(`$("footer").innerText.includes("JST")`)
	last := minute((shopOutage + 48) * shopTick)
	if local := b.value(`$(".tiles small").title`); utc != last.Format("2006-01-02 15:04 UTC") || local != last.Add(9*time.Hour).Format("2006-01-02 15:04 JST") {
		t.Errorf("the last tick is at %s, and at %s", utc, local)
	}
}

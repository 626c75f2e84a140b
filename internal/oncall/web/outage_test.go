package web

import (
	"context"
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/config"
	"github.com/shiftwatch-stream/shiftwatch/internal/kafka"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/board"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/survey"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/survey/surveytest"
	"github.com/shiftwatch-stream/shiftwatch/internal/service/task"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

const oneMonitor = "[{name: servers, input: {topic: metrics}, incidents: {}}]"

var hostAlert = processor.Decision{Monitor: "servers", Kind: processor.KindChange, Status: processor.Raised, Stream: "host", Time: time.Unix(60, 0)}

// brokenLog is a Kafka that cannot be reached.
type brokenLog struct{ task.Log }

func (brokenLog) Topic(context.Context, string) (kafka.Topic, error) {
	return kafka.Topic{}, errors.New("connection refused")
}

func TestAnOutageNeverLooksLikeGoodNews(t *testing.T) {
	m := task.Monitor{Group: "g", Monitor: &config.Monitor{Monitor: processor.NewMonitor("servers", time.Minute), Topic: "metrics"}}
	b := board.New(m, brokenLog{})
	b.Health(t.Context())
	body := get(newHandler(Options{Sources: []*survey.Source{survey.NewSource(b, nil)}}, true), "/").Body.String()
	if !strings.Contains(body, "cannot be read: connection refused") || strings.Contains(body, "No open alerts") || strings.Contains(body, "Nothing is open") {
		t.Error(body)
	}
}

// slowLog is a Kafka that has stopped answering about topics.
type slowLog struct{ task.Log }

func (slowLog) Topic(ctx context.Context, _ string) (kafka.Topic, error) {
	<-ctx.Done()
	return kafka.Topic{}, ctx.Err()
}

func TestAMonitorWhoseHealthHasNotComeIsNotCalledWell(t *testing.T) {
	t.Parallel()
	w := surveytest.New(t, oneMonitor)
	w.Sources[0] = survey.NewSource(board.New(w.Sources[0].Monitor, slowLog{task.Kafka(w.Kafka)}), w.Store)
	w.Run()
	if body := get(newHandler(Options{Sources: w.Sources}, true), "/").Body.String(); strings.Contains(body, `<h1 class="good"`) || strings.Contains(body, "Nothing is open") {
		t.Error("all is said to be well")
	}
}

func TestAnIncidentThatIsNotListedIsNotCalledANotice(t *testing.T) {
	t.Parallel()
	w := surveytest.New(t, oneMonitor)
	w.Publish(`"incidents":2`, slices.Values([]processor.Decision{hostAlert}))
	if body := get(newHandler(Options{Sources: w.Sources}, true), "/").Body.String(); !strings.Contains(body, ">2 incidents open</h1>") {
		t.Error("the headline tells a severity that is not known")
	}
}

func TestAStreamIsNotCalledQuietWhileItsAlertsAreUnknown(t *testing.T) {
	t.Parallel()
	w := surveytest.New(t, "[{name: servers, input: {topic: metrics, stream: host, values: value}, tick: 1s, grace: 0s, idle_after: 1s, checkpoint_every: 1s}]")
	w.Run(`{"host":"a","value":1}`)
	const target = "/?monitor=servers&stream=a"
	w.WaitFor("the stream", func() bool {
		return get(newHandler(Options{Sources: w.Sources}, true), target).Code == 200
	})
	unread := survey.NewSource(board.New(w.Sources[0].Monitor, task.Kafka(w.Kafka)), w.Store)
	body := get(newHandler(Options{Sources: []*survey.Source{unread}}, true), target).Body.String()
	if !strings.Contains(body, "<dd>not known") || strings.Contains(body, "None among") {
		t.Error("it is said to have no alert")
	}
}

func TestARedisThatHangsGetsOneWarningAndKeepsNoAlertBack(t *testing.T) {
	t.Parallel()
	w := surveytest.New(t, "[{name: servers, input: {topic: metrics}}, {name: b, input: {topic: metrics}}, {name: c, input: {topic: metrics}}]")
	w.Publish(`"open":1`, slices.Values([]processor.Decision{hostAlert}))
	w.HangRedis()
	body := get(newHandler(Options{Sources: w.Sources}, true), "/?q=host").Body.String()
	for _, want := range []string{
		`id="a` + hostAlert.ID(), "Monitor servers: the latest values cannot be read", "None was found",
		"Monitors servers, b, c: not all streams could be searched: no answer from Redis in time.",
	} {
		if !strings.Contains(body, want) {
			t.Errorf("the page does not say %q", want)
		}
	}
}

func TestAnotherMonitorsAlertInTheTopicIsLeftOut(t *testing.T) {
	t.Parallel()
	w, stray := surveytest.New(t, oneMonitor), hostAlert
	stray.Monitor = "other"
	w.Publish(`"open":1`, slices.Values([]processor.Decision{hostAlert, stray}))
	if body := get(newHandler(Options{Sources: w.Sources}, true), "/").Body.String(); !strings.Contains(body, hostAlert.ID()) || strings.Contains(body, stray.ID()) {
		t.Error("the page does not have just the monitor's own alert")
	}
}

// The script finds a row by its id, so the second of two would take the place of the first.
func TestAnAlertThatIsRaisedAgainAfterAResetIsListedOnce(t *testing.T) {
	t.Parallel()
	w, cleared := surveytest.New(t, oneMonitor), hostAlert
	cleared.Status = processor.Cleared
	for _, epoch := range []int64{7, 8} {
		var messages []kafka.Message
		write := w.Sources[0].Monitor.Notices(func(m kafka.Message) { messages = append(messages, m) })
		for _, d := range []processor.Decision{hostAlert, cleared} {
			d.Stream = "over"
			write(&d, epoch)
		}
		write(new(hostAlert), epoch)
		if err := w.Kafka.Produce(t.Context(), messages); err != nil {
			t.Fatal(err)
		}
	}
	over := hostAlert
	over.Stream = "over"
	w.Publish(`"open":1`, slices.Values([]processor.Decision{hostAlert}))
	body := get(newHandler(Options{Sources: w.Sources}, true), "/").Body.String()
	if open, ended := strings.Count(body, `id="a`+hostAlert.ID()), strings.Count(body, `id="a`+over.ID()); open != 1 || ended != 1 {
		t.Errorf("the open alert is listed %d times, and the other %d", open, ended)
	}
}

package survey

import (
	"testing"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/config"
	"github.com/shiftwatch-stream/shiftwatch/internal/health"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/board"
	"github.com/shiftwatch-stream/shiftwatch/internal/service/task"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

func TestAMonitorIsSummedUp(t *testing.T) {
	m := task.Monitor{Monitor: &config.Monitor{Monitor: processor.NewMonitor("servers", time.Minute), Topic: "metrics"}}
	source, now := NewSource(board.New(m, nil), nil), time.Now()
	health := func(decided time.Time, learning int, records, lag int64) board.Health {
		return board.Health{Snapshot: health.Snapshot{Decided: decided, Streams: 5, Learning: learning}, Tally: board.Tally{Records: records}, Lag: lag, Read: now}
	}
	for want, h := range map[string]board.Health{
		"asking Kafka": {}, "waiting for records": health(time.Time{}, 0, 0, 0), "starting": health(time.Time{}, 0, 0, 9),
		"learning": health(now, 5, 9, 0), "watching": health(now, 4, 9, 3),
		"behind": health(now.Add(-time.Hour), 0, 9, 3), "no recent records": health(now.Add(-time.Hour), 0, 9, 0),
	} {
		if got := newStatus(source, h, &board.Alerts{Loaded: true}).State; got != want {
			t.Errorf("%+v is %q, want %q", h, got, want)
		}
	}
	flooded := health(now, 0, 9, 0)
	flooded.Open = 3
	if s := newStatus(source, flooded, &board.Alerts{Loaded: true}); !s.Troubled() {
		t.Errorf("a monitor whose open alerts are not listed is %q", s.State)
	}
	longOver := &board.Alerts{List: board.List{Open: make([]board.Entry, 4)}}
	if s := newStatus(source, flooded, longOver); s.Open != 3 {
		t.Errorf("%d alerts are counted from a board that is half read", s.Open)
	}
}

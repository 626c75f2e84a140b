// Package oncall runs an instance together with what the person on call sees of it: the page, the API, the
// metrics, the probes and the delivery to Alertmanager. None of them can hold the instance back.
package oncall

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"slices"
	"sync"

	"github.com/shiftwatch-stream/shiftwatch/internal/config"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/alertmanager"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/board"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/metrics"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/survey"
	"github.com/shiftwatch-stream/shiftwatch/internal/oncall/web"
	"github.com/shiftwatch-stream/shiftwatch/internal/service"
	"github.com/shiftwatch-stream/shiftwatch/internal/service/task"
)

// Run is service.Service.Run, with the rest around it. The listener may be nil, for no page.
func Run(ctx context.Context, c *config.Config, servers *service.Servers, listener net.Listener, logger *slog.Logger) error {
	instance, monitors := service.New(c, servers, logger), service.Monitors(c)
	if listener == nil && len(c.Alertmanager.URLs) == 0 {
		return instance.Run(ctx)
	}
	// The helpers outlive ctx, so that the probes answer while the last checkpoints are written.
	helping, stop := context.WithCancel(context.WithoutCancel(ctx))
	var helpers sync.WaitGroup
	defer helpers.Wait()
	defer stop()

	var surveyed []*survey.Source
	sources := map[string]alertmanager.Source{}
	for _, m := range monitors {
		b := board.New(m, task.Kafka(servers.Kafka))
		b.Logger = logger
		surveyed = append(surveyed, survey.NewSource(b, servers.Store))
		sources[m.Name] = alertmanager.Source{Monitor: m.Monitor.Monitor, Alerts: b.Alerts, Page: pageURL(c.HTTP, listener)}
		helpers.Go(func() { b.Follow(helping) })
	}
	var senders []*alertmanager.Sender
	for _, address := range slices.Compact(slices.Sorted(slices.Values(c.Alertmanager.URLs))) {
		sender := alertmanager.NewSender(address, c.Alertmanager, sources, newOwnership(instance), logger)
		senders = append(senders, sender)
		helpers.Go(func() { sender.Run(helping) })
	}
	if listener != nil {
		ready := func() error { return readiness(ctx, instance) }
		options := web.Options{Sources: surveyed, Alertmanager: c.Alertmanager, Ready: ready, Token: c.HTTP.Token, Metrics: metrics.Handler(metrics.Instance{
			Monitors: monitors, Tasks: instance.Tasks, Counts: instance.Counts, Ready: ready, Senders: senders,
		})}
		helpers.Go(func() {
			if err := web.Serve(helping, listener, options); err != nil {
				logger.Error("the page, the API, the metrics and the probes have stopped", "error", err)
			}
		})
	}
	return instance.Run(ctx)
}

// member is a service.Service.
type member interface {
	Joined() bool
	Tasks() []task.Status
}

// readiness returns nil where the instance has taken up its share of the work, so that a rolling update
// may move on to the next. Its words are public, so they hold no name and no error of a server's.
func readiness(ctx context.Context, instance member) error {
	switch {
	case ctx.Err() != nil:
		return errors.New("stopping")
	case !instance.Joined():
		return errors.New("not a member of the consumer group; the log says why")
	}
	tasks, failing, loading := instance.Tasks(), 0, 0
	for _, t := range tasks {
		if t.Err != nil {
			failing++
		} else if t.Phase.Restoring() {
			loading++
		}
	}
	switch {
	case failing > 0:
		return fmt.Errorf("%d of %d tasks are failing; the log says why", failing, len(tasks))
	case loading > 0:
		return fmt.Errorf("%d of %d tasks are restoring their state", loading, len(tasks))
	}
	return nil
}

// newOwnership returns an Ownership, for one goroutine, that gives a monitor's deliveries to the
// instance that has its aggregator. One that loses the group keeps them, or an outage of Kafka would
// resolve every alert.
func newOwnership(instance member) alertmanager.Ownership {
	held := map[string]alertmanager.Open{} // by monitor
	return func(monitor string) (ours bool, open alertmanager.Open) {
		wasJoined, tasks := instance.Joined(), instance.Tasks()
		i := slices.IndexFunc(tasks, func(t task.Status) bool { return t.Monitor == monitor && t.Role == task.Aggregator })
		switch {
		case i >= 0 && !tasks[i].Phase.Restoring():
			held[monitor] = alertmanager.Open{Alerts: tasks[i].Health.Open, Incidents: tasks[i].Health.Incidents}
		case i >= 0: // its count is not sure yet
			before, h := held[monitor], tasks[i].Health
			held[monitor] = alertmanager.Open{Alerts: max(before.Alerts, h.Open), Incidents: max(before.Incidents, h.Incidents)}
		case wasJoined && instance.Joined():
			delete(held, monitor)
		}
		open, ours = held[monitor]
		return ours, open
	}
}

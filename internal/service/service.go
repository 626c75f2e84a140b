// Package service is one instance of `processor run`: it joins the consumer group, runs a task for
// each partition that it is given, and says in the log what needs a person.
package service

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/shiftwatch-stream/shiftwatch/internal/config"
	"github.com/shiftwatch-stream/shiftwatch/internal/kafka"
	"github.com/shiftwatch-stream/shiftwatch/internal/service/task"
	"github.com/shiftwatch-stream/shiftwatch/schema"
	"github.com/shiftwatch-stream/shiftwatch/state"
)

// Servers holds the clients of a configuration's servers. None connects until it is used.
type Servers struct {
	Kafka    *kafka.Client
	Store    *state.Store
	Registry *schema.Registry // nil where there is none
}

// Connect returns the clients. The caller must close them.
func Connect(c *config.Config) (s *Servers, err error) {
	s = &Servers{}
	if c.Registry.URL != "" {
		s.Registry, err = schema.NewRegistry(c.Registry)
		if err != nil {
			return nil, err
		}
	}
	s.Kafka, err = kafka.NewClient(c.Kafka.Options)
	if err != nil {
		return nil, err
	}
	s.Store, err = state.Open(c.Redis)
	if err != nil {
		s.Kafka.Close()
		return nil, err
	}
	return s, nil
}

// Close closes the clients.
func (s *Servers) Close() {
	s.Kafka.Close()
	_ = s.Store.Close() // nothing is left to write
}

// Env returns the real world as a task sees it.
func (s *Servers) Env(logger *slog.Logger) task.Env {
	return task.Env{Log: task.Kafka(s.Kafka), Store: task.Redis(s.Store), Registry: s.Registry, Now: time.Now, Logger: logger}
}

// Monitors returns the configuration's monitors in their group.
func Monitors(c *config.Config) (monitors []task.Monitor) {
	for i := range c.Monitors {
		monitors = append(monitors, task.Monitor{Monitor: &c.Monitors[i], Group: c.Kafka.Group})
	}
	return monitors
}

// Service is one instance.
type Service struct {
	config   *config.Config
	servers  *Servers
	env      task.Env
	monitors []task.Monitor
	tallies  map[string]*task.Tally // by monitor
	troubles *troubles

	mu      sync.Mutex
	running map[assignment]*runner
	joined  bool
}

// New returns an instance that has not started.
func New(c *config.Config, servers *Servers, logger *slog.Logger) *Service {
	s := &Service{
		config: c, servers: servers, env: servers.Env(logger), monitors: Monitors(c),
		tallies: map[string]*task.Tally{}, troubles: newTroubles(logger), running: map[assignment]*runner{},
	}
	servers.Kafka.OnWarning(func(text string) { logger.Warn(text) })
	for i, m := range s.monitors {
		s.monitors[i].Monitor = new(*m.Monitor) // prepare changes it, while the page reads the configuration
		s.tallies[m.Name] = &task.Tally{}
	}
	return s
}

// Run works until ctx ends, then hands its partitions over. It waits out every failure of
// the servers, and returns an error only for what needs a person.
func (s *Service) Run(ctx context.Context) error {
	if err := s.prepare(ctx); err != nil || ctx.Err() != nil {
		return err
	}
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)

	// Only the latest assignment matters, and the group must never wait for this loop.
	assigned := make(chan map[string][]int, 1)
	// The group outlives ctx: leaving before the last checkpoints would start the next owners on older ones.
	group := s.servers.Kafka.Join(context.WithoutCancel(ctx), kafka.GroupOptions{
		ID: s.config.Kafka.Group, Topics: s.topics(), SessionTimeout: s.config.Kafka.SessionTimeout, Logger: s.env.Logger,
	}, func(partitions map[string][]int) {
		select {
		case <-assigned:
		default:
		}
		assigned <- partitions
	})
	defer group.Close()

	runners := &runners{fail: fail}
	runners.ctx, runners.stop = context.WithCancelCause(context.WithoutCancel(ctx))
	runners.Go(func() { s.watch(ctx, group) })
	for ctx.Err() == nil {
		select {
		case partitions := <-assigned:
			s.assign(runners, partitions)
		case <-ctx.Done():
		}
	}
	var failure error
	if err := context.Cause(ctx); task.Permanent(err) {
		failure = err
	} else if s.handOver(context.WithoutCancel(ctx), group) {
		runners.stop(errYielded)
	}
	runners.stop(nil)
	runners.Wait()
	s.commitOffsets(context.WithoutCancel(ctx), group)
	return failure
}

// prepare waits until the coordinators and the topics are there. It refuses a cluster that will never do,
// and settings that do not fit the stored state.
func (s *Service) prepare(ctx context.Context) error {
	for _, m := range s.monitors {
		for retry := (backoff{}); ; retry.wait(ctx) {
			err := s.servers.Kafka.FindTransactions(ctx, m.TransactionalID(task.Aggregator, 0))
			if err == nil {
				err = SettleRepartition(ctx, s.servers.Kafka, m)
			}
			if err == nil {
				err = EnsureTopics(ctx, s.servers.Kafka, m)
			}
			if err == nil {
				err = m.CheckStored(ctx, s.env.Log)
			}
			switch {
			case ctx.Err() != nil:
				return nil
			case task.Permanent(err):
				return err
			case errors.Is(err, kafka.ErrDenied), errors.Is(err, kafka.ErrNotAllowed), errors.Is(err, kafka.ErrNoTransactions):
				return fmt.Errorf("monitor %q: %w", m.Name, err)
			}
			s.troubles.note(m.Name, "start", err)
			if err == nil {
				break
			}
		}
		if m.RepartitionOpen && m.Repartition {
			s.env.Logger.Info("repartitioning, since the topic held series or nothing at the first start; if it is keyed by stream, input.repartition: false is quicker", "monitor", m.Name)
		}
		warnings, _ := TopicWarnings(ctx, s.servers.Kafka, m)
		for _, warning := range warnings {
			s.env.Logger.Warn(warning, "monitor", m.Name)
		}
	}
	return nil
}

func (s *Service) topics() (topics []string) {
	for _, m := range s.monitors {
		for _, role := range m.Roles() {
			topics = append(topics, m.Source(role))
		}
	}
	slices.Sort(topics)
	return slices.Compact(topics)
}

// Joined reports whether the instance is a member of its group.
func (s *Service) Joined() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.joined
}

// Tasks returns the status of each task that the instance runs, in no fixed order.
func (s *Service) Tasks() (statuses []task.Status) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, r := range s.running {
		statuses = append(statuses, r.task.Status())
	}
	return statuses
}

// Counts returns what the instance has done for a monitor.
func (s *Service) Counts(monitor string) task.Counts { return s.tallies[monitor].Counts() }

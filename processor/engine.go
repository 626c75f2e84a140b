package processor

// EngineOptions connects an Engine to its surroundings. Its callbacks must not call the Engine.
type EngineOptions struct {
	Partitions int // 0 means 1
	// Repartition allows a stream's observations to be spread over the partitions.
	Repartition bool
	// InOrder promises that each partition's observations come sorted by time. None is then rejected for want of room
	// to wait in. It is exported for the service's own use.
	InOrder bool
	Emit    func(Decision)                   // takes each decision, in order
	Reject  func(partition int, r Rejection) // takes each observation that is not used; may be nil
}

// Engine is a monitor's workers and its aggregator, joined in one process.
type Engine struct {
	workers    []*Worker
	testers    []*Worker // those, or else the one that they route to
	ended      []bool
	aggregator *Aggregator
}

// NewEngine returns an engine with no streams.
func NewEngine(m Monitor, options EngineOptions) (*Engine, error) {
	partitions := max(options.Partitions, 1)
	aggregator, err := NewAggregator(m, 1, options.Emit)
	if err != nil {
		return nil, err
	}
	newWorker := func(o WorkerOptions) *Worker {
		o.Reject = func(r Rejection) {
			if options.Reject != nil {
				options.Reject(o.Partition, r)
			}
		}
		w := aggregator.plan.newWorker(o)
		w.clock.inOrder = options.InOrder
		return w
	}
	e := &Engine{aggregator: aggregator, ended: make([]bool, partitions)}
	each := WorkerOptions{Emit: aggregator.Add}
	if options.Repartition {
		merger := newWorker(each)
		e.testers = []*Worker{merger}
		each = WorkerOptions{Routes: 1, Emit: func(s *Summary) { merger.Merge(s, partitions) }}
	} else {
		aggregator.Grow(partitions)
	}
	for partition := range partitions {
		each.Partition = partition
		e.workers = append(e.workers, newWorker(each))
	}
	if !options.Repartition {
		e.testers = e.workers
	}
	return e, nil
}

// Observe takes a partition's next observations. Without Repartition, a stream must keep to one.
func (e *Engine) Observe(partition int, b *Batch) {
	e.workers[partition].Observe(b)
	e.carryEnded()
}

// Behind returns the partition that has not ended and is furthest behind, or false where all have
// ended. Feeding that one next keeps memory bounded.
func (e *Engine) Behind() (partition int, ok bool) {
	for i, w := range e.workers {
		if !e.ended[i] && (!ok || w.clock.closed < e.workers[partition].clock.closed) {
			partition, ok = i, true
		}
	}
	return partition, ok
}

// End says that a partition has no more observations, so that the others need not wait for it.
func (e *Engine) End(partition int) {
	e.workers[partition].clock.finish()
	e.ended[partition] = true
	e.carryEnded()
}

func (e *Engine) carryEnded() {
	if behind, ok := e.Behind(); ok {
		for i := range e.workers {
			if e.ended[i] {
				e.force(i, e.workers[behind].clock.closed)
			}
		}
	}
}

// Flush closes and decides every tick that has a value, as at the end of a file. Observations of
// later ticks may follow.
func (e *Engine) Flush() {
	last := int64(noTick)
	for _, w := range e.workers {
		w.clock.finish()
		_, lastOpen := w.openSpan()
		last = max(last, lastOpen, w.clock.closed)
	}
	for _, w := range e.testers {
		w.gatherer.Ends(last)
	}
	for i := range e.workers {
		e.force(i, last)
	}
}

func (e *Engine) force(partition int, tick int64) {
	if w := e.workers[partition]; w.clock.started {
		w.clock.force(tick)
	} else {
		w.announce(Summary{watermark: tick})
	}
}

// Health returns the monitor's health.
func (e *Engine) Health() Health { return e.aggregator.Health() }

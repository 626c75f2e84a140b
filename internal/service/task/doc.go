// Package task runs one deterministic state machine on one partition, so that what it publishes
// is the same whatever crashes, freezes or rebalances happen on the way.
//
// Workers, routers and aggregators are all such machines, and one loop serves them: claim, restore,
// fetch, step, publish, checkpoint. [Phase] names the states that a task passes through.
//
// Kafka holds the truth. A task publishes only in transactions, under an id that fences its
// predecessor, and each transaction also commits a mark: the position up to which the machine's
// output has been published. A checkpoint is written only at a position that a mark has confirmed.
// So whichever checkpoint a task finds, an old one or none, it can recover: run from there up to the
// mark without publishing, and go on as if nothing had happened.
//
// A partition changes hands without a pause for its load. The next owner stands by: it loads and catches up
// before it fences. The last one writes a checkpoint, and goes on publishing until it is fenced.
//
// A position is an epoch, an offset and a number of idle events. An epoch is one unbroken history of
// a partition, and not Kafka's producer epoch. An idle event is a moment at which the wall clock changed
// an idle worker. It is published with its effects, and replayed at the same offset.
//
// Nothing here starts a goroutine or reads the clock except through Env, so a test can drive tasks
// through any interleaving, one effect at a time.
package task

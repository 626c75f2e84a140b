package processor

import "github.com/shiftwatch-stream/shiftwatch/internal/wire"

// A checkpoint is a run of frames, each a uvarint length and that many bytes. The first, its head, holds
// the format's version and the monitor's shape. The second holds the small state. A worker's goes on with
// a frame for each block of keys, each followed by one for each tile of its streams' rows. Then come the
// cells of the open ticks, the frames of its Gatherer, and last its directory. Version 1 had only pages.
//
// A Saver makes one chunk of the first two frames, of each block, of each tile and of the directory.

// ErrNewer means that a checkpoint or a summary was written by a later version of this package.
var ErrNewer = wire.ErrNewer

// codeStart handles the head and the small state, which is migrated where it has been read.
func codeStart[T any](f *frames, p *plan, format wire.Format[T], state *T, fields func(*T, *wire.Codec)) {
	version := codeHead(f, p, format)
	f.frame(func(c *wire.Codec) { format.CodeAt(c, version, state, fields) })
}

func codeHead[T any](f *frames, p *plan, format wire.Format[T]) (version int) {
	version = format.Version()
	f.frame(func(c *wire.Codec) {
		wire.Int(c, &version)
		c.Fail(format.Check(version))
		shape := p.shape()
		stored := shape // reading makes a new map
		wire.Map(c, &stored, func(key, value *string) {
			c.String(key)
			c.String(value)
		})
		if c.Reading() && c.Done() == nil {
			c.Fail(CheckShape(stored, shape))
		}
	})
	return version
}

// codeHeldSummary handles a summary that waits in a checkpoint, where it keeps a version of its own.
func codeHeldSummary(c *wire.Codec, s *Summary, fields func(*Summary, *wire.Codec)) {
	if c.Version() == 1 { // which stored none
		summaryFormat.CodeAt(c, 1, s, fields)
	} else {
		summaryFormat.Code(c, s, fields)
	}
}

func codeHeldSummaries(c *wire.Codec, summaries *[]*Summary) {
	wire.Slice(c, summaries, func(s **Summary) {
		if c.Reading() {
			*s = &Summary{}
		}
		codeHeldSummary(c, *s, (*Summary).code)
	})
}

func (j *join) code(c *wire.Codec) {
	codeTick(c, &j.taken)
	wire.Slice(c, &j.sources, func(src *source) {
		for _, tick := range []*int64{&src.watermark, &src.idleThrough, &src.nextIdleThrough, &src.wallTick} {
			codeTick(c, tick)
		}
		if c.Version() >= 2 {
			codeTick(c, &src.quietThrough)
			codeTick(c, &src.nextQuietThrough)
			wire.Int(c, &src.streams)
		} else if c.Reading() {
			src.quietThrough, src.nextQuietThrough = noTick, noTick
		}
		unfinished := Summary{entries: src.fragments}
		codeHeldSummary(c, &unfinished, (*Summary).codeEntries)
		src.fragments = unfinished.entries
		codeHeldSummaries(c, &src.queue)
	})
}

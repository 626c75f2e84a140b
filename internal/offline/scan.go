package offline

import (
	"context"

	"github.com/shiftwatch-stream/shiftwatch/internal/datafile"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// Scan runs a monitor on the observations of some files.
func Scan(ctx context.Context, m processor.Monitor, data *datafile.Data, o Options) error {
	r, err := newRun(m, processor.EngineOptions{}, "scanning", o)
	if err != nil {
		return err
	}
	defer r.bar.Close()
	var batch processor.Batch
	for ctx.Err() == nil {
		more, err := data.Next(&batch)
		if err != nil {
			return err
		}
		if !more {
			r.each((*processor.Engine).Flush)
			return r.finish()
		}
		if err := r.observe(0, &batch); err != nil {
			return err
		}
		r.bar.Set(r.read, data.Len())
	}
	return ctx.Err()
}

package offline

import (
	"cmp"
	"context"
	"fmt"

	"github.com/shiftwatch-stream/shiftwatch/internal/health"
	"github.com/shiftwatch-stream/shiftwatch/internal/offline/datafile"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// Scan runs a monitor on the observations of some files. It prints what it found even where it then fails, as it
// does if a stream's last values could not be read.
func Scan(ctx context.Context, m processor.Monitor, data *datafile.Data, o Options) error {
	r, err := NewRun(m, processor.EngineOptions{InOrder: true}, "scanning", o)
	if err != nil {
		return err
	}
	defer r.Bar.Close()
	for _, concern := range append(health.GroupingConcerns(m, data.Keys), health.SelectionConcerns(m, data.Keys)...) {
		fmt.Fprintln(o.Notes, "warning:", concern.Text)
	}
	var batch processor.Batch
	for ctx.Err() == nil {
		more, err := data.Next(&batch)
		if err != nil {
			return err
		}
		if !more {
			r.Flush()
			return cmp.Or(r.Finish(), data.Unjudged())
		}
		if err := r.Observe(0, &batch); err != nil {
			return err
		}
		r.Bar.Set(r.read, data.Len())
	}
	return ctx.Err()
}

// Command processor is Shiftwatch: it watches metric streams and says which have changed.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/shiftwatch-stream/shiftwatch/internal/config/setting"
	"github.com/shiftwatch-stream/shiftwatch/internal/offline/datafile"
	"github.com/shiftwatch-stream/shiftwatch/internal/setup/check"
	"github.com/shiftwatch-stream/shiftwatch/processor"
)

// The exit statuses, beside 0 for a finished run.
const (
	exitFailure   = 1
	exitUsage     = 2 // a wrong call or configuration
	exitUnsettled = 3 // check --strict could not try something
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal ends the process at once
	status := execute(ctx)
	stop()
	os.Exit(status)
}

func newRoot() *cobra.Command {
	root := &cobra.Command{
		Use:   "processor",
		Short: "Shiftwatch says which metric streams have changed, with a bound on false alarms for the whole fleet",
		Example: `  processor demo                            see it work, with nothing to set up
  processor scan metrics.csv                try it on a file of your own
  processor run --config shiftwatch.yaml    run the service`,
		Version:       versionLine(),
		SilenceUsage:  true,
		SilenceErrors: true,
	}
	root.SetVersionTemplate("{{.Version}}\n")
	root.AddCommand(
		demoCommand(),
		initCommand(),
		checkCommand(),
		runCommand(),
		replayCommand(),
		scanCommand(),
		simulateCommand(),
		stateCommand(),
		versionCommand(),
	)
	return root
}

func execute(ctx context.Context) (status int) {
	root := newRoot()
	// Whatever fails before a command's own code runs is a wrong call.
	started := false
	noteStart(root, &started)
	command, err := root.ExecuteContextC(ctx)
	switch {
	case err == nil:
		return 0
	case !started:
		fmt.Fprintf(os.Stderr, "error: %v\nSee '%s --help'.\n", err, command.CommandPath())
		return exitUsage
	case ctx.Err() != nil && errors.Is(err, context.Canceled):
		fmt.Fprintln(os.Stderr, "error: interrupted")
		return exitFailure
	case errors.Is(err, check.ErrUnsettled): // its last line has said so
		return exitUnsettled
	}
	fmt.Fprintln(os.Stderr, "error:", err)
	if is[usageError](err) || is[*datafile.UsageError](err) || is[*setting.Error](err) || is[*processor.ShapeError](err) {
		return exitUsage
	}
	return exitFailure
}

func noteStart(command *cobra.Command, started *bool) {
	if run := command.RunE; run != nil {
		command.RunE = func(c *cobra.Command, args []string) error {
			*started = true
			return run(c, args)
		}
	}
	for _, sub := range command.Commands() {
		noteStart(sub, started)
	}
}

func is[E error](err error) bool {
	_, ok := errors.AsType[E](err)
	return ok
}

// usageError marks an error as the caller's to mend.
type usageError struct{ error }

func (e usageError) Unwrap() error { return e.error }

// usage marks an error, unless it is nil.
func usage(err error) error {
	if err == nil {
		return nil
	}
	return usageError{err}
}

func usagef(format string, args ...any) error { return usage(fmt.Errorf(format, args...)) }

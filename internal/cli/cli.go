// Package cli is the command line.
package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"runtime"
	"runtime/debug"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/polyak-solver/polyak/internal/cluster"
	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/objects"
	"github.com/polyak-solver/polyak/internal/predict"
	"github.com/polyak-solver/polyak/internal/program"
	"github.com/polyak-solver/polyak/internal/sums"
	"github.com/polyak-solver/polyak/internal/table"
	"github.com/polyak-solver/polyak/internal/transfer"
	"github.com/polyak-solver/polyak/messages"
)

// The exit statuses. A signal gives 128 plus its number.
const (
	exitFailed  = 1
	exitUsage   = 2
	exitStopped = 3
)

// version is set by scripts/release.sh.
var version = "development"

// exitError ends the process with a status other than exitUsage, which is that of any other error.
type exitError struct {
	status int
	cause  error // nil if all has been said
}

func (e *exitError) Error() string { return fmt.Sprint(e.cause) }

func failed(cause error) error {
	var exit *exitError
	if cause == nil || errors.As(cause, &exit) {
		return cause
	}
	return &exitError{exitFailed, cause}
}

// Main runs the command in os.Args and returns its exit status.
func Main() int {
	defer runtime.KeepAlive(tuneCollector())
	err := newRoot().Execute()
	if err == nil {
		return 0
	}
	exit := &exitError{exitUsage, err}
	var temp *table.TempError
	var output *predict.OutputError
	var write *transfer.WriteError
	if !errors.As(err, &exit) && (errors.As(err, &temp) || errors.As(err, &output) || errors.As(err, &write) || objects.IsOutage(err)) {
		exit.status = exitFailed
	}
	if exit.cause != nil {
		fmt.Fprintln(os.Stderr, "polyak:", cluster.Printable(err.Error()))
	}
	return exit.status
}

// tuneCollector keeps the heap near what is in use. The ballast is never touched, so
// it takes no memory, and spares a small heap a collection every few rounds.
func tuneCollector() []byte {
	if os.Getenv("GOGC") != "" {
		return nil
	}
	debug.SetGCPercent(25)
	return make([]byte, 48<<20)
}

func newRoot() *cobra.Command {
	root := &cobra.Command{
		Use:   "polyak",
		Short: "polyak solves min-max problems, games and convex fits with no step size, on one machine or many",
		Example: `  polyak solve auc examples/wdbc.csv --out runs/first
  polyak predict runs/first examples/wdbc.csv`,
		Version:       version,
		SilenceUsage:  true,
		SilenceErrors: true,
		PersistentPreRunE: func(cmd *cobra.Command, _ []string) error {
			warnOfRepeats(os.Stderr, cmd.Flags())
			return kernel.CheckOverride()
		},
	}
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		text := err.Error()
		if strings.HasPrefix(text, "unknown") || strings.HasPrefix(text, "bad flag") {
			text, _, _ = strings.Cut(text, "=") // the value may be a secret
		}
		return fmt.Errorf("%s (see `%s --help`)", text, cmd.CommandPath())
	})
	cobra.EnableCommandSorting = false
	root.AddCommand(newSolve(), newExplain(), newPredict(), newReport(), newShard(), newWorker(), newBroker(), newPaper(), newFetch(), &cobra.Command{
		Use: "version", Short: "Print the version, the kernel that this CPU runs, and the protocols", Args: cobra.NoArgs,
		Run: func(*cobra.Command, []string) {
			fmt.Printf("polyak %s (%s, %s/%s, %s kernel, protocol %d.%d, game revision %d, exec protocols 1 to %d)\n",
				version, runtime.Version(), runtime.GOOS, runtime.GOARCH, kernel.Name(), messages.Version, sums.Revision, cluster.GameRevision, program.LatestProtocol)
		},
	})
	return root
}

// interruptible returns a context that ends on SIGINT or SIGTERM, with an exitError as
// its cause. A second signal ends the process at once.
func interruptible() (context.Context, func()) {
	ctx, cancel := context.WithCancelCause(context.Background())
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	go func() {
		select {
		case s := <-signals:
			number, _ := s.(syscall.Signal)
			cancel(&exitError{128 + int(number), fmt.Errorf("stopped by signal %d (%v)", int(number), s)})
			// Schedulers and wrappers often deliver one signal twice.
			<-time.After(time.Second)
		case <-ctx.Done():
		}
		signal.Stop(signals)
	}()
	return ctx, func() { cancel(nil) }
}

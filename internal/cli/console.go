package cli

import (
	"fmt"
	"io"
	"math"
	"os"
	"strings"
	"sync"
	"time"
	"unicode/utf8"

	"github.com/schollz/progressbar/v3"
	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
	"golang.org/x/term"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/cluster"
)

const (
	barSteps       = 1000
	widestGauge    = 16
	narrowestGauge = 4
	usualColumns   = 80
	barEvery       = 100 * time.Millisecond
	lineEvery      = 2 * time.Second
	lineLimit      = time.Minute
)

// console is standard error, where logs and a progress bar take turns.
type console struct {
	*zap.Logger
	mu    sync.Mutex
	drawn int // the columns that the bar takes now

	stopProgress func() // nil until there is progress to show
}

func newConsole() *console {
	encoding := zap.NewDevelopmentEncoderConfig()
	encoding.EncodeTime = zapcore.TimeEncoderOfLayout("2006-01-02T15:04:05.000Z07:00")
	encoding.ConsoleSeparator = " "
	c := &console{}
	c.Logger = zap.New(zapcore.NewCore(zapcore.NewConsoleEncoder(encoding), zapcore.AddSync(c), zap.InfoLevel))
	return c
}

func (c *console) Write(p []byte) (int, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.replaceBar("")
	return os.Stderr.Write(p)
}

// figures is what is last known of a run.
type figures struct {
	iterations                 int
	passes, relative, estimate float64
}

// observer shows progress until endBar: a bar on a terminal, and elsewhere lines at growing
// intervals. A timer does the showing, since one iteration can take long.
func (c *console) observer(settings algorithms.Settings) func(algorithms.Progress) {
	var mu sync.Mutex
	known := figures{relative: 1, estimate: math.NaN()}
	latest := func() figures {
		mu.Lock()
		defer mu.Unlock()
		return known
	}
	return func(p algorithms.Progress) {
		mu.Lock()
		defer mu.Unlock()
		known.iterations, known.passes = p.Iterations, p.Passes
		if !math.IsNaN(p.Relative) {
			known.relative = p.Relative
		}
		if !math.IsNaN(p.EstimatedError) {
			known.estimate = p.EstimatedError
		}
		if c.stopProgress == nil {
			c.stopProgress = c.showProgress(&settings, latest)
		}
	}
}

func (c *console) showProgress(settings *algorithms.Settings, latest func() figures) (stop func()) {
	if !term.IsTerminal(int(os.Stderr.Fd())) || os.Getenv("TERM") == "dumb" {
		return repeat(lineEvery, func(elapsed time.Duration) time.Duration {
			c.Info(progressLine(latest(), elapsed))
			return min(max(lineEvery, elapsed/10), lineLimit)
		})
	}
	done := 0.0
	return repeat(0, func(elapsed time.Duration) time.Duration {
		f := latest()
		done = max(done, shareDone(settings, f, elapsed))
		c.draw(barLine(barRoom(), done, deciding(settings, f.relative, f.estimate), f.passes, elapsed))
		return barEvery
	})
}

// repeat calls tick after first, and then after each pause that tick returns, until stop has returned.
func repeat(first time.Duration, tick func(elapsed time.Duration) (pause time.Duration)) (stop func()) {
	began, stopped := time.Now(), make(chan struct{})
	var running sync.WaitGroup
	running.Go(func() {
		for pause := first; ; pause = tick(time.Since(began)) {
			select {
			case <-stopped:
				return
			case <-time.After(pause):
			}
		}
	})
	return func() {
		close(stopped)
		running.Wait()
	}
}

func progressLine(f figures, elapsed time.Duration) string {
	line := fmt.Sprintf("iteration %d, %.1f passes, relative residual %.3g", f.iterations, f.passes, f.relative)
	if !math.IsNaN(f.estimate) {
		line += fmt.Sprintf(", estimated error %.3g", f.estimate)
	}
	return fmt.Sprintf("%s, %v elapsed", line, elapsed.Truncate(time.Second))
}

// deciding names the measure that is the farther from its tolerance.
func deciding(s *algorithms.Settings, relative, estimate float64) string {
	if estimate*max(s.Tol, 0) > relative*s.XTol {
		return fmt.Sprintf("error %.1e", estimate)
	}
	return fmt.Sprintf("residual %.1e", relative)
}

// shareDone is how far a run is on the way to its nearest end: in digits of what decides, or in any budget.
func shareDone(s *algorithms.Settings, f figures, elapsed time.Duration) float64 {
	done := max(math.Log(f.relative)/math.Log(s.Tol), 0)
	if byError := math.Log(f.estimate) / math.Log(s.XTol); math.IsNaN(done) {
		done = 0
	} else if byError < done {
		done = max(byError, 0)
	}
	for _, pair := range [][2]float64{
		{float64(f.iterations), float64(s.MaxIter)}, {f.passes, s.MaxPasses}, {elapsed.Seconds(), s.MaxTime.Seconds()},
	} {
		if pair[0] > 0 && pair[1] > 0 {
			done = max(done, pair[0]/pair[1])
		}
	}
	return min(done, 1)
}

// barRoom is asked anew for each drawing, as a window can be resized. It spares the
// last column, where some terminals wrap.
func barRoom() int {
	columns, _, err := term.GetSize(int(os.Stderr.Fd()))
	if err != nil || columns < 1 {
		columns = usualColumns
	}
	return columns - 1
}

// barLine fits room columns. The gauge shrinks first; then the passes go, the gauge, and the share.
func barLine(room int, done float64, measure string, passes float64, elapsed time.Duration) string {
	clock := elapsed.Truncate(time.Second).String()
	for _, text := range []string{fmt.Sprintf("%s, %.0f passes", measure, passes), measure} {
		if width := room - len(text+" 100% || "+clock); width >= narrowestGauge {
			return text + gauge(done, min(width, widestGauge)) + " " + clock
		}
	}
	for _, line := range []string{fmt.Sprintf("%s %3d%% %s", measure, min(int(100*done), 99), clock), measure + " " + clock, clock} {
		if len(line) <= room {
			return line
		}
	}
	return ""
}

// gauge is like "  50% |██  |". It stops short of 100%, since the run is not over.
func gauge(done float64, width int) string {
	bar := progressbar.NewOptions(barSteps, progressbar.OptionSetWriter(io.Discard), progressbar.OptionSetWidth(width),
		progressbar.OptionSetPredictTime(false), progressbar.OptionSetElapsedTime(false), progressbar.OptionSetRenderBlankState(true))
	_ = bar.Set(int(done * (barSteps - 1))) // within the range, and io.Discard cannot fail
	return strings.TrimRight(strings.TrimLeft(bar.String(), "\r"), " ")
}

func (c *console) draw(line string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.replaceBar(line)
}

// replaceBar needs c.mu. It erases with spaces, which every console understands.
func (c *console) replaceBar(line string) {
	if c.drawn > 0 || line != "" {
		fmt.Fprintf(os.Stderr, "\r%-*s\r", min(c.drawn, barRoom()), line)
	}
	c.drawn = utf8.RuneCountInString(line)
}

func (c *console) endBar() {
	if c.stopProgress != nil {
		c.stopProgress()
		c.stopProgress = nil
	}
	c.draw("")
}

// printSection prints lines of the summary, the first after a heading.
func printSection(heading string, lines ...string) {
	const limit = 24
	if len(lines) > limit {
		lines = append(lines[:limit-1:limit-1], fmt.Sprintf("… and %d more lines in result.json", len(lines)-limit+1))
	}
	for _, line := range lines {
		fmt.Printf("%-9s %s\n", heading, cluster.Printable(line))
		heading = ""
	}
}

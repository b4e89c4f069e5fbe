package cli

import (
	"fmt"
	"math"
	"os"
	"sync"
	"time"

	"github.com/schollz/progressbar/v3"
	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
	"golang.org/x/term"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/cluster"
)

const (
	barSteps  = 1000
	barEvery  = 100 * time.Millisecond
	lineEvery = 2 * time.Second
	lineLimit = time.Minute
)

// console is standard error, where logs and a progress bar take turns.
type console struct {
	*zap.Logger
	mu  sync.Mutex
	bar *progressbar.ProgressBar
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
	if c.bar != nil {
		_ = c.bar.Clear()
	}
	return os.Stderr.Write(p)
}

// observer shows progress: a bar on a terminal, and elsewhere lines at growing intervals.
func (c *console) observer(settings algorithms.Settings) func(algorithms.Progress) {
	terminal := term.IsTerminal(int(os.Stderr.Fd())) && os.Getenv("TERM") != "dumb"
	var began, due time.Time
	relative, estimate, done := 1.0, math.NaN(), 0.0
	return func(p algorithms.Progress) {
		if !math.IsNaN(p.Relative) {
			relative = p.Relative
		}
		if !math.IsNaN(p.EstimatedError) {
			estimate = p.EstimatedError
		}
		now := time.Now()
		if began.IsZero() {
			if began = now; !terminal {
				due = now.Add(lineEvery)
			}
		}
		switch elapsed := now.Sub(began); {
		case now.Before(due):
		case terminal:
			due, done = now.Add(barEvery), max(done, shareDone(&settings, p, relative, estimate, elapsed))
			c.draw(done, fmt.Sprintf("%s, %.0f passes", deciding(&settings, relative, estimate), p.Passes))
		default:
			due = now.Add(min(max(lineEvery, elapsed/10), lineLimit))
			line := fmt.Sprintf("iteration %d, %.1f passes, relative residual %.3g", p.Iterations, p.Passes, relative)
			if !math.IsNaN(estimate) {
				line += fmt.Sprintf(", estimated error %.3g", estimate)
			}
			c.Info(line)
		}
	}
}

// deciding names the measure that is the farther from its tolerance.
func deciding(s *algorithms.Settings, relative, estimate float64) string {
	if estimate*max(s.Tol, 0) > relative*s.XTol {
		return fmt.Sprintf("error %.1e", estimate)
	}
	return fmt.Sprintf("residual %.1e", relative)
}

// shareDone is how far a run is on the way to its nearest end: in digits of what decides, or in any budget.
func shareDone(s *algorithms.Settings, p algorithms.Progress, relative, estimate float64, elapsed time.Duration) float64 {
	done := max(math.Log(relative)/math.Log(s.Tol), 0)
	if byError := math.Log(estimate) / math.Log(s.XTol); math.IsNaN(done) {
		done = 0
	} else if byError < done {
		done = max(byError, 0)
	}
	for _, pair := range [][2]float64{
		{float64(p.Iterations), float64(s.MaxIter)}, {p.Passes, s.MaxPasses}, {elapsed.Seconds(), s.MaxTime.Seconds()},
	} {
		if pair[0] > 0 && pair[1] > 0 {
			done = max(done, pair[0]/pair[1])
		}
	}
	return min(done, 1)
}

func (c *console) draw(done float64, text string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.bar == nil {
		c.bar = progressbar.NewOptions(barSteps, progressbar.OptionSetWriter(os.Stderr), progressbar.OptionSetWidth(16),
			progressbar.OptionSetPredictTime(false), progressbar.OptionSetElapsedTime(true))
	}
	_ = c.bar.Set(int(done * (barSteps - 1)))
	c.bar.Describe(text)
}

func (c *console) endBar() {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.bar != nil {
		_ = c.bar.Clear()
		c.bar = nil
	}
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

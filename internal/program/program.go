// Package program makes a problem of a user's program, which it starts and talks to
// over standard input and output. docs/own-operator.md gives the protocol.
package program

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"sync"
	"time"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/model"
)

const (
	protocolVersion = 1
	maxDim          = 1 << 26
	maxComponents   = 1 << 34
)

// Config says what to start.
type Config struct {
	Command []string
	Timeout time.Duration // for the start, and for each sum
	Output  io.Writer     // takes whatever the program prints
	// Lower and Upper replace the program's own bounds.
	Lower, Upper []float64
}

// declaration is the program's first message.
type declaration struct {
	Protocol    int        `json:"protocol"`
	N           int        `json:"n"`
	Dim         int        `json:"dim"`
	Fingerprint string     `json:"fingerprint"`
	Lower       []*float64 `json:"lower"` // null is no bound
	Upper       []*float64 `json:"upper"`
	Start       []float64  `json:"start"`
	Names       []string   `json:"names"`
}

// Program is a problems.Problem. It runs one process for each sum in progress.
type Program struct {
	config   Config
	declared declaration
	set      algorithms.Set
	ctx      context.Context
	cancel   context.CancelFunc

	mu      sync.Mutex
	idle    []*child
	running sync.WaitGroup
}

// Start starts the program and learns its problem. The processes end with ctx, or on Close.
func Start(ctx context.Context, config Config) (*Program, error) {
	p := &Program{config: config}
	p.ctx, p.cancel = context.WithCancel(ctx)
	c, declared, err := p.spawn()
	if err == nil {
		p.declared, p.idle = declared, []*child{c}
		err = p.wrap(p.check())
	}
	if err != nil {
		p.Close()
		return nil, err
	}
	return p, nil
}

func (p *Program) wrap(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("the program %q: %w", p.config.Command, err)
}

func (p *Program) spawn() (*child, declaration, error) {
	var d declaration
	c, err := startChild(p.ctx, &p.config, &p.running)
	if err != nil {
		return nil, d, p.wrap(err)
	}
	err = c.exchange(func() error {
		text, err := c.receive(kindDeclaration, nil)
		if err != nil {
			return err
		}
		if err := json.Unmarshal(text, &d); err != nil {
			return fmt.Errorf("its declaration is malformed: %w", err)
		}
		return nil
	})
	return c, d, p.wrap(err)
}

func (p *Program) check() error {
	d := &p.declared
	switch {
	case d.Protocol != protocolVersion:
		return fmt.Errorf("it speaks protocol %d, and this polyak speaks protocol %d", d.Protocol, protocolVersion)
	case d.N < 1 || d.N > maxComponents || d.Dim < 1 || d.Dim > maxDim:
		return fmt.Errorf("it declares n = %d and dim = %d: n must be from 1 to %d, and dim from 1 to %d", d.N, d.Dim, maxComponents, maxDim)
	case d.Start != nil && len(d.Start) != d.Dim, d.Names != nil && len(d.Names) != d.Dim:
		return fmt.Errorf("its start and its names must each have dim = %d entries", d.Dim)
	}
	lower, lowerErr := p.bound("lower", p.config.Lower, d.Lower, math.Inf(-1))
	upper, upperErr := p.bound("upper", p.config.Upper, d.Upper, math.Inf(1))
	if lower != nil || upper != nil {
		p.set = algorithms.Box(lower, upper)
	}
	return errors.Join(lowerErr, upperErr)
}

func (p *Program) bound(name string, flag []float64, declared []*float64, none float64) ([]float64, error) {
	values := flag
	for i := 0; flag == nil && i < len(declared); i++ {
		if values = append(values, none); declared[i] != nil {
			values[i] = *declared[i]
		}
	}
	switch len(values) {
	case 0, p.Dim():
		return values, nil
	case 1:
		return slices.Repeat(values, p.Dim()), nil
	}
	return nil, fmt.Errorf("%s has %d values: it must have 1 or %d", name, len(values), p.Dim())
}

// Dim is the length of x.
func (p *Program) Dim() int { return p.declared.Dim }

// Len is n.
func (p *Program) Len() int { return p.declared.N }

// Fingerprint is what the program declared to identify its operator.
func (p *Program) Fingerprint() string { return p.declared.Fingerprint }

// Identity names the problem in results and checkpoints.
func (p *Program) Identity() model.Identity { return model.Identity{Name: "exec"} }

// Traits are what the program declared beyond F.
func (p *Program) Traits() algorithms.Traits {
	traits := algorithms.Traits{Start: p.declared.Start, Set: p.set}
	if names := p.declared.Names; names != nil {
		traits.Names = func(j int) string { return names[j] }
	}
	return traits
}

// Add asks the program for a sum. A process that fails is ended, and the next sum starts
// another. One that was killed from outside, as for want of memory, gets a second chance.
func (p *Program) Add(sum, x []float64, rows []int) error {
	err := p.ask(sum, x, rows)
	if errors.Is(err, errKilled) && p.ctx.Err() == nil {
		return p.ask(sum, x, rows)
	}
	return err
}

func (p *Program) ask(sum, x []float64, rows []int) error {
	c, err := p.take()
	if err != nil {
		return err
	}
	c.reply = kernel.Resize(c.reply, len(sum))
	err = c.exchange(func() error {
		sendErr := c.send(x, rows)
		// A program that has stopped reading may still have said why.
		_, err := c.receive(kindSum, kernel.Bytes(c.reply))
		if err == nil {
			err = sendErr
		}
		return err
	})
	if err != nil {
		return p.wrap(err)
	}
	for j, v := range c.reply {
		sum[j] += v
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.idle = append(p.idle, c)
	return nil
}

func (p *Program) take() (*child, error) {
	p.mu.Lock()
	if n := len(p.idle) - 1; n >= 0 {
		defer p.mu.Unlock()
		c := p.idle[n]
		p.idle = p.idle[:n]
		return c, nil
	}
	p.mu.Unlock()
	c, d, err := p.spawn()
	if err == nil && (d.N != p.Len() || d.Dim != p.Dim() || d.Fingerprint != p.Fingerprint()) {
		c.stop(0)
		return nil, p.wrap(errors.New("it now declares another problem than when it first started"))
	}
	return c, err
}

// Close ends every process, and waits for them.
func (p *Program) Close() {
	p.mu.Lock()
	idle := p.idle
	p.idle = nil
	p.mu.Unlock()
	for _, c := range idle {
		c.stop(exitPatience)
	}
	p.cancel()
	p.running.Wait()
}

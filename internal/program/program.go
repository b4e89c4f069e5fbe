// Package program makes a problem of a user's program, which it starts and talks to
// over standard input and output. docs/exec.md gives the protocol.
package program

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/polyak-solver/polyak/algorithms"
	"github.com/polyak-solver/polyak/internal/ability"
	"github.com/polyak-solver/polyak/internal/model"
	"github.com/polyak-solver/polyak/shard"
)

// Config says what to start.
type Config struct {
	Command []string
	// Parent takes the place of a Command: the program is the process that started this one.
	Parent  io.ReadWriter
	Timeout time.Duration // for the start of a Command, and for each of its sums
	Output  io.Writer     // takes whatever the program prints
	// Lower and Upper replace the program's own bounds.
	Lower, Upper []float64

	Data   *shard.Dataset // nil if the program has its own rows
	Sparse bool           // its rows go as CSR, unless the program says otherwise
}

// DeclarationError is a declaration that describes no problem.
type DeclarationError struct{ error }

// Program is a problems.Problem. It runs one process for each sum in progress.
type Program struct {
	config   Config
	declared declaration
	added    additions
	derived  derivatives
	n        int
	traits   algorithms.Traits
	ctx      context.Context
	cancel   context.CancelFunc

	mu       sync.Mutex
	seats    []*seat
	byShard  map[int]*seat // so that only one copy holds a shard's rows
	survived []error
	running  sync.WaitGroup
}

// seat is the place of one copy of the program.
type seat struct {
	sync.Mutex
	child *child // nil until one is started
	users int    // under the Program's lock
}

// Start starts the program and learns its problem. The processes end with ctx, or on Close.
func Start(ctx context.Context, config Config) (*Program, error) {
	p := &Program{config: config, byShard: map[int]*seat{}}
	p.ctx, p.cancel = context.WithCancel(ctx)
	c, err := p.spawn(&p.declared, &p.added, &p.derived)
	if err == nil {
		p.seats = []*seat{{child: c}}
		if err = p.wrap(p.settle(&c.reply)); err != nil && p.declared.Protocol > 1 && p.declared.Protocol <= LatestProtocol {
			err = &DeclarationError{err}
		}
	}
	if err != nil {
		p.Close()
		return nil, err
	}
	return p, nil
}

func (p *Program) wrap(err error) error {
	switch {
	case err == nil:
		return nil
	case p.config.Parent != nil:
		return fmt.Errorf("the operator: %w", err)
	}
	return fmt.Errorf("the program %q: %w", p.config.Command, err)
}

func (p *Program) spawn(d *declaration, added *additions, derived *derivatives) (*child, error) {
	c, err := startChild(p.ctx, &p.config, &p.running)
	if err != nil {
		return nil, p.wrap(err)
	}
	err = c.exchange(func() error {
		_, length, err := c.expect(kindDeclaration)
		if err != nil {
			return err
		}
		text, err := c.text(length)
		if err != nil {
			return err
		}
		if err = json.Unmarshal(text, d); err == nil && d.Protocol > 1 {
			err = json.Unmarshal(text, added)
		}
		if err == nil && d.Protocol == LatestProtocol {
			err = json.Unmarshal(text, derived)
		}
		if err != nil {
			return fmt.Errorf("its declaration is malformed: %w", err)
		}
		if derived.Sparsity {
			return c.receive(due{sparse: true})
		}
		return nil
	})
	return c, p.wrap(err)
}

// Dim is the length of x.
func (p *Program) Dim() int { return p.declared.Dim }

// Len is n.
func (p *Program) Len() int { return p.n }

// Fingerprint is what the program declared to identify its operator.
func (p *Program) Fingerprint() string { return p.declared.Fingerprint }

// Identity names the problem in results and checkpoints.
func (p *Program) Identity() model.Identity { return model.Identity{Name: "exec"} }

// Traits are what the program declared beyond F.
func (p *Program) Traits() algorithms.Traits { return p.traits }

// Dataset is the table whose rows the program gets.
func (p *Program) Dataset() *shard.Dataset { return p.config.Data }

// Abilities are the optional interfaces that the program backs.
func (p *Program) Abilities() ability.Set {
	return ability.Set{
		Stored:               p.config.Data != nil,
		Multiplier:           p.added.Product,
		Differentiator:       p.mayBeDense(),
		SparseDifferentiator: p.derived.Jacobian,
		Minimizer:            p.derived.Objective,
		Preconditioner:       p.added.Precondition,
		Scaler:               p.added.Unit != nil,
	}
}

// CostlyCalls asks for fewer shards, as each is a trip through the pipes. Version 1 keeps its shards, and so its bits.
func (p *Program) CostlyCalls() bool { return p.declared.Protocol > 1 }

// Units are those that the program declared.
func (p *Program) Units(dst, _ []float64, _ float64) { copy(dst, p.added.Unit) }

// Add asks the program for a sum of F.
func (p *Program) Add(sum, x []float64, rows []int) error {
	return p.addSum(sum, request{kind: askValue, x: x, rows: rows})
}

// AddProduct asks it for a sum of Jacobian products.
func (p *Program) AddProduct(sum, x, v []float64, rows []int) error {
	return p.addSum(sum, request{kind: askProduct, x: x, v: v, rows: rows})
}

// AddObjective asks it for a sum of F and of the objective.
func (p *Program) AddObjective(sum, x []float64, rows []int) (objective float64, err error) {
	err = p.askByShard(request{kind: askObjective, x: x, rows: rows}, func(r *reply) error {
		floats.Add(sum, r.numbers[:len(sum)])
		objective += r.numbers[len(sum)]
		return nil
	})
	return objective, err
}

// Precondition asks it for its approximate inverse.
func (p *Program) Precondition(x, v []float64) error {
	return p.ask(request{kind: askPrecondition, x: x, v: v}, func(r *reply) error {
		copy(v, r.numbers)
		return nil
	})
}

func (p *Program) addSum(sum []float64, r request) error {
	return p.askByShard(r, func(r *reply) error {
		floats.Add(sum, r.numbers)
		return nil
	})
}

// askByShard makes one request of each run of rows that lie in one shard.
func (p *Program) askByShard(r request, add func(*reply) error) (err error) {
	data := p.config.Data
	if data == nil {
		return p.ask(r, add)
	}
	for rest := r.rows; len(rest) > 0 && err == nil; rest = rest[len(r.rows):] {
		if r.part, r.offset, err = data.Locate(rest[0]); err != nil {
			return err
		}
		if r.shard, err = data.Shard(r.part); err != nil {
			return err
		}
		r.rows = rest
		if k := slices.IndexFunc(rest, func(row int) bool { return row < r.offset || row >= r.offset+r.shard.Matrix.Rows }); k >= 0 {
			r.rows = rest[:k]
		}
		err = p.ask(r, add)
	}
	return err
}

// ask ends a process that fails, and the next request starts another. One that was
// killed from outside, as for want of memory, gets a second chance.
func (p *Program) ask(r request, take func(*reply) error) error {
	s := p.claim(&r)
	defer p.release(s)
	s.Lock()
	defer s.Unlock()
	err := p.askAt(s, &r)
	if errors.Is(err, errKilled) && p.ctx.Err() == nil {
		p.mu.Lock()
		p.survived = append(p.survived, err)
		p.mu.Unlock()
		err = p.askAt(s, &r)
	}
	if err == nil {
		err = p.wrap(take(&s.child.reply))
	}
	return err
}

// Survived returns, once, why each process was killed that got a second chance.
func (p *Program) Survived() (causes []error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	causes, p.survived = p.survived, nil
	return causes
}

func (p *Program) askAt(s *seat, r *request) (err error) {
	c := s.child
	if s.child = nil; c == nil {
		if c, err = p.respawn(); err != nil {
			return err
		}
	}
	// A shard that is cut short while it is sent panics, and leaves the program with half a message.
	defer func() {
		if s.child == nil {
			c.stop(0)
		}
	}()
	err = c.exchange(func() error {
		sendErr := p.send(c, r)
		// A program that has stopped reading may still have said why.
		err := c.receive(p.dueFor(r.kind))
		if err == nil {
			err = sendErr
		}
		return err
	})
	if err == nil {
		s.child = c
	}
	return p.wrap(err)
}

func (p *Program) respawn() (*child, error) {
	if p.config.Parent != nil {
		return nil, p.wrap(errors.New("it has failed"))
	}
	var d declaration
	var derived derivatives
	c, err := p.spawn(&d, new(additions), &derived)
	if was := &p.declared; err == nil && (d.Protocol != was.Protocol || d.N != was.N || d.Dim != was.Dim || d.Fingerprint != was.Fingerprint || derived != p.derived) {
		c.stop(0)
		return nil, p.wrap(errors.New("it now declares another problem than when it first started"))
	}
	return c, err
}

// claim finds the seat that holds the request's shard, or else one that is free.
func (p *Program) claim(r *request) *seat {
	p.mu.Lock()
	defer p.mu.Unlock()
	s := p.byShard[r.part]
	if s == nil || r.shard == nil {
		free := slices.IndexFunc(p.seats, func(s *seat) bool { return s.users == 0 || p.config.Parent != nil })
		if free < 0 {
			free, p.seats = len(p.seats), append(p.seats, new(seat))
		}
		if s = p.seats[free]; r.shard != nil {
			p.byShard[r.part] = s
		}
	}
	s.users++
	return s
}

func (p *Program) release(s *seat) {
	p.mu.Lock()
	defer p.mu.Unlock()
	s.users--
}

// Close ends every process, and waits for them.
func (p *Program) Close() {
	p.mu.Lock()
	seats := slices.Clone(p.seats)
	p.mu.Unlock()
	for _, s := range seats {
		if s.TryLock() {
			if s.child != nil {
				s.child.stop(exitPatience)
			}
			s.child = nil
			s.Unlock()
		}
	}
	p.cancel()
	p.running.Wait()
}

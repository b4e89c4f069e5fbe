package program

import (
	"bufio"
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/shard"
)

// A message is the marker, its kind and its length as uint64, and a body.
const (
	marker = "\x00polyak\x00"

	kindDeclaration = 1
	kindSum         = 2
	kindError       = 3
	kindSparse      = 4

	maxText      = 1 << 28
	maxSparse    = 1 << 29
	pipeSize     = 64 << 10
	keptOutput   = 1500
	exitPatience = time.Second
)

// child is one running copy of the program.
type child struct {
	requests *bufio.Writer
	replies  *bufio.Reader
	output   *tail
	holds    map[int]*shard.Shard // that it was given
	reply    reply

	cmd         *exec.Cmd // nil for the parent, which is neither timed nor stopped
	input, pipe *os.File  // under requests and replies
	timeout     time.Duration
	exited      chan struct{}
}

// reply is the program's last answer: numbers, or else a sparse matrix as it came.
type reply struct {
	numbers  []float64
	sparse   []byte
	isSparse bool
}

// due is what may answer a request.
type due struct {
	numbers int    // 0 if they will not do
	name    string // of that count
	sparse  bool
}

func startChild(ctx context.Context, config *Config, running *sync.WaitGroup) (*child, error) {
	c := &child{output: &tail{to: config.Output}, holds: map[int]*shard.Shard{}, timeout: config.Timeout, exited: make(chan struct{})}
	if config.Parent != nil {
		c.requests, c.replies = bufio.NewWriterSize(config.Parent, pipeSize), bufio.NewReader(config.Parent)
		return c, nil
	}
	stdin, requests, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	defer stdin.Close()
	replies, stdout, err := os.Pipe()
	if err != nil {
		return nil, errors.Join(err, requests.Close())
	}
	defer stdout.Close()
	c.input, c.pipe, c.requests, c.replies = requests, replies, bufio.NewWriterSize(requests, pipeSize), bufio.NewReader(replies)
	c.cmd = exec.CommandContext(ctx, config.Command[0], config.Command[1:]...)
	c.cmd.Stdin, c.cmd.Stdout, c.cmd.Stderr, c.cmd.WaitDelay = stdin, stdout, c.output, exitPatience/4
	isolate(c.cmd)
	if err := c.cmd.Start(); err != nil {
		return nil, errors.Join(err, requests.Close(), replies.Close())
	}
	running.Go(func() {
		_ = c.cmd.Wait() // the exit status is read from ProcessState
		killGroup(c.cmd.Process)
		// A process outside the group may still hold the pipes.
		_ = c.pipe.SetReadDeadline(time.Now().Add(exitPatience))
		_ = c.input.Close()
		close(c.exited)
	})
	return c, nil
}

// stop closes the program's input, which tells it to exit, and kills it after patience.
func (c *child) stop(patience time.Duration) {
	if c.cmd == nil {
		return
	}
	_ = c.input.Close()
	select {
	case <-c.exited:
	case <-time.After(patience):
		_ = c.cmd.Process.Kill()
		<-c.exited
	}
	_ = c.pipe.Close()
}

var (
	errSilent = errors.New("its output ended")
	errKilled = errors.New("it was killed")
)

// exchange runs talk against the clock. On a failure it stops the child, and explains.
func (c *child) exchange(talk func() error) error {
	if c.cmd == nil {
		return talk()
	}
	alarm := time.AfterFunc(c.timeout, func() { _ = c.cmd.Process.Kill() })
	err := talk()
	switch hung := !alarm.Stop(); {
	case hung:
		c.stop(0)
		return fmt.Errorf("it gave no answer within %v and was killed (see --exec-timeout)%s", c.timeout, c.output.last())
	case errors.Is(err, errSilent):
		c.stop(exitPatience)
		if !c.cmd.ProcessState.Exited() {
			return fmt.Errorf("%w (%v)%s", errKilled, c.cmd.ProcessState, c.output.last())
		}
		return fmt.Errorf("it ended without an answer (%v)%s", c.cmd.ProcessState, c.output.last())
	case err != nil:
		c.stop(exitPatience)
	}
	return err
}

// expect reads the header of a message of one of the given kinds.
func (c *child) expect(want ...uint64) (kind, length uint64, err error) {
	var header [16]byte
	if c.skipToMarker() != nil {
		return 0, 0, errSilent
	}
	if err := c.fill(header[:]); err != nil {
		return 0, 0, err
	}
	kind, length = binary.LittleEndian.Uint64(header[:]), binary.LittleEndian.Uint64(header[8:])
	if slices.Contains(want, kind) {
		return kind, length, nil
	}
	if kind != kindError {
		return 0, 0, fmt.Errorf("it sent a message of kind %d where kind %d was due", kind, want[0])
	}
	text, err := c.text(length)
	if err != nil {
		return 0, 0, err
	}
	// The end of a traceback is what names the cause.
	return 0, 0, fmt.Errorf("it failed: %s", bytes.TrimSpace(text[max(len(text)-2*keptOutput, 0):]))
}

func (c *child) fill(body []byte) error {
	if _, err := io.ReadFull(c.replies, body); err != nil {
		return errSilent
	}
	return nil
}

func tooLong(length, limit uint64) error {
	return fmt.Errorf("it announced a message of %d bytes, and the limit is %d", length, limit)
}

func (c *child) text(length uint64) ([]byte, error) {
	if length > maxText {
		return nil, tooLong(length, maxText)
	}
	text, err := io.ReadAll(io.LimitReader(c.replies, int64(length)))
	if err != nil || uint64(len(text)) < length {
		return nil, errSilent
	}
	return text, nil
}

// receive reads an answer into the child's reply.
func (c *child) receive(d due) error {
	want, r := []uint64{kindSum, kindSparse}, &c.reply
	if !d.sparse {
		want = want[:1]
	} else if d.numbers == 0 {
		want = want[1:]
	}
	kind, length, err := c.expect(want...)
	switch r.isSparse = kind == kindSparse; {
	case err != nil:
		return err
	case r.isSparse && length > maxSparse:
		return tooLong(length, maxSparse)
	case r.isSparse:
		r.sparse = slices.Grow(r.sparse[:0], int(length))[:length]
		return c.fill(r.sparse)
	case length != 8*uint64(d.numbers):
		return fmt.Errorf("it returned the wrong length: %g numbers, and %s is %d", float64(length)/8, d.name, d.numbers)
	}
	r.numbers = kernel.Resize(r.numbers, d.numbers)
	return c.fill(kernel.Bytes(r.numbers))
}

// skipToMarker passes on whatever the program printed between messages.
func (c *child) skipToMarker() error {
	for {
		stray, err := c.replies.ReadSlice(marker[0])
		if stray = bytes.TrimSuffix(stray, []byte(marker[:1])); len(stray) > 0 {
			_, _ = c.output.Write(stray)
		}
		if errors.Is(err, bufio.ErrBufferFull) {
			continue
		} else if err != nil {
			return err
		}
		if rest, _ := c.replies.Peek(len(marker) - 1); string(rest) == marker[1:] {
			_, err = c.replies.Discard(len(rest))
			return err
		}
	}
}

// tail passes output on, and keeps its end for an error that must travel to the coordinator.
type tail struct {
	mu   sync.Mutex
	to   io.Writer
	kept []byte
}

func (t *tail) Write(p []byte) (int, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.kept = append(t.kept, p...)
	t.kept = t.kept[max(len(t.kept)-keptOutput, 0):]
	_, _ = t.to.Write(p)
	return len(p), nil
}

func (t *tail) last() string {
	t.mu.Lock()
	defer t.mu.Unlock()
	if text := strings.TrimSpace(string(t.kept)); text != "" {
		return "; its last output:\n" + text
	}
	return ""
}

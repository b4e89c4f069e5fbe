package lex

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/polyak-solver/polyak/internal/table/raw"
)

const (
	maxLine    = 128 << 20 // bytes
	chunkBytes = 512 << 10
	maxParsers = 8
)

var newline = []byte{'\n'}

// Syntax is a text format that can be parsed in pieces.
type Syntax interface {
	// WholeRecords is the length of the records that end within text.
	WholeRecords(text []byte) int
	// Parse adds the records of text, which ends in a line feed and starts at line, to b.
	Parse(b *raw.Block, text []byte, line int) *raw.Fault
}

type chunk struct {
	text   []byte
	rows   raw.Block
	parsed chan *raw.Fault
}

// Parse parses chunks on all cores and visits them in order, so the first fault
// in the file is the one reported.
func Parse(ctx context.Context, in io.Reader, line int, s Syntax, visit func(*raw.Block) error) error {
	inFlight := min(runtime.GOMAXPROCS(0), maxParsers) + 2
	spare, queue := make(chan *chunk, inFlight), make(chan *chunk, inFlight)
	for range inFlight {
		spare <- &chunk{parsed: make(chan *raw.Fault, 1)}
	}
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error {
		for c := range queue {
			if fault := <-c.parsed; fault != nil {
				return fault
			}
			if err := visit(&c.rows); err != nil {
				return err
			}
			spare <- c
		}
		return nil
	})
	var rest []byte
	var readErr error
	for readErr == nil && ctx.Err() == nil {
		select {
		case <-ctx.Done():
			readErr = context.Cause(ctx)
		case c := <-spare:
			if c.text, rest, readErr = nextChunk(in, append(c.text[:0], rest...), s.WholeRecords); len(c.text) == 0 {
				continue
			}
			first := line
			line += bytes.Count(c.text, newline)
			queue <- c
			group.Go(func() error {
				c.rows.Reset()
				c.parsed <- s.Parse(&c.rows, c.text, first)
				return nil
			})
		}
	}
	stopped := context.Cause(ctx)
	close(queue)
	switch err := group.Wait(); {
	case err != nil:
		return err
	case stopped != nil:
		return stopped
	case errors.Is(readErr, errLongLine):
		return raw.FaultAt(line, "%v", readErr)
	case !errors.Is(readErr, io.EOF):
		return raw.FaultAt(line, "%v", raw.Unreadable(readErr))
	}
	return nil
}

var errLongLine = fmt.Errorf("the line is longer than %d MiB, the limit, or a quote is never closed", maxLine>>20)

// nextChunk reads on until text holds whole records, and returns them and what follows.
func nextChunk(in io.Reader, text []byte, wholeRecords func([]byte) int) (whole, rest []byte, err error) {
	for {
		step := min(max(chunkBytes, len(text)), maxLine+chunkBytes-len(text))
		text = slices.Grow(text, step+1)
		for goal := len(text) + step; len(text) < goal && err == nil; {
			var n int
			n, err = in.Read(text[len(text):goal])
			text = text[:len(text)+n]
		}
		if errors.Is(err, io.EOF) {
			return append(bytes.TrimSuffix(text, []byte("\x1a")), '\n'), nil, err
		}
		if end := wholeRecords(text); end > 0 || err != nil {
			return text[:end], text[end:], err
		}
		if len(text) > maxLine {
			return nil, nil, errLongLine
		}
	}
}

// WholeLines is WholeRecords where each line is a record.
func WholeLines(text []byte) int { return bytes.LastIndexByte(text, '\n') + 1 }

// FirstLines reads a chunk of whole lines, and returns it and what was read beyond it.
func FirstLines(in io.Reader) (lines, rest []byte, err error) {
	switch lines, rest, err = nextChunk(in, nil, WholeLines); {
	case errors.Is(err, errLongLine):
		return nil, nil, raw.FaultAt(1, "%v", err)
	case err != nil && !errors.Is(err, io.EOF):
		return nil, nil, raw.Unreadable(err)
	}
	return lines, rest, nil
}

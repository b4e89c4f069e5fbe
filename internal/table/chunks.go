package table

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"
)

const (
	chunkBytes = 512 << 10
	maxParsers = 8
)

var newline = []byte{'\n'}

// syntax is a text format that can be parsed in pieces.
type syntax interface {
	// wholeRecords is the length of the records that end within text.
	wholeRecords(text []byte) int
	// parse adds the records of text, which ends in a line feed and starts at line, to b.
	parse(b *block, text []byte, line int) *lineError
}

type lineError struct {
	line  int
	cause string
}

func errorOn(line int, format string, args ...any) *lineError {
	return &lineError{line, fmt.Sprintf(format, args...)}
}

type chunk struct {
	text   []byte
	block  block
	parsed chan *lineError
}

// scanText parses chunks on all cores and absorbs them in order, so the first fault
// in the file is the one reported.
func (r *raw) scanText(ctx context.Context, file int, in io.Reader, line int, s syntax) error {
	inFlight := min(runtime.GOMAXPROCS(0), maxParsers) + 2
	spare, queue := make(chan *chunk, inFlight), make(chan *chunk, inFlight)
	for range inFlight {
		spare <- &chunk{parsed: make(chan *lineError, 1)}
	}
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error {
		for c := range queue {
			if fault := <-c.parsed; fault != nil {
				return r.errorAt(place{file, fault.line}, "%s", fault.cause)
			}
			if err := r.settle(&c.block); err != nil {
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
			if c.text, rest, readErr = nextChunk(in, append(c.text[:0], rest...), s); len(c.text) == 0 {
				continue
			}
			first := line
			line += bytes.Count(c.text, newline)
			queue <- c
			group.Go(func() error {
				c.block.reset(file)
				c.parsed <- s.parse(&c.block, c.text, first)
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
		return r.errorAt(place{file, line}, "%v", readErr)
	case !errors.Is(readErr, io.EOF):
		return r.errorAt(place{file, line}, "%v", unreadable(readErr))
	}
	return nil
}

func (r *raw) settle(b *block) error {
	if len(b.lines) == 0 {
		return nil
	}
	if r.format == formatLIBSVM {
		if err := r.expectLabels(b); err != nil {
			return err
		}
	}
	if err := r.absorb(b); err != nil {
		return err
	}
	return r.keep(b)
}

var errLongLine = fmt.Errorf("the line is longer than %d MiB, the limit, or a quote is never closed", MaxLine>>20)

// nextChunk reads on until text holds whole records, and returns them and what follows.
func nextChunk(in io.Reader, text []byte, s syntax) (whole, rest []byte, err error) {
	for {
		step := min(max(chunkBytes, len(text)), MaxLine+chunkBytes-len(text))
		text = slices.Grow(text, step+1)
		for goal := len(text) + step; len(text) < goal && err == nil; {
			var n int
			n, err = in.Read(text[len(text):goal])
			text = text[:len(text)+n]
		}
		if errors.Is(err, io.EOF) {
			return append(bytes.TrimSuffix(text, []byte("\x1a")), '\n'), nil, err
		}
		if end := s.wholeRecords(text); end > 0 || err != nil {
			return text[:end], text[end:], err
		}
		if len(text) > MaxLine {
			return nil, nil, errLongLine
		}
	}
}

// excerpt quotes a user's text for a message.
func excerpt(text []byte) string {
	const limit = 40
	if len(text) > limit {
		return fmt.Sprintf("%q…", toUTF8(text[:limit]))
	}
	return fmt.Sprintf("%q", toUTF8(text))
}

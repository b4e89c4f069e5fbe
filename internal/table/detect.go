package table

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/polyak-solver/polyak/internal/table/lex"
	"github.com/polyak-solver/polyak/internal/table/raw"
)

// detect returns the format of a file, or nil if it is empty, and decodes it if it is
// text. forced is the format of --format, and earlier that of the files before.
func detect(in *raw.Input, forced, earlier *raw.Format) (*raw.Format, error) {
	among := func(text bool) *raw.Format {
		for _, f := range slices.Backward(formats) {
			if f.Text == text && (forced == nil || forced == f) && f.Detect(in, f == earlier) {
				return f
			}
		}
		return nil
	}
	if err := refuseForeignWorkbook(in); err != nil {
		return nil, err
	}
	if binary := among(false); binary != nil {
		return binary, nil
	} else if forced != nil && !forced.Text {
		return nil, fmt.Errorf("it is no %s file", inProse(forced.Kinds, "or"))
	}
	if err := lex.Decode(in); err != nil {
		return nil, err
	}
	head, err := in.Peek(in.Size())
	switch text, zero := bytes.TrimSpace(head), bytes.IndexByte(head, 0); {
	case err != nil && !errors.Is(err, io.EOF):
		return nil, raw.Unreadable(err)
	case len(text) == 0 && err != nil:
		return nil, nil
	case zero >= 0:
		return nil, fmt.Errorf("line %d has a zero byte, so it is no text; polyak reads %s", 1+bytes.Count(head[:zero], []byte("\n")), readableKinds())
	case forced != nil:
		return forced, nil
	case arffStart.Match(text):
		return nil, fmt.Errorf("it is an ARFF file: save it as CSV; polyak reads %s", readableKinds())
	case isVowpalWabbit(text):
		return nil, errors.New("it looks like Vowpal Wabbit's format: convert it to LIBSVM, or pass --format csv if the pipes part columns")
	case bytes.HasPrefix(text, []byte(`{"`)), bytes.HasPrefix(text, []byte("[{")), bytes.HasPrefix(text, []byte("<!")), bytes.HasPrefix(text, []byte("<?xml")):
		return nil, fmt.Errorf("it looks like JSON, HTML or XML; polyak reads %s", readableKinds())
	}
	return among(true), nil
}

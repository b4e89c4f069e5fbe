package raw

import (
	"bufio"
	"bytes"
	"compress/bzip2"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"regexp"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"github.com/ulikunitz/xz"

	"github.com/polyak-solver/polyak/internal/objects"
)

const headBytes = 1 << 16

// Input is one file, decompressed.
type Input struct {
	*bufio.Reader
	Scratch *Scratch
	// IsStream is set for standard input and for a pipe, which cannot be opened again.
	IsStream bool

	path    string          // "" unless the bytes are those of a regular file
	object  *objects.Object // nil unless they are those of an object
	closers []func()

	whole    *io.SectionReader
	wholeErr error
}

// Close ends the stream. What Seekable returned stays open.
func (in *Input) Close() {
	for _, closer := range in.closers {
		closer()
	}
}

// Wrap puts r, which transforms the stream, in its place.
func (in *Input) Wrap(r io.Reader) {
	in.Reader, in.path, in.object = bufio.NewReaderSize(stickyErrors(r), headBytes), "", nil
}

// Head is the start of what is left. An error behind it comes again on reading.
func (in *Input) Head() []byte {
	head, _ := in.Peek(headBytes)
	return head
}

type readerFunc func([]byte) (int, error)

func (f readerFunc) Read(p []byte) (int, error) { return f(p) }

// stickyErrors repeats a failure, which a peek would otherwise swallow.
func stickyErrors(r io.Reader) io.Reader {
	var failure error
	return readerFunc(func(p []byte) (n int, _ error) {
		if failure == nil {
			n, failure = r.Read(p)
		}
		return n, failure
	})
}

// Open opens a file, an s3:// URL, or stdin for the path "-".
func Open(path string, stdin io.Reader, scratch *Scratch) (*Input, error) {
	return OpenListed(path, nil, stdin, scratch)
}

// OpenListed is Open with what a folder's listing said of the file, if anything.
func OpenListed(path string, listed fs.FileInfo, stdin io.Reader, scratch *Scratch) (*Input, error) {
	in := &Input{Scratch: scratch, IsStream: !objects.IsURL(path)}
	if path == "-" {
		in.Wrap(stdin)
	} else if objects.IsURL(path) {
		object, err := objects.OpenURL(context.Background(), path, listed)
		if err != nil {
			return nil, Unreadable(err)
		}
		in.Wrap(object)
		in.object, in.closers = object, append(in.closers, func() { _ = object.Close() })
	} else {
		file, err := os.Open(path)
		if pathErr := new(fs.PathError); errors.As(err, &pathErr) {
			return nil, pathErr.Err
		}
		in.Wrap(file)
		in.closers = append(in.closers, func() { _ = file.Close() })
		if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
			in.path, in.IsStream = path, false
		}
	}
	if err := in.decompress(); err != nil {
		in.Close()
		return nil, Unreadable(err)
	}
	return in, nil
}

// Unreadable words a failure to read for the user.
func Unreadable(err error) error {
	if pathErr := new(fs.PathError); errors.As(err, &pathErr) {
		return pathErr.Err
	}
	return fmt.Errorf("it is truncated or corrupt: %w", err)
}

var bzip2Magic = regexp.MustCompile(`^BZh[1-9](1AY&SY|\x17rE8P)`)

func (in *Input) decompress() (err error) {
	var plain io.Reader
	switch head := in.Head(); {
	case bytes.HasPrefix(head, []byte("\x1f\x8b")):
		plain, err = gzip.NewReader(in.Reader)
	case bzip2Magic.Match(head):
		plain = bzip2.NewReader(in.Reader)
	case bytes.HasPrefix(head, []byte("\xfd7zXZ\x00")):
		plain, err = xz.NewReader(in.Reader)
	case bytes.HasPrefix(head, []byte("\x28\xb5\x2f\xfd")), bytes.HasPrefix(head, []byte("\x50\x2a\x4d\x18")):
		var decoder *zstd.Decoder
		if decoder, err = zstd.NewReader(in.Reader, zstd.WithDecoderConcurrency(1)); err == nil {
			plain, in.closers = decoder, append(in.closers, decoder.Close)
		}
	default:
		return nil
	}
	if err == nil {
		in.Wrap(plain)
	}
	return err
}

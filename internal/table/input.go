package table

import (
	"bufio"
	"bytes"
	"cmp"
	"compress/bzip2"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"regexp"
	"unicode/utf8"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"github.com/ulikunitz/xz"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/runes"
	"golang.org/x/text/transform"
	"golang.org/x/text/unicode/norm"

	"github.com/polyak-solver/polyak/internal/npy"
)

const (
	sniffBytes = 1 << 16
	zipMagic   = "PK\x03\x04"
	utf8Mark   = "\xef\xbb\xbf"
)

// input is one file, decompressed and in UTF-8.
type input struct {
	*bufio.Reader
	path    string // "" unless the bytes are those of a regular file
	closers []func()
}

func (in *input) close() {
	for _, closer := range in.closers {
		closer()
	}
}

func (in *input) wrap(r io.Reader) {
	in.Reader, in.path = bufio.NewReaderSize(stickyErrors(r), sniffBytes), ""
}

// head is the start of what is left. An error behind it comes again on reading.
func (in *input) head() []byte {
	head, _ := in.Peek(sniffBytes)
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

func (r *raw) open(path string) (*input, error) {
	in := &input{}
	if path == "-" {
		in.wrap(r.Stdin)
	} else {
		file, err := os.Open(path)
		if pathErr := new(fs.PathError); errors.As(err, &pathErr) {
			return nil, pathErr.Err
		}
		in.wrap(file)
		in.closers = append(in.closers, func() { _ = file.Close() })
		if info, err := file.Stat(); err == nil && info.Mode().IsRegular() {
			in.path = path
		}
	}
	if err := in.decompress(); err != nil {
		in.close()
		return nil, unreadable(err)
	}
	return in, nil
}

func unreadable(err error) error {
	if pathErr := new(fs.PathError); errors.As(err, &pathErr) {
		return pathErr.Err
	}
	return fmt.Errorf("it is truncated or corrupt: %w", err)
}

var bzip2Magic = regexp.MustCompile(`^BZh[1-9](1AY&SY|\x17rE8P)`)

func (in *input) decompress() (err error) {
	var plain io.Reader
	switch head := in.head(); {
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
		in.wrap(plain)
	}
	return err
}

// sniff returns the format, or "" for an empty file, and brings text to UTF-8 with
// line feeds. earlier is the format of the files before.
func (in *input) sniff(forced, earlier string) (string, error) {
	head := in.head()
	isNumPy := bytes.HasPrefix(head, []byte(npy.Magic)) || bytes.HasPrefix(head, []byte(zipMagic))
	switch {
	case isNumPy && cmp.Or(forced, formatNumPy) == formatNumPy:
		return formatNumPy, nil
	case forced == formatNumPy:
		return "", errors.New("it is no .npy or .npz file")
	}
	if err := in.decodeText(); err != nil {
		return "", err
	}
	head, err := in.Peek(sniffBytes)
	switch text := bytes.TrimSpace(head); {
	case err != nil && !errors.Is(err, io.EOF):
		return "", unreadable(err)
	case len(text) == 0 && err != nil:
		return "", nil
	case bytes.IndexByte(head, 0) >= 0:
		return "", fmt.Errorf("line %d has a zero byte, so it is no text; polyak reads CSV, LIBSVM, .npy and .npz", 1+bytes.Count(head[:bytes.IndexByte(head, 0)], newline))
	case forced != "":
		return forced, nil
	case bytes.HasPrefix(text, []byte(`{"`)), bytes.HasPrefix(text, []byte("[{")), bytes.HasPrefix(text, []byte("<!")), bytes.HasPrefix(text, []byte("<?xml")):
		return "", errors.New("it looks like JSON, HTML or XML; polyak reads CSV, LIBSVM, .npy and .npz")
	case looksLikeLIBSVM(head, earlier == formatLIBSVM):
		return formatLIBSVM, nil
	}
	return formatCSV, nil
}

func (in *input) decodeText() error {
	decode := func(order unicode.Endianness) {
		in.wrap(transform.NewReader(in.Reader, unicode.UTF16(order, unicode.UseBOM).NewDecoder()))
	}
	switch head := in.head(); {
	case bytes.HasPrefix(head, []byte("\xff\xfe\x00\x00")), bytes.HasPrefix(head, []byte("\x00\x00\xfe\xff")):
		return errors.New("it is in UTF-32: save it as UTF-8")
	case bytes.HasPrefix(head, []byte(utf8Mark)):
		_, _ = in.Discard(len(utf8Mark))
	case bytes.HasPrefix(head, []byte("\xff\xfe")), len(head) >= 4 && head[0] != 0 && head[1] == 0 && head[2] != 0 && head[3] == 0:
		decode(unicode.LittleEndian)
	case bytes.HasPrefix(head, []byte("\xfe\xff")), len(head) >= 4 && head[0] == 0 && head[1] != 0 && head[2] == 0 && head[3] != 0:
		decode(unicode.BigEndian)
	}
	if head := in.head(); bytes.Count(head, []byte("\r")) > 2*bytes.Count(head, newline) {
		in.wrap(transform.NewReader(in.Reader, runes.Map(func(r rune) rune {
			if r == '\r' {
				return '\n'
			}
			return r
		})))
	}
	return nil
}

// toUTF8 reads text that is not UTF-8 as Windows-1252, and gives each accented letter one form.
func toUTF8(text []byte) string {
	if utf8.Valid(text) {
		return norm.NFC.String(string(text))
	}
	decoded, _ := charmap.Windows1252.NewDecoder().Bytes(text) // every byte has a meaning
	return string(decoded)
}

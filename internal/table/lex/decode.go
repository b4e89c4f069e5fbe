// Package lex is what the text formats share: decoding, numbers, and parsing on all cores.
package lex

import (
	"bytes"
	"errors"
	"fmt"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/runes"
	"golang.org/x/text/transform"
	"golang.org/x/text/unicode/norm"

	"github.com/polyak-solver/polyak/internal/table/raw"
)

// ByteOrderMark is that of UTF-8.
const ByteOrderMark = "\xef\xbb\xbf"

// Decode brings text to UTF-8 with line feeds.
func Decode(in *raw.Input) error {
	decode := func(order unicode.Endianness) {
		in.Wrap(transform.NewReader(in.Reader, unicode.UTF16(order, unicode.UseBOM).NewDecoder()))
	}
	switch head := in.Head(); {
	case bytes.HasPrefix(head, []byte("\xff\xfe\x00\x00")), bytes.HasPrefix(head, []byte("\x00\x00\xfe\xff")):
		return errors.New("it is in UTF-32: save it as UTF-8")
	case bytes.HasPrefix(head, []byte(ByteOrderMark)):
		_, _ = in.Discard(len(ByteOrderMark))
	case bytes.HasPrefix(head, []byte("\xff\xfe")), len(head) >= 4 && head[0] != 0 && head[1] == 0 && head[2] != 0 && head[3] == 0:
		decode(unicode.LittleEndian)
	case bytes.HasPrefix(head, []byte("\xfe\xff")), len(head) >= 4 && head[0] == 0 && head[1] != 0 && head[2] == 0 && head[3] != 0:
		decode(unicode.BigEndian)
	}
	if head := in.Head(); bytes.Count(head, []byte("\r")) > 2*bytes.Count(head, newline) {
		in.Wrap(transform.NewReader(in.Reader, runes.Map(func(r rune) rune {
			if r == '\r' {
				return '\n'
			}
			return r
		})))
	}
	return nil
}

// ToUTF8 reads text that is not UTF-8 as Windows-1252, and gives each accented letter one form.
func ToUTF8(text []byte) string {
	if utf8.Valid(text) {
		return norm.NFC.String(string(text))
	}
	decoded, _ := charmap.Windows1252.NewDecoder().Bytes(text) // every byte has a meaning
	return string(decoded)
}

// Excerpt quotes a user's text for a message.
func Excerpt(text []byte) string {
	const limit = 40
	if len(text) > limit {
		return fmt.Sprintf("%q…", ToUTF8(text[:limit]))
	}
	return fmt.Sprintf("%q", ToUTF8(text))
}

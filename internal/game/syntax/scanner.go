package syntax

import (
	"errors"
	"math/big"
	"regexp"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

type kind uint8

const (
	endOfText kind = iota
	endOfLine
	word
	number
	quoted
	symbol
)

type token struct {
	kind  kind
	at    Pos
	text  string // of a string, its value
	value float64
}

type scanner struct {
	file *File
	rest string
	at   Pos
	open []token // brackets, inside which lines continue
}

// refusal carries an error up to Parse.
type refusal struct{ error }

func (s *scanner) fail(at Pos, format string, args ...any) {
	panic(refusal{s.file.Errorf(at, format, args...)})
}

func (s *scanner) take(bytes int) string {
	text := s.rest[:bytes]
	for _, r := range text {
		if s.at.Column++; r == '\n' {
			s.at = Pos{s.at.Line + 1, 1}
		}
	}
	s.rest = s.rest[bytes:]
	return text
}

// span is the length of the longest beginning of the rest whose characters all pass.
func (s *scanner) span(passes func(rune) bool) int {
	return len(s.rest) - len(strings.TrimLeftFunc(s.rest, passes))
}

func (s *scanner) skipBlanks() {
	for s.rest != "" {
		switch c := s.rest[0]; {
		case c == ' ' || c == '\t' || c == '\f' || c == '\n' && len(s.open) > 0:
			s.take(1)
		case c == '#':
			s.take(s.span(func(r rune) bool { return r != '\n' }))
		case strings.HasPrefix(s.rest, "\\\n"):
			s.take(2)
		default:
			return
		}
	}
}

func isDigit(r rune) bool { return '0' <= r && r <= '9' }

func inWord(r rune) bool {
	return r == '_' || unicode.IsLetter(r) || unicode.IsDigit(r) || unicode.IsMark(r)
}

func (s *scanner) scan() token {
	s.skipBlanks()
	at := s.at
	switch r, _ := utf8.DecodeRuneInString(s.rest); {
	case s.rest == "":
		s.requireClosed()
		return token{kind: endOfText, at: at}
	case r == '\n':
		return token{kind: endOfLine, at: at, text: s.take(1)}
	case isDigit(r) || r == '.' && len(s.rest) > 1 && isDigit(rune(s.rest[1])):
		return s.number()
	case r == '"' || r == '\'':
		return s.quoted(at, false)
	case r == '_' || unicode.IsLetter(r):
		text := s.take(s.span(inWord))
		if strings.HasPrefix(s.rest, `"`) || strings.HasPrefix(s.rest, "'") {
			switch strings.ToLower(text) {
			case "r", "u":
				return s.quoted(at, strings.EqualFold(text, "r"))
			case "f", "b":
				s.fail(at, "a game has only plain strings: drop the %s, and write the name out", text)
			}
		}
		return token{kind: word, at: at, text: text}
	}
	return s.symbol()
}

func (s *scanner) requireClosed() {
	if len(s.open) > 0 {
		last := s.open[len(s.open)-1]
		s.fail(last.at, "this %s is never closed: add a %s", last.text, closers[last.text])
	}
}

var (
	closers = map[string]string{"(": ")", "[": "]"}
	// longSymbols has the longest first. Most are known only so that they can be refused by name.
	longSymbols = strings.Fields("**= ... ** // <= >= == != += -= *= /= @= := << >> && || =< =>")
)

func (s *scanner) symbol() token {
	_, size := utf8.DecodeRuneInString(s.rest)
	for _, long := range longSymbols {
		if strings.HasPrefix(s.rest, long) {
			size = len(long)
			break
		}
	}
	t := token{kind: symbol, at: s.at}
	switch t.text = s.take(size); t.text {
	case "(", "[":
		s.open = append(s.open, t)
	case ")", "]":
		if len(s.open) == 0 {
			s.fail(t.at, "this %s closes nothing: remove it, or add the bracket that opens it", t.text)
		}
		last := s.open[len(s.open)-1]
		if s.open = s.open[:len(s.open)-1]; closers[last.text] != t.text {
			s.fail(t.at, "this %s does not match the %s at %d:%d: close that with %s", t.text, last.text, last.at.Line, last.at.Column, closers[last.text])
		}
	}
	return t
}

var numeral = regexp.MustCompile(strings.ReplaceAll(`^(?i:0x(_?[0-9a-f])+|0o(_?[0-7])+|0b(_?[01])+|(D(\.(D)?)?|\.D)(e[+-]?D)?)`, "D", `[0-9](_?[0-9])*`))

func (s *scanner) number() token {
	t := token{kind: number, at: s.at}
	t.text = s.take(len(numeral.FindString(s.rest)))
	if tail := s.rest[:s.span(inWord)]; tail != "" {
		s.fail(t.at, "%s%s is no number: write one as in 1.5e-3, and a product with *, as in 2 * x", t.text, tail)
	}
	var err error
	if strings.ContainsAny(t.text, "xXoObB") {
		whole, _ := new(big.Int).SetString(t.text, 0)
		if t.value, _ = whole.Float64(); whole.BitLen() > 1023 {
			err = strconv.ErrRange
		}
	} else {
		t.value, err = strconv.ParseFloat(strings.ReplaceAll(t.text, "_", ""), 64)
	}
	if errors.Is(err, strconv.ErrRange) {
		s.fail(t.at, "this number is beyond 1.8e308: for no bound, write inf")
	} else if t.text[0] == '0' && t.value != 0 && strings.Trim(t.text, "0123456789_") == "" {
		s.fail(t.at, "a whole number cannot begin with 0: drop the zeros, and put no commas between thousands")
	}
	return t
}

func (s *scanner) quoted(at Pos, raw bool) token {
	quote := s.rest[:1]
	if triple := strings.Repeat(quote, 3); strings.HasPrefix(s.rest, triple) {
		quote = triple
	}
	s.take(len(quote))
	var text strings.Builder
	for !strings.HasPrefix(s.rest, quote) {
		if s.rest == "" || s.rest[0] == '\n' && len(quote) == 1 {
			s.fail(at, "this string is never closed: end it with %s", quote)
		}
		if s.rest[0] == '\\' && len(s.rest) > 1 {
			if !raw {
				text.WriteString(s.escape())
				continue
			}
			text.WriteString(s.take(1))
		}
		_, size := utf8.DecodeRuneInString(s.rest)
		text.WriteString(s.take(size))
	}
	s.take(len(quote))
	return token{kind: quoted, at: at, text: text.String()}
}

func (s *scanner) escape() string {
	switch c := s.rest[1]; {
	case c == '\n':
		s.take(2)
		return ""
	case c == '"' || c == '\'':
		return s.take(2)[1:]
	case '0' <= c && c <= '7':
		s.take(1)
		digits := s.rest[:min(3, len(s.rest))]
		code, _ := strconv.ParseInt(s.take(len(digits)-len(strings.TrimLeft(digits, "01234567"))), 8, 32)
		return string(rune(code))
	case !strings.ContainsRune(`\abfnrtvxuUN`, rune(c)):
		return s.take(1) // Python keeps the backslash
	}
	r, _, tail, err := strconv.UnquoteChar(s.rest, 0)
	if err != nil {
		s.fail(s.at, `this escape is not understood: write \xHH, \uHHHH, the character itself, or \\ for a backslash`)
	}
	s.take(len(s.rest) - len(tail))
	return string(r)
}

package syntax

import (
	"fmt"
	"strings"
	"unicode"
)

// Error is a mistake in a game's text.
type Error struct {
	Name  string // of the file
	At    Pos
	Cause string
	Line  string // the text of line At.Line
}

// Errorf returns an *Error. With no Column it has no caret, and with no Line it is about the whole text.
func (f *File) Errorf(at Pos, format string, args ...any) error {
	e := &Error{Name: f.Name, At: at, Cause: fmt.Sprintf(format, args...)}
	number := 0
	for line := range strings.SplitSeq(normalize(f.Text), "\n") {
		if number++; number >= at.Line {
			if number == at.Line {
				e.Line = line
			}
			break
		}
	}
	return e
}

// Error gives the place and the cause, then the line, then a caret.
func (e *Error) Error() string {
	const longestCause, indent = 1000, "\n    "
	text := string(harmless(e.Name))
	if e.At.Line > 0 {
		text += fmt.Sprint(":", e.At.Line)
		if e.At.Column > 0 {
			text += fmt.Sprint(":", e.At.Column)
		}
	}
	cause := harmless(e.Cause)
	if len(cause) > longestCause { // the remedy is at the end
		cause = append(append(cause[:longestCause/2:longestCause/2], '…'), cause[len(cause)-longestCause/2:]...)
	}
	text += ": " + string(cause)
	if strings.TrimSpace(e.Line) == "" {
		return text
	}
	line, before := excerpt(harmless(e.Line), e.At.Column-1)
	if text += indent + line; e.At.Column > 0 {
		text += indent + strings.Repeat(" ", before) + "^"
	}
	return text
}

// excerpt cuts a long line down to the part about a place, and says where in it that place is.
func excerpt(line []rune, place int) (string, int) {
	const widest = 120
	place = max(0, min(place, len(line)))
	from := max(0, min(place-widest/2, len(line)-widest))
	to := min(len(line), from+widest)
	text := string(line[from:to])
	if to < len(line) {
		text += "…"
	}
	if from > 0 {
		return "…" + text, place - from + 1
	}
	return text, place
}

// harmless replaces, one for one, the characters that could command a terminal.
func harmless(text string) []rune {
	runes := []rune(text)
	for k, r := range runes {
		if r == '\t' {
			runes[k] = ' '
		} else if !unicode.IsGraphic(r) {
			runes[k] = unicode.ReplacementChar
		}
	}
	return runes
}

var lineEnds = strings.NewReplacer("\r\n", "\n", "\r", "\n")

func normalize(text string) string { return lineEnds.Replace(strings.TrimPrefix(text, "\ufeff")) }

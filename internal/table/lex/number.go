package lex

import (
	"bytes"
	"regexp"
	"strconv"
	"unsafe"

	"github.com/polyak-solver/polyak/internal/table/raw"
)

var powersOfTen = [...]float64{
	1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22,
}

// ScanNumber reads a decimal number at text[i], and returns where it ends: at i if
// there is none. Overflow gives an infinity. Short numbers are one exact division, and
// strconv rounds the rest.
func ScanNumber(text []byte, i int) (value float64, end int, point bool) {
	start, negative := i, false
	if i < len(text) && (text[i] == '-' || text[i] == '+') {
		negative = text[i] == '-'
		i++
	}
	var mantissa uint64
	first := i
	for ; i < len(text) && text[i]-'0' < 10; i++ {
		mantissa = mantissa*10 + uint64(text[i]-'0')
	}
	digits, decimals := i-first, 0
	if point = i < len(text) && text[i] == '.'; point {
		i++
		for first = i; i < len(text) && text[i]-'0' < 10; i++ {
			mantissa = mantissa*10 + uint64(text[i]-'0')
		}
		decimals = i - first
	}
	if digits += decimals; digits == 0 {
		return 0, start, false
	}
	end = exponentEnd(text, i)
	if end > i || digits > 19 || mantissa > 1<<53 {
		value, _ = strconv.ParseFloat(unsafe.String(&text[start], end-start), 64)
		return value, end, point
	}
	if value = float64(int64(mantissa)); decimals > 0 {
		value /= powersOfTen[decimals]
	}
	if negative {
		value = -value
	}
	return value, end, point
}

func exponentEnd(text []byte, i int) int {
	if i >= len(text) || text[i]|0x20 != 'e' {
		return i
	}
	end := i + 1
	if end < len(text) && (text[end] == '-' || text[end] == '+') {
		end++
	}
	first := end
	for end < len(text) && text[end]-'0' < 10 {
		end++
	}
	if end == first {
		return i
	}
	return end
}

var thousandsPattern = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}[.,]\d{3}$`)

func mayGroup(field []byte) bool {
	return len(field) > 4 && field[len(field)-4] < '0' && thousandsPattern.Match(field)
}

// ParseNumber reads a whole field. decimal is the --decimal flag.
func ParseNumber(field []byte, decimal string) (value float64, m raw.Mark, ok bool) {
	if unsigned, isMinus := bytes.CutPrefix(field, []byte("−")); isMinus {
		field = append([]byte{'-'}, unsigned...)
	}
	value, end, point := ScanNumber(field, 0)
	switch {
	case end == len(field) && point:
		if m = raw.MarkPoint; mayGroup(field) {
			m = raw.MarkGroupedPoint
		}
		return value, m, decimal != "comma"
	case end == len(field):
		return value, raw.MarkNone, end > 0
	case point || decimal == "point" || len(field) > 400:
		return 0, raw.MarkNone, false
	}
	comma := bytes.IndexByte(field, ',')
	if comma < 0 || comma == len(field)-1 {
		return 0, raw.MarkNone, false
	}
	var room [32]byte
	pointed := append(room[:0], field...)
	pointed[comma] = '.'
	value, end, _ = ScanNumber(pointed, 0)
	if m = raw.MarkComma; mayGroup(field) {
		m = raw.MarkGroupedComma
	}
	return value, m, end == len(field)
}

// IsCode reports whether a number is written with a leading zero that its value does not need, as 007 is.
func IsCode(field []byte) bool { return len(field) > 1 && field[0] == '0' && field[1]-'0' < 10 }

// MarkText records a number that a file stores as text.
func MarkText(marks *raw.Marks, field []byte, line int) {
	if marks.Set(raw.MarkText, line); IsCode(field) {
		marks.Set(raw.MarkCode, line)
	}
}

// IsMissingWord reports whether a field stands for a missing value.
func IsMissingWord(field []byte) bool {
	switch string(field) {
	case "", "?", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "-nan", "NAN", "null", "NULL", `\N`:
		return true
	}
	return false
}

// IsInfinityWord reports whether a field spells an infinity.
func IsInfinityWord(field []byte) bool {
	field = bytes.TrimLeft(field, "+-")
	return bytes.EqualFold(field, []byte("inf")) || bytes.EqualFold(field, []byte("infinity"))
}

// IsPlaceholder reports whether a field stands for a missing value among numbers, though among words it is a word.
func IsPlaceholder(field []byte) bool {
	switch string(field) {
	case ".", "..", "...", "…", "-", "--", "–", "—", ":", "None", "none", "na", "n.a.":
		return true
	}
	return false
}

var fractionPattern = regexp.MustCompile(`^((?:[-+]|−)?\d{1,15}) ?/ ?([1-9]\d{0,14})$`)

// ParseFraction reads a whole field such as -5/2.
func ParseFraction(field []byte) (value float64, ok bool) {
	parts := fractionPattern.FindSubmatch(field)
	if parts == nil {
		return 0, false
	}
	above, _, _ := ParseNumber(parts[1], "")
	below, _, _ := ParseNumber(parts[2], "")
	return above / below, true
}

// Digits among signs and at most one letter, which may be a mistyped digit; or an amount beside a currency's code.
var numberLikePattern = regexp.MustCompile(`^(\PL*\pN\PL*(\pL\PL*)?|\PL*[lIOo][.,]\d+|(USD|EUR|GBP|CHF|R\$) ?[-\d.,]+|[-\d.,]+ ?(USD|EUR|GBP|CHF))$`)

// ResemblesNumber reports whether a field is a number, or was likely meant as one: 5/2, 12%, $3, –1 or 1.O.
func ResemblesNumber(field []byte) bool {
	return len(field) < 400 && !bytes.HasPrefix(field, []byte("=")) && numberLikePattern.MatchString(ToUTF8(field))
}

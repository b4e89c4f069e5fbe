package lex

// IsBlank reports a byte that separates tokens within a line.
func IsBlank(c byte) bool { return c == ' ' || c == '\t' || c == '\r' }

// SkipBlanks returns the first place from i that is not blank. The text must end with a newline.
func SkipBlanks(text []byte, i int) int {
	for IsBlank(text[i]) {
		i++
	}
	return i
}

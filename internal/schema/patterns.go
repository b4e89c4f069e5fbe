package schema

import "strings"

// Matches reports whether a pattern picks a column: by its name or, for an entry such as
// x[3], by that of its list. Only * (any characters) and ? (one) are special.
func Matches(pattern, column string) bool {
	list, isEntry := ListOf(column)
	return glob(pattern, column) || isEntry && glob(pattern, list)
}

// ListOf returns x for a column named x[3], whatever format it came from.
func ListOf(column string) (list string, isEntry bool) {
	rest, closed := strings.CutSuffix(column, "]")
	open := strings.TrimRight(rest, "0123456789")
	if list, opened := strings.CutSuffix(open, "["); closed && opened && open != rest {
		return list, true
	}
	return "", false
}

// glob is not path.Match, to which brackets, slashes and backslashes are special.
func glob(pattern, name string) bool {
	p, n := []rune(pattern), []rune(name)
	i, star, taken := 0, -1, 0
	for j := 0; j < len(n); {
		switch {
		case i < len(p) && p[i] == '*':
			star, taken, i = i, j, i+1
		case i < len(p) && (p[i] == '?' || p[i] == n[j]):
			i, j = i+1, j+1
		case star >= 0: // the last star takes one character more
			taken++
			i, j = star+1, taken
		default:
			return false
		}
	}
	return strings.Trim(string(p[i:]), "*") == ""
}

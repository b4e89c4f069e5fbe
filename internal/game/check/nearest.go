package check

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

// suggest asks about the nearest known name, or else gives the other remedy.
func suggest(name string, known []string, otherwise string) string {
	if near := nearest(name, known); near != "" {
		return fmt.Sprintf("did you mean %q?", near)
	}
	return otherwise
}

// nearest is the first of the known names that the fewest slips would explain, or "".
func nearest(name string, known []string) (best string) {
	const longest, mostCompared = 64, 20000
	typed := []rune(strings.ToLower(name))
	if len(typed) > longest {
		return ""
	}
	fewest := min((len(typed)+1)/3, 3) + 1
	for _, candidate := range known[:min(len(known), mostCompared)] {
		if other := []rune(strings.ToLower(candidate)); max(len(other)-len(typed), len(typed)-len(other)) < fewest {
			if d := slips(typed, other); d < fewest {
				best, fewest = candidate, d
			}
		}
	}
	return best
}

// slips counts the insertions, deletions, replacements and swaps of neighbours that turn a into b.
func slips(a, b []rune) int {
	older, old, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range a {
		older, old, row = old, row, older
		row[0] = i + 1
		for j := range b {
			if row[j+1] = min(old[j], old[j+1], row[j]) + 1; a[i] == b[j] {
				row[j+1] = old[j]
			} else if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], older[j-1]+1)
			}
		}
	}
	return row[len(b)]
}

func sortedKeys[V any](m map[string]V) []string { return slices.Sorted(maps.Keys(m)) }

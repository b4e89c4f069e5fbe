package libsvm

import (
	"bytes"
	"math"
	"sort"

	"github.com/polyak-solver/polyak/internal/kernel"
	"github.com/polyak-solver/polyak/internal/table/lex"
	"github.com/polyak-solver/polyak/internal/table/raw"
)

// syntax is "label index:value …".
type syntax struct{}

func (syntax) WholeRecords(text []byte) int { return lex.WholeLines(text) }

func endsToken(c byte) bool { return c == ' ' || c == '\n' || c == '\t' || c == '\r' || c == '#' }

func tokenAt(text []byte, i int) []byte {
	end := i
	for !endsToken(text[end]) {
		end++
	}
	return text[i:end]
}

func (syntax) Parse(b *raw.Block, text []byte, line int) *raw.Fault {
	for i := 0; i < len(text); line++ {
		if i = lex.SkipBlanks(text, i); text[i] != '\n' && text[i] != '#' {
			var fault *raw.Fault
			if i, fault = addLabel(b, text, i, line); fault != nil {
				return fault
			}
			if i, fault = addPairs(b, text, i, line); fault != nil {
				return fault
			}
		}
		i += bytes.IndexByte(text[i:], '\n') + 1
	}
	return nil
}

// noLabel marks a row that starts with a pair.
var noLabel = math.Inf(1)

func addLabel(b *raw.Block, text []byte, i, line int) (int, *raw.Fault) {
	token := tokenAt(text, i)
	label, end, _ := lex.ScanNumber(token, 0)
	switch {
	case bytes.IndexByte(token, ':') >= 0:
		label, token = noLabel, nil
	case bytes.IndexByte(token, ',') >= 0:
		return 0, raw.FaultAt(line, "the row has several labels, %s: multi-label data is not supported", lex.Excerpt(token))
	case end == len(token) && kernel.Finite(label):
	case end == len(token) || lex.IsInfinityWord(token):
		return 0, raw.FaultAt(line, "the label %s is not finite", lex.Excerpt(token))
	default:
		b.Words = append(b.Words, raw.Word{Row: len(b.Lines), Cell: raw.LabelWord, Text: token})
	}
	b.Lines, b.Labels = append(b.Lines, int64(line)), append(b.Labels, label)
	return i + len(token), nil
}

func addPairs(b *raw.Block, text []byte, i, line int) (int, *raw.Fault) {
	index, values := b.Index, b.Values
	from, previous, sorted := len(index), -1, true
	for i = lex.SkipBlanks(text, i); text[i] != '\n' && text[i] != '#'; i = lex.SkipBlanks(text, i) {
		start, j := i, 0
		for ; text[i]-'0' < 10 && j <= raw.MaxFeatures; i++ {
			j = j*10 + int(text[i]-'0')
		}
		if i == start || text[i] != ':' || j > raw.MaxFeatures {
			token := tokenAt(text, start)
			if bytes.HasPrefix(token, []byte("qid:")) {
				i = start + len(token)
				continue
			}
			if j > raw.MaxFeatures {
				return 0, raw.FaultAt(line, "the index in %s is above %d, the limit on features", lex.Excerpt(token), raw.MaxFeatures)
			}
			return 0, raw.FaultAt(line, "%s is no index:value pair with a whole index of 0 or more", lex.Excerpt(token))
		}
		value, end, _ := lex.ScanNumber(text, i+1)
		if end == i+1 || !endsToken(text[end]) || !kernel.Finite(value) {
			token := tokenAt(text, i+1)
			if len(token) == 0 || !lex.IsMissingWord(token) {
				return 0, raw.FaultAt(line, "the value in %s is no finite number", lex.Excerpt(tokenAt(text, start)))
			}
			value, end, b.Gaps = math.NaN(), i+1+len(token), true
		}
		index, values = append(index, uint32(j)), append(values, value)
		if sorted, previous, i = sorted && j > previous, j, end; value == 1 {
			index, i = appendIndicators(index, text, i)
			for _, next := range index[len(values):] {
				values, sorted, previous = append(values, 1), sorted && int(next) > previous, int(next)
			}
		}
	}
	b.Index, b.Values, b.Ends = index, values, append(b.Ends, uint32(len(index)))
	return i, orderRow(b, pairs{index[from:], values[from:]}, sorted, line)
}

func orderRow(b *raw.Block, row pairs, sorted bool, line int) *raw.Fault {
	if !sorted {
		sort.Sort(row)
		for e, j := range row.index[1:] {
			if j == row.index[e] {
				return raw.FaultAt(line, "index %d appears twice", j)
			}
		}
	}
	if n := row.Len(); n > 0 {
		b.Width = max(b.Width, int(row.index[n-1])+1)
		if row.index[0] == 0 && b.ZeroIndex == 0 {
			b.ZeroIndex = line
		}
	}
	return nil
}

type pairs struct {
	index  []uint32
	values []float64
}

func (p pairs) Len() int           { return len(p.index) }
func (p pairs) Less(a, b int) bool { return p.index[a] < p.index[b] }

func (p pairs) Swap(a, b int) {
	p.index[a], p.index[b], p.values[a], p.values[b] = p.index[b], p.index[a], p.values[b], p.values[a]
}

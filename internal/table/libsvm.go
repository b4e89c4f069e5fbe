package table

import (
	"bytes"
	"math"
	"regexp"
	"sort"

	"github.com/polyak-solver/polyak/internal/kernel"
)

// libsvm is the syntax "label index:value …".
type libsvm struct{}

var pairPattern = regexp.MustCompile(`^(qid|-?\d+):[^,;:]*$`)

// looksLikeLIBSVM takes a vote among the first lines. Those of one word do not vote.
func looksLikeLIBSVM(head []byte, onTie bool) bool {
	votes := 0
	for line := range bytes.Lines(head) {
		line, _, _ = bytes.Cut(line, []byte("#"))
		fields := bytes.Fields(line[:min(len(line), 200)])
		switch {
		case len(fields) == 0, len(fields) == 1 && !bytes.ContainsAny(line, ",;|:"):
		case pairPattern.Match(fields[min(1, len(fields)-1)]) && (len(fields) < 3 || bytes.Contains(bytes.Join(fields[2:], nil), []byte(":"))):
			votes += 2
		default:
			votes--
		}
	}
	return votes > 0 || votes == 0 && onTie
}

func (libsvm) wholeRecords(text []byte) int { return bytes.LastIndexByte(text, '\n') + 1 }

func isBlank(c byte) bool { return c == ' ' || c == '\t' || c == '\r' }

func endsToken(c byte) bool { return c == ' ' || c == '\n' || c == '\t' || c == '\r' || c == '#' }

func skipBlanks(text []byte, i int) int {
	for isBlank(text[i]) {
		i++
	}
	return i
}

func tokenAt(text []byte, i int) []byte {
	end := i
	for !endsToken(text[end]) {
		end++
	}
	return text[i:end]
}

func (libsvm) parse(b *block, text []byte, line int) *lineError {
	for i := 0; i < len(text); line++ {
		if i = skipBlanks(text, i); text[i] != '\n' && text[i] != '#' {
			var fault *lineError
			if i, fault = b.addLabel(text, i, line); fault != nil {
				return fault
			}
			if i, fault = b.addPairs(text, i, line); fault != nil {
				return fault
			}
		}
		i += bytes.IndexByte(text[i:], '\n') + 1
	}
	return nil
}

// noLabel marks a row that starts with a pair.
var noLabel = math.Inf(1)

func (b *block) addLabel(text []byte, i, line int) (int, *lineError) {
	token := tokenAt(text, i)
	label, end, _ := scanNumber(token, 0)
	switch {
	case bytes.IndexByte(token, ':') >= 0:
		label, token = noLabel, nil
	case bytes.IndexByte(token, ',') >= 0:
		return 0, errorOn(line, "the row has several labels, %s: multi-label data is not supported", excerpt(token))
	case end == len(token) && kernel.Finite(label):
	case end == len(token) || isInfinityWord(token):
		return 0, errorOn(line, "the label %s is not finite", excerpt(token))
	default:
		b.words = append(b.words, word{len(b.lines), labelWord, token})
	}
	b.lines, b.labels = append(b.lines, int64(line)), append(b.labels, label)
	return i + len(token), nil
}

func (b *block) addPairs(text []byte, i, line int) (int, *lineError) {
	index, values := b.index, b.values
	from, previous, sorted := len(index), -1, true
	for i = skipBlanks(text, i); text[i] != '\n' && text[i] != '#'; i = skipBlanks(text, i) {
		start, j := i, 0
		for ; text[i]-'0' < 10 && j <= MaxFeatures; i++ {
			j = j*10 + int(text[i]-'0')
		}
		if i == start || text[i] != ':' || j > MaxFeatures {
			token := tokenAt(text, start)
			if bytes.HasPrefix(token, []byte("qid:")) {
				i = start + len(token)
				continue
			}
			if j > MaxFeatures {
				return 0, errorOn(line, "the index in %s is above %d, the limit on features", excerpt(token), MaxFeatures)
			}
			return 0, errorOn(line, "%s is no index:value pair with a whole index of 0 or more", excerpt(token))
		}
		value, end, _ := scanNumber(text, i+1)
		if end == i+1 || !endsToken(text[end]) || !kernel.Finite(value) {
			token := tokenAt(text, i+1)
			if len(token) == 0 || !isMissingWord(token) {
				return 0, errorOn(line, "the value in %s is no finite number", excerpt(tokenAt(text, start)))
			}
			value, end, b.gaps = math.NaN(), i+1+len(token), true
		}
		index, values = append(index, uint32(j)), append(values, value)
		sorted, previous, i = sorted && j > previous, j, end
	}
	b.index, b.values, b.ends = index, values, append(b.ends, uint32(len(index)))
	return i, b.orderRow(pairs{index[from:], values[from:]}, sorted, line)
}

func (b *block) orderRow(row pairs, sorted bool, line int) *lineError {
	if !sorted {
		sort.Sort(row)
		for e, j := range row.index[1:] {
			if j == row.index[e] {
				return errorOn(line, "index %d appears twice", j)
			}
		}
	}
	if n := row.Len(); n > 0 {
		b.width = max(b.width, int(row.index[n-1])+1)
		if row.index[0] == 0 && b.zeroIndex == 0 {
			b.zeroIndex = line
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

// expectLabels refuses rows without a label, unless they are only to be scored.
func (r *raw) expectLabels(b *block) error {
	if r.label == nil {
		r.label = &column{name: "label"}
	}
	for i, label := range b.labels {
		if label != noLabel {
			continue
		}
		if r.stored == nil {
			return r.errorAt(b.place(i), "the row has no label before its first index:value pair")
		}
		b.labels[i] = r.label.intern(nil, b.place(i))
	}
	return nil
}

// Package libsvm reads sparse rows of text.
package libsvm

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"regexp"

	"github.com/polyak-solver/polyak/internal/schema"
	"github.com/polyak-solver/polyak/internal/table/lex"
	"github.com/polyak-solver/polyak/internal/table/raw"
)

// Format is LIBSVM's, with the qid and comments of SVMlight.
var Format = raw.Format{
	Name: "libsvm", Title: "LIBSVM", Kinds: []string{"LIBSVM"}, Unit: "line", Flags: []string{"index-base"},
	Text: true, Sparse: true,
	Detect: detect, Open: open,
	Details: func(s *schema.Schema) string { return fmt.Sprint(", indices from ", s.IndexBase) },
}

var pairPattern = regexp.MustCompile(`^(qid|-?\d+):[^,;:]*$`)

// detect takes a vote among the first lines. Those of one word do not vote.
func detect(in *raw.Input, onTie bool) bool {
	votes := 0
	for line := range bytes.Lines(in.Head()) {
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

type reader struct {
	in      io.Reader
	scoring bool
}

func open(in *raw.Input, request raw.Request) (raw.Reader, error) {
	return reader{in, request.Scoring}, nil
}

func (reader) Head() raw.Head { return raw.Head{Label: &raw.Column{Name: "label"}} }

func (r reader) Read(ctx context.Context, _ raw.Plan, visit func(*raw.Block) error) error {
	return lex.Parse(ctx, r.in, 1, syntax{}, func(b *raw.Block) error {
		if err := r.expectLabels(b); err != nil {
			return err
		}
		return visit(b)
	})
}

// expectLabels refuses rows without a label, unless they are only to be scored.
func (r reader) expectLabels(b *raw.Block) error {
	for i, label := range b.Labels {
		if label != noLabel {
			continue
		}
		if !r.scoring {
			return raw.FaultAt(int(b.Lines[i]), "the row has no label before its first index:value pair")
		}
		b.Words = append(b.Words, raw.Word{Row: i, Cell: raw.LabelWord})
	}
	return nil
}

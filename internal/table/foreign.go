package table

import (
	"bytes"
	"errors"
	"regexp"

	"github.com/polyak-solver/polyak/internal/table/raw"
)

// refuseForeignWorkbook names the spreadsheets that are not read.
func refuseForeignWorkbook(in *raw.Input) error {
	switch head := in.Head(); {
	case bytes.HasPrefix(head, []byte("\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1")):
		return errors.New("it is an old Excel workbook (.xls), or one with a password: save it as .xlsx without one, or as CSV")
	case in.IsZip() && bytes.Contains(head[:min(len(head), 200)], []byte("mimetype")):
		return errors.New("it is an OpenDocument file (.ods): save it as .xlsx or CSV")
	}
	return nil
}

var (
	arffStart = regexp.MustCompile(`^(\s*%.*\n)*\s*(?i:@relation)\s`)
	// A label, any weight and tag, and then a namespace against its pipe, a name:value, or several words.
	wabbitLine = regexp.MustCompile(`^([-+]?\d[\d.:,e-]* +)+('?\w*\|[A-Za-z]\S* +[^\s|]|'?\w*\|.* ([A-Za-z_][^\s:|]*:[-+.\d]|\d+:[-+.\d]+ +\d+:)|\| +[A-Za-z_][^\s|]*( +[^\s|]+)*\s*$)`)
)

func isVowpalWabbit(text []byte) bool {
	lines, matches := 0, 0
	for line := range bytes.Lines(text) {
		if wabbitLine.Match(line) && len(bytes.Fields(line[bytes.IndexByte(line, '|')+1:]))+bytes.Count(line, []byte(":")) > 1 {
			matches++
		} else if lines == 0 {
			return false // it may be a header
		}
		if lines++; lines == 20 {
			break
		}
	}
	return 2*matches > lines
}

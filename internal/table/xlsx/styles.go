package xlsx

import (
	"encoding/xml"
	"errors"
	"io"
	"regexp"
	"strings"
)

// kind is what a number means, by its style.
type kind uint8

const (
	kindNumber kind = iota
	kindDate
	kindTime
)

func (w *workbook) readStyles(decoder *xml.Decoder) error {
	type format struct {
		ID   int    `xml:"numFmtId,attr"`
		Code string `xml:"formatCode,attr"`
	}
	var styles struct {
		Custom []format `xml:"numFmts>numFmt"`
		Cells  []format `xml:"cellXfs>xf"`
	}
	if err := decoder.Decode(&styles); err != nil && !errors.Is(err, io.EOF) { // the part may be empty
		return err
	}
	custom := map[int]kind{}
	for _, f := range styles.Custom {
		custom[f.ID] = kindOfCode(f.Code)
	}
	for _, f := range styles.Cells {
		k, isCustom := custom[f.ID]
		if !isCustom {
			k = kindOfBuiltIn(f.ID)
		}
		w.kinds = append(w.kinds, k)
	}
	return nil
}

// literals are the parts of a number format that say nothing of the value: quoted, escaped, or a colour or locale.
var literals = regexp.MustCompile(`"[^"]*"|[\\_*].|\[[^\]hms][^\]]*\]|\[magenta\]|general`)

func kindOfCode(code string) kind {
	switch code = literals.ReplaceAllString(strings.ToLower(code), ""); {
	case strings.ContainsAny(code, "yd"):
		return kindDate
	case strings.ContainsAny(code, "hms"):
		return kindTime
	}
	return kindNumber
}

func kindOfBuiltIn(id int) kind {
	switch {
	case id >= 18 && id <= 21, id >= 45 && id <= 47:
		return kindTime
	case id >= 14 && id <= 22, id >= 27 && id <= 36, id >= 50 && id <= 58:
		return kindDate
	}
	return kindNumber
}

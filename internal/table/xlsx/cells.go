package xlsx

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"

	"github.com/xuri/excelize/v2"
)

// kind is what a number means, by its style.
type kind uint8

const (
	kindNumber kind = iota
	kindDate
	kindTime
)

// cell is one that holds something. Rows and columns count from 1.
type cell struct {
	value    string
	row      int32
	column   int16
	isNumber bool
}

func attribute(element xml.StartElement, name string) string {
	for _, a := range element.Attr {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}

// eachCell visits the cells that hold something, in order, until visit returns false.
// excelize's stream of rows will not do: it hides types and styles, and passes over damage.
func (w *workbook) eachCell(s sheet, visit func(cell) bool) error {
	member, err := w.archive.Open(s.member)
	if err != nil {
		return fmt.Errorf("sheet %q is not in the archive", s.name)
	}
	defer member.Close()
	var row, column int
	for decoder := xml.NewDecoder(member); ; {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		element, _ := token.(xml.StartElement)
		switch place := attribute(element, "r"); element.Name.Local {
		case "row":
			next := row + 1
			if place != "" {
				next, _ = strconv.Atoi(place)
			}
			if next <= row || next > excelize.TotalRows {
				return fmt.Errorf("the row after row %d is out of place", row)
			}
			row, column = next, 0
		case "c":
			next := column + 1
			if place != "" {
				next, _, _ = excelize.CellNameToCoordinates(place)
			}
			if row == 0 || next <= column || next > excelize.MaxColumns {
				return fmt.Errorf("a cell of row %d is out of place", row)
			}
			column = next
			inner, err := readContent(decoder)
			if err != nil {
				return err
			}
			value, isNumber, err := w.valueOf(element, inner)
			if err != nil || value != "" && !visit(cell{value, int32(row), int16(column), isNumber}) {
				return err
			}
		}
	}
}

// content is what lies within a cell's element.
type content struct {
	value   string
	formula bool
}

func readContent(decoder *xml.Decoder) (c content, err error) {
	inside := ""
	for depth := 1; depth > 0 && err == nil; {
		var token xml.Token
		switch token, err = decoder.Token(); t := token.(type) {
		case xml.StartElement:
			if inside, c.formula = t.Name.Local, c.formula || t.Name.Local == "f"; inside == "rPh" {
				err = decoder.Skip() // a guide to pronunciation
			} else {
				depth++
			}
		case xml.EndElement:
			depth, inside = depth-1, ""
		case xml.CharData:
			if inside == "v" || inside == "t" {
				c.value += string(t)
			}
		}
	}
	return c, err
}

// valueOf returns "" for a cell that holds nothing.
func (w *workbook) valueOf(start xml.StartElement, c content) (value string, isNumber bool, err error) {
	switch declared := attribute(start, "t"); {
	case c.value == "" && c.formula && declared != "str": // a formula may have given the empty text
		return uncalculated, false, nil
	case c.value == "":
		return "", false, nil
	case declared == "b" && (c.value == "1" || c.value == "true"):
		return "TRUE", false, nil
	case declared == "b":
		return "FALSE", false, nil
	case declared == "s":
		i, err := strconv.Atoi(strings.TrimSpace(c.value))
		if err != nil || i < 0 || i >= len(w.texts) {
			return "", false, fmt.Errorf("cell %s refers to a text that is not there", attribute(start, "r"))
		}
		return w.texts[i], false, nil
	case declared != "" && declared != "n":
		return c.value, false, nil
	}
	number, err := strconv.ParseFloat(c.value, 64)
	if err != nil {
		return c.value, false, nil
	}
	style, _ := strconv.Atoi(attribute(start, "s"))
	if k := w.kindOfStyle(style); k != kindNumber {
		return w.moment(number, k), false, nil
	}
	return shortest(number), true, nil
}

// literals are the parts of a number format that say nothing of the value: quoted, escaped, or a colour or locale.
var literals = regexp.MustCompile(`"[^"]*"|[\\_*].|\[[^\]hms][^\]]*\]|\[magenta\]|general`)

func (w *workbook) kindOfStyle(id int) kind {
	k, known := w.kinds[id]
	if known {
		return k
	}
	switch style, err := w.GetStyle(id); {
	case err != nil: // a workbook needs no styles
	case style.CustomNumFmt != nil:
		if code := literals.ReplaceAllString(strings.ToLower(*style.CustomNumFmt), ""); strings.ContainsAny(code, "yd") {
			k = kindDate
		} else if strings.ContainsAny(code, "hms") {
			k = kindTime
		}
	case style.NumFmt >= 18 && style.NumFmt <= 21, style.NumFmt >= 45 && style.NumFmt <= 47:
		k = kindTime
	case style.NumFmt >= 14 && style.NumFmt <= 22, style.NumFmt >= 27 && style.NumFmt <= 36, style.NumFmt >= 50 && style.NumFmt <= 58:
		k = kindDate
	}
	w.kinds[id] = k
	return k
}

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

// cell is one that holds something. Rows and columns count from 1.
type cell struct {
	value    string
	row      int32
	column   int16
	isNumber bool

	isFormula, isZero bool // the stored result is 0, or there is none
}

func attribute(element xml.StartElement, name string) string {
	for _, a := range element.Attr {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}

// eachElement visits every element that visit has not itself read. io.EOF from visit ends the walk.
func eachElement(decoder *xml.Decoder, visit func(xml.StartElement) error) error {
	for {
		token, err := decoder.Token()
		if element, starts := token.(xml.StartElement); starts {
			err = visit(element)
		}
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
	}
}

// eachCell visits the cells that hold something, in order, until visit returns false.
// excelize's stream of rows will not do: it hides types and styles, and passes over damage.
func (w *workbook) eachCell(s sheet, visit func(cell) bool) error {
	if w.parts[s.member] == nil {
		return fmt.Errorf("sheet %q is not in the archive", s.name)
	}
	return w.parts.read(s.member, func(decoder *xml.Decoder) error { return w.readCells(decoder, visit) })
}

func (w *workbook) readCells(decoder *xml.Decoder, visit func(cell) bool) error {
	var row, column int
	return eachElement(decoder, func(element xml.StartElement) error {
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
			if err == nil && value != "" && !visit(cell{value, int32(row), int16(column), isNumber, inner.formula, inner.value == "0" || inner.value == ""}) {
				return io.EOF
			}
			return err
		}
		return nil
	})
}

// content is what lies within a cell's element.
type content struct {
	value           string
	formula, stored bool // it has a formula, and an element for a value
}

func readContent(decoder *xml.Decoder) (c content, err error) {
	inside := ""
	for depth := 1; depth > 0 && err == nil; {
		var token xml.Token
		switch token, err = decoder.Token(); t := token.(type) {
		case xml.StartElement:
			inside = t.Name.Local
			if c.formula, c.stored = c.formula || inside == "f", c.stored || inside == "v" || inside == "t"; inside == "rPh" {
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
	case c.formula && (!c.stored || c.value == "" && declared != "str"): // a formula may have given the empty text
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
	if style, _ := strconv.Atoi(attribute(start, "s")); style >= 0 && style < len(w.kinds) && w.kinds[style] != kindNumber {
		return w.moment(number, w.kinds[style]), false, nil
	}
	return shortest(number), true, nil
}

var escapedCharacter = regexp.MustCompile(`_x[0-9A-Fa-f]{4}_`)

// unescape decodes the characters that XML cannot hold, such as _x000D_.
func unescape(text string) string {
	if !strings.Contains(text, "_x") {
		return text
	}
	return escapedCharacter.ReplaceAllStringFunc(text, func(code string) string {
		character, _ := strconv.ParseInt(code[2:6], 16, 32)
		return string(rune(character))
	})
}

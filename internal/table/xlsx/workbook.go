package xlsx

import (
	"encoding/xml"
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/polyak-solver/polyak/internal/table/raw"
)

const (
	maxUnpacked = 1 << 30 // bytes
	// Sheets deflate to a tenth or a twentieth. Small ones are harmless whatever their ratio.
	maxRatio, harmlessBytes = 100, 16 << 20
)

type workbook struct {
	parts    parts
	sheets   []sheet
	texts    []string // that cells share
	kinds    []kind   // of a number, by its style
	date1904 bool
	stale    bool // it asks for its formulas to be calculated when it is opened
}

type sheet struct{ name, member string }

func sheetAsCSV(in *raw.Input, name string, decimalComma bool) (text []byte, notes []string, err error) {
	p, err := openParts(in)
	if err != nil {
		return nil, nil, err
	}
	w, err := openWorkbook(p)
	if err != nil {
		return nil, nil, raw.Unreadable(err)
	}
	s, err := w.choose(name)
	if err != nil {
		return nil, nil, err
	}
	var cells []cell
	if err = w.eachCell(s, func(c cell) bool { cells = append(cells, c); return true }); err == nil {
		cells, notes, err = w.withoutTotals(s, cells)
	}
	if err != nil {
		return nil, nil, raw.Unreadable(err)
	} else if w.stale {
		markPlaceholders(cells)
	}
	text, err = writeCSV(s, cells, decimalComma)
	return text, notes, err
}

func openParts(in *raw.Input) (parts, error) {
	archive, err := in.Zip()
	if err != nil {
		return nil, err
	}
	p := partsOf(archive)
	if p["xl/workbook.bin"] != nil || path.Ext(p.main()) == ".bin" {
		return nil, errors.New("it is a binary workbook (.xlsb): save it as .xlsx or CSV")
	}
	whole, _ := in.Seekable() // Zip has just used it
	var unpacked uint64
	for _, member := range archive.File {
		unpacked += min(member.UncompressedSize64, maxUnpacked+1)
	}
	if unpacked > maxUnpacked || unpacked > max(harmlessBytes, maxRatio*uint64(whole.Size())) {
		return nil, fmt.Errorf("it unpacks to more than the limit of %d MiB, or of %d times its size: save the sheet as CSV", maxUnpacked>>20, maxRatio)
	}
	return p, nil
}

func openWorkbook(p parts) (*workbook, error) {
	var book struct {
		Properties struct {
			Date1904 bool `xml:"date1904,attr"`
		} `xml:"workbookPr"`
		Calculation struct {
			OnLoad bool `xml:"fullCalcOnLoad,attr"`
		} `xml:"calcPr"`
		Sheets []struct {
			Name string `xml:"name,attr"`
			Link string `xml:"id,attr"`
		} `xml:"sheets>sheet"`
	}
	main := p.main()
	links, err := p.linksOf(main)
	if err := errors.Join(err, p.decode(main, &book)); err != nil {
		return nil, err
	}
	members := map[string]string{}
	for _, l := range links {
		members[l.ID] = l.Target
	}
	w := &workbook{parts: p, date1904: book.Properties.Date1904, stale: book.Calculation.OnLoad}
	for _, s := range book.Sheets {
		w.sheets = append(w.sheets, sheet{s.Name, members[s.Link]})
	}
	// A workbook needs neither styles nor shared texts.
	if styles := targetOf(links, "styles", path.Join(path.Dir(main), "styles.xml")); p[styles] != nil {
		err = p.read(styles, w.readStyles)
	}
	if texts := targetOf(links, "sharedStrings", path.Join(path.Dir(main), "sharedstrings.xml")); p[texts] != nil && err == nil {
		err = p.read(texts, w.readTexts)
	}
	return w, err
}

func (w *workbook) readTexts(decoder *xml.Decoder) error {
	return eachElement(decoder, func(element xml.StartElement) error {
		if element.Name.Local != "si" {
			return nil
		}
		inner, err := readContent(decoder)
		w.texts = append(w.texts, unescape(inner.value))
		return err
	})
}

// choose returns the sheet of that name, or with none the only one that holds data.
func (w *workbook) choose(name string) (sheet, error) {
	sheets := w.sheets
	if name != "" {
		if i := slices.IndexFunc(sheets, func(s sheet) bool { return strings.EqualFold(s.name, name) }); i >= 0 {
			return sheets[i], nil
		}
		return sheet{}, fmt.Errorf("--sheet %q is none of its sheets: %s", name, listSheets(sheets))
	}
	var filled []sheet
	for _, s := range sheets {
		found := false
		if err := w.eachCell(s, func(cell) bool { found = true; return false }); err != nil {
			return sheet{}, raw.Unreadable(err)
		} else if found {
			filled = append(filled, s)
		}
	}
	switch len(filled) {
	case 0:
		return sheet{}, raw.ErrNoTable
	case 1:
		return filled[0], nil
	}
	return sheet{}, fmt.Errorf("%d sheets hold data (%s): name one with --sheet", len(filled), listSheets(filled))
}

func listSheets(sheets []sheet) string {
	var names []string
	for _, s := range sheets {
		names = append(names, fmt.Sprintf("%q", s.name))
	}
	return strings.Join(names, ", ")
}

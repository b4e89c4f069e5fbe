package xlsx

import (
	"archive/zip"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"path"
	"slices"
	"strings"

	"github.com/xuri/excelize/v2"

	"github.com/polyak-solver/polyak/internal/table/raw"
)

const (
	maxUnpacked = 1 << 30 // bytes
	// Sheets deflate to a tenth or a twentieth. Small ones are harmless whatever their ratio.
	maxRatio, harmlessBytes = 100, 16 << 20
)

type workbook struct {
	*excelize.File
	archive  *zip.Reader
	texts    []string // that cells share
	date1904 bool
	kinds    map[int]kind // of a number, by its style
}

type sheet struct{ name, member string }

func sheetAsCSV(in *raw.Input, name string, decimalComma bool) (text []byte, err error) {
	// excelize indexes with what the file claims, and a damaged one must not end the program.
	defer func() {
		if cause := recover(); cause != nil {
			err = raw.Unreadable(fmt.Errorf("%v", cause))
		}
	}()
	w, err := openWorkbook(in)
	if err != nil {
		return nil, err
	}
	defer w.Close()
	s, err := w.choose(name)
	if err != nil {
		return nil, err
	}
	return w.writeCSV(s, decimalComma)
}

func openWorkbook(in *raw.Input) (*workbook, error) {
	archive, err := in.Zip()
	if err != nil {
		return nil, err
	}
	whole, _ := in.Seekable() // Zip has just used it
	var unpacked uint64
	for _, member := range archive.File {
		if unpacked += min(member.UncompressedSize64, maxUnpacked+1); member.Name == "xl/workbook.bin" {
			return nil, errors.New("it is a binary workbook (.xlsb): save it as .xlsx or CSV")
		}
	}
	if unpacked > maxUnpacked || unpacked > max(harmlessBytes, maxRatio*uint64(whole.Size())) {
		return nil, fmt.Errorf("it unpacks to more than the limit of %d MiB, or of %d times its size: save the sheet as CSV", maxUnpacked>>20, maxRatio)
	}
	// With equal limits excelize writes no temporary files.
	file, err := excelize.OpenReader(io.NewSectionReader(whole, 0, whole.Size()), excelize.Options{UnzipSizeLimit: maxUnpacked, UnzipXMLSizeLimit: maxUnpacked})
	if err != nil {
		return nil, raw.Unreadable(err)
	}
	properties, err := file.GetWorkbookProps()
	if err != nil {
		return nil, raw.Unreadable(err)
	}
	return &workbook{file, archive, nil, properties.Date1904 != nil && *properties.Date1904, map[int]kind{}}, nil
}

// sheets lists the sheets with their members of the archive, which excelize keeps to itself.
func (w *workbook) sheets() ([]sheet, error) {
	member, err := w.archive.Open("xl/_rels/workbook.xml.rels")
	if err != nil {
		return nil, err
	}
	defer member.Close()
	var links struct {
		Relationship []struct {
			ID     string `xml:"Id,attr"`
			Target string `xml:",attr"`
		}
	}
	if err := xml.NewDecoder(member).Decode(&links); err != nil {
		return nil, err
	}
	members := map[string]string{}
	for _, link := range links.Relationship {
		if members[link.ID] = path.Join("xl", link.Target); path.IsAbs(link.Target) {
			members[link.ID] = link.Target[1:]
		}
	}
	var sheets []sheet
	for _, s := range w.WorkBook.Sheets.Sheet {
		sheets = append(sheets, sheet{s.Name, members[s.ID]})
	}
	return sheets, nil
}

// loadSharedStrings asks for a row of any sheet, since only that makes excelize read them.
func (w *workbook) loadSharedStrings(s sheet) error {
	rows, err := w.Rows(s.name)
	if err != nil {
		return err
	}
	_, err = rows.Columns(excelize.Options{RawCellValue: true})
	if err = errors.Join(err, rows.Close()); err != nil {
		return err
	}
	for _, item := range w.SharedStrings.SI {
		w.texts = append(w.texts, item.String())
	}
	return nil
}

// choose returns the sheet of that name, or with none the only one that holds data.
func (w *workbook) choose(name string) (sheet, error) {
	sheets, err := w.sheets()
	if err != nil {
		return sheet{}, raw.Unreadable(err)
	}
	for _, s := range sheets[:min(len(sheets), 1)] {
		if err := w.loadSharedStrings(s); err != nil {
			return sheet{}, raw.Unreadable(err)
		}
	}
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

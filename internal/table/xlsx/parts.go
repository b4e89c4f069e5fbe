package xlsx

import (
	"archive/zip"
	"encoding/xml"
	"fmt"
	"io"
	"path"
	"strings"

	"golang.org/x/text/encoding/ianaindex"
)

// parts is the members of an archive. Only their links say where each lies: the folder xl/ is a mere habit,
// on which excelize relies for the styles and the shared texts.
type parts map[string]*zip.File

// partName undoes the case and the backslashes, in which names may differ.
func partName(name string) string { return strings.ToLower(strings.ReplaceAll(name, `\`, "/")) }

func partsOf(archive *zip.Reader) parts {
	p := parts{}
	for _, member := range archive.File {
		p[partName(member.Name)] = member
	}
	return p
}

// read hands a part's XML to use.
func (p parts) read(name string, use func(*xml.Decoder) error) error {
	if p[name] == nil {
		return fmt.Errorf("%q is not in the archive", name)
	}
	member, err := p[name].Open()
	if err != nil {
		return err
	}
	defer member.Close()
	decoder := xml.NewDecoder(member)
	decoder.CharsetReader = func(charset string, text io.Reader) (io.Reader, error) {
		if encoding, _ := ianaindex.IANA.Encoding(charset); encoding != nil {
			return encoding.NewDecoder().Reader(text), nil
		}
		return nil, fmt.Errorf("the encoding %q is not known", charset)
	}
	return use(decoder)
}

func (p parts) decode(name string, into any) error {
	return p.read(name, func(decoder *xml.Decoder) error { return decoder.Decode(into) })
}

// link leads from one part to another.
type link struct {
	ID     string `xml:"Id,attr"`
	Type   string `xml:",attr"`
	Target string `xml:",attr"`
}

// linksOf lists the links of a part, or for "" those of the archive, with the names of their targets.
func (p parts) linksOf(name string) ([]link, error) {
	folder, base := path.Split(name)
	var list struct{ Relationship []link }
	if name = folder + "_rels/" + base + ".rels"; p[name] == nil {
		return nil, nil
	}
	err := p.decode(name, &list)
	for i, l := range list.Relationship {
		target := partName(l.Target)
		if !path.IsAbs(target) {
			target = path.Join("/", folder, target)
		}
		list.Relationship[i].Type, list.Relationship[i].Target = path.Base(l.Type), target[1:]
	}
	return list.Relationship, err
}

// targetOf returns the part that a type of link leads to, or else the usual one.
func targetOf(links []link, linkType, usual string) string {
	for _, l := range links {
		if l.Type == linkType {
			return l.Target
		}
	}
	return usual
}

// main is the name of the part that lists the sheets, if the archive is a workbook.
func (p parts) main() string {
	links, _ := p.linksOf("")
	return targetOf(links, "officeDocument", "xl/workbook.xml")
}

// isWorkbook tells a workbook from the other Office documents.
func (p parts) isWorkbook() bool {
	var root xml.StartElement
	main := p.main()
	_ = p.read(main, func(decoder *xml.Decoder) (err error) { // a damaged one goes by its name
		for tokens := 0; root.Name.Local == "" && err == nil && tokens < 100; tokens++ {
			var token xml.Token
			token, err = decoder.Token()
			root, _ = token.(xml.StartElement)
		}
		return err
	})
	return root.Name.Local == "workbook" || p[main] != nil && strings.HasPrefix(path.Base(main), "workbook.") || p["xl/workbook.bin"] != nil
}

package parquet

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"math/bits"

	"github.com/parquet-go/parquet-go/format"

	"github.com/polyak-solver/polyak/internal/kernel"
)

const (
	headerBytes = 256 // suffice for most page headers
	maxHeader   = 16 << 20
	maxPage     = 1 << 30

	olderDictionary format.Encoding = 2 // PLAIN_DICTIONARY, which is deprecated but common
)

// pages walks one column chunk, and holds its dictionary and its current page.
type pages struct {
	*field
	anyVerbatim bool // of its columns
	window      window
	codec       format.CompressionCodec
	unopened    int64 // the entries of later pages
	unpacked    []byte

	bitsDictionary  []uint64
	bytesDictionary [][]byte
	indices         *[]uint64 // scratch, which columns may share

	left                     int // the entries of the current page
	repetitions, definitions runs
	nextBits                 decoder[uint64]
	nextBytes                decoder[[]byte]
	doubles                  []byte // in their place, if the page holds plain float64
}

func (p *pages) startChunk(g *rowGroup) error {
	c := &g.Columns[p.leaf].Chunk
	if c.Type != p.physical || !p.isList() && c.Entries != g.Rows {
		return corrupt("it claims %d %s values, where %d %s values belong", c.Entries, c.Type, g.Rows, p.physical)
	}
	p.window.next, p.window.end, p.window.ahead = c.start(), c.start()+c.Size, nil
	p.codec, p.unopened, p.left = c.Codec, c.Entries, 0
	p.bitsDictionary, p.bytesDictionary = p.bitsDictionary[:0], p.bytesDictionary[:0]
	return nil
}

// advance opens pages until the current one has entries left.
func (p *pages) advance() error {
	for p.left == 0 {
		h, body, err := p.nextPage()
		switch {
		case err != nil:
		case h.Type == format.DictionaryPage && h.DictionaryPageHeader.Valid:
			err = p.openDictionary(&h.DictionaryPageHeader.V, body, int(h.UncompressedPageSize))
		case h.Type == format.DataPage && h.DataPageHeader.Valid:
			err = p.openV1(&h.DataPageHeader.V, body, int(h.UncompressedPageSize))
		case h.Type == format.DataPageV2 && h.DataPageHeaderV2.Valid:
			err = p.openV2(&h.DataPageHeaderV2.V, body, int(h.UncompressedPageSize))
		case h.Type != format.IndexPage:
			err = corrupt("a page of type %d lacks its header", h.Type)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (p *pages) nextHeader() (*format.PageHeader, error) {
	w := &p.window
	if w.remaining() == 0 {
		return nil, corrupt("it has fewer values than the footer claims")
	}
	for n := int64(headerBytes); ; n *= 4 {
		if err := w.need(int(min(n, w.remaining()))); err != nil {
			return nil, err
		}
		h := &format.PageHeader{}
		size, err := unmarshal(w.ahead, h)
		if err == nil {
			w.ahead = w.ahead[size:]
			return h, nil
		}
		if cut := errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF); !cut || n >= min(maxHeader, w.remaining()) {
			return nil, corrupt("a page header: %w", err)
		}
	}
}

func (p *pages) nextPage() (*format.PageHeader, []byte, error) {
	h, err := p.nextHeader()
	if err != nil {
		return nil, nil, err
	}
	w, stored, size := &p.window, int(h.CompressedPageSize), int(h.UncompressedPageSize)
	if min(stored, size) < 0 || max(stored, size) > maxPage {
		return nil, nil, corrupt("a page claims %d bytes that unpack to %d, and the limit is %d MiB", stored, size, maxPage>>20)
	}
	if err := w.need(stored); err != nil {
		return nil, nil, err
	}
	body := w.ahead[:stored]
	if w.ahead = w.ahead[stored:]; h.CRC != 0 && crc32.ChecksumIEEE(body) != uint32(h.CRC) {
		return nil, nil, corrupt("a page does not match its checksum")
	}
	return h, body, nil
}

func (p *pages) unpack(body []byte, size int, compressed bool) (_ []byte, err error) {
	if compressed && p.codec != format.Uncompressed && size != 0 {
		p.unpacked, err = decompress(p.codec, p.unpacked, body, size)
		return p.unpacked, err
	} else if size != 0 && len(body) != size {
		return nil, corrupt("%w", errPageSize)
	}
	return body[:size], nil
}

func (p *pages) openDictionary(h *format.DictionaryPageHeader, body []byte, size int) error {
	if h.Encoding != format.Plain && h.Encoding != olderDictionary {
		return unknownEncoding(h.Encoding, p.field)
	}
	data, err := p.unpack(body, size, true)
	if err != nil {
		return err
	}
	count, most := int(h.NumValues), 2
	if p.physical != format.Boolean {
		most = len(data) / cmp.Or(p.size, 4)
	}
	if count < 0 || count > most {
		return errShortPage
	}
	if p.storesBytes() {
		p.bytesDictionary = kernel.Resize(p.bytesDictionary, count)
		return plainBytes(bytes.Clone(data), p.size)(p.bytesDictionary)
	}
	decode, err := bitsDecoder(p.field, format.Plain, data)
	if err != nil {
		return err
	}
	p.bitsDictionary = kernel.Resize(p.bitsDictionary, count)
	return decode(p.bitsDictionary)
}

func (p *pages) openV1(h *format.DataPageHeader, body []byte, size int) error {
	data, err := p.unpack(body, size, true)
	cutLevels := func(stored bool, encoding format.Encoding) (levels []byte) {
		if stored && err == nil && encoding != format.RLE {
			err = fmt.Errorf("it marks nulls in encoding %d (%s), which polyak cannot read", encoding, encoding)
		} else if stored && err == nil {
			levels, data, err = cutSized(data)
		}
		return levels
	}
	repetitions := cutLevels(p.isList(), h.RepetitionLevelEncoding)
	definitions := cutLevels(p.valueLevel > 0, h.DefinitionLevelEncoding)
	if err != nil {
		return err
	}
	return p.openValues(h.NumValues, h.Encoding, repetitions, definitions, data)
}

func (p *pages) openV2(h *format.DataPageHeaderV2, body []byte, size int) error {
	repetitions, definitions := int(h.RepetitionLevelsByteLength), int(h.DefinitionLevelsByteLength)
	levels := repetitions + definitions
	if min(repetitions, definitions) < 0 || levels > min(len(body), size) {
		return errShortPage
	}
	data, err := p.unpack(body[levels:], size-levels, h.IsCompressed.V || !h.IsCompressed.Valid)
	if err != nil {
		return err
	}
	return p.openValues(h.NumValues, h.Encoding, body[:repetitions], body[repetitions:levels], data)
}

func (p *pages) openValues(entries int32, encoding format.Encoding, repetitions, definitions, data []byte) (err error) {
	if entries < 0 || int64(entries) > p.unopened {
		return corrupt("a page claims %d values, and its column has %d left", entries, p.unopened)
	}
	p.left, p.unopened = int(entries), p.unopened-int64(entries)
	p.repetitions, p.definitions = runs{data: repetitions, width: 1}, runs{data: definitions, width: bits.Len64(p.valueLevel)}
	// A page of nulls may lack even the header of its encoding.
	if len(data) == 0 {
		encoding = format.Plain
	}
	p.doubles = nil
	switch indexed := encoding == format.RLEDictionary || encoding == olderDictionary; {
	case encoding == format.Plain && p.kind == kindFloat64 && !p.anyVerbatim && len(data) > 0:
		p.doubles = data
	case indexed && p.storesBytes():
		p.nextBytes = lookUp(p.bytesDictionary, data, p.indices)
	case indexed:
		p.nextBits = lookUp(p.bitsDictionary, data, p.indices)
	case p.storesBytes():
		p.nextBytes, err = bytesDecoder(p.field, encoding, data)
	default:
		p.nextBits, err = bitsDecoder(p.field, encoding, data)
	}
	return err
}

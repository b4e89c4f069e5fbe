package numpy

import (
	"archive/zip"
	"encoding/binary"
	"hash/crc32"
	"io"
	"sync"
)

// stored is the bytes of an array that lies uncompressed in its file. Those of a zip
// member have one checksum, which is put together from the pieces that were read.
type stored struct {
	*io.SectionReader
	member *zip.File // nil for a .npy file

	mu     sync.Mutex
	pieces map[int64]piece // by their starts
}

type piece struct {
	end int64
	crc uint32
}

// storedMember returns nil for a member that is compressed or in any way odd.
func storedMember(whole io.ReaderAt, member *zip.File) *stored {
	start, err := member.DataOffset()
	size := int64(member.UncompressedSize64)
	if err != nil || member.Method != zip.Store || member.CompressedSize64 != member.UncompressedSize64 || size < 0 {
		return nil
	}
	const hasDescriptor, descriptorMagic = 1 << 3, "PK\x07\x08"
	if member.Flags&hasDescriptor != 0 {
		var descriptor [8]byte
		_, err := whole.ReadAt(descriptor[:], start+size)
		if err != nil || string(descriptor[:4]) != descriptorMagic || binary.LittleEndian.Uint32(descriptor[4:]) != member.CRC32 {
			return nil
		}
	}
	return &stored{SectionReader: io.NewSectionReader(whole, start, size), member: member, pieces: map[int64]piece{}}
}

// between reads a piece, which counts towards the checksum once it is read to its end.
func (s *stored) between(start, end int64) io.Reader {
	section := io.NewSectionReader(s, start, end-start)
	if s.member == nil {
		return section
	}
	return io.TeeReader(section, &pieceSum{s, start, start, piece{end: end}})
}

type pieceSum struct {
	of        *stored
	start, at int64
	piece
}

func (p *pieceSum) Write(content []byte) (int, error) {
	p.crc = crc32.Update(p.crc, crc32.IEEETable, content)
	if p.at += int64(len(content)); p.at == p.end {
		p.of.mu.Lock()
		defer p.of.mu.Unlock()
		p.of.pieces[p.start] = p.piece
	}
	return len(content), nil
}

func (s *stored) verify() error {
	if s.member == nil {
		return nil
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	var crc uint32
	for at := int64(0); at < s.Size(); {
		next, read := s.pieces[at]
		if !read {
			return io.ErrUnexpectedEOF
		}
		crc, at = joinCRCs(crc, next.crc, next.end-at), next.end
	}
	if crc != s.member.CRC32 {
		return zip.ErrChecksum
	}
	return nil
}

// joinCRCs is the CRC-32 of two texts in a row: first·x^(8·secondBytes) + second, as polynomials.
func joinCRCs(first, second uint32, secondBytes int64) uint32 {
	const xToThe8 = 1 << (31 - 8)
	for power := uint32(xToThe8); secondBytes > 0; power, secondBytes = timesModCRC(power, power), secondBytes>>1 {
		if secondBytes&1 == 1 {
			first = timesModCRC(first, power)
		}
	}
	return first ^ second
}

// timesModCRC multiplies polynomials over GF(2) whose highest bit is the constant term.
func timesModCRC(a, b uint32) (product uint32) {
	for ; a != 0; a, b = a<<1, b>>1^b&1*crc32.IEEE {
		product ^= a >> 31 * b
	}
	return product
}

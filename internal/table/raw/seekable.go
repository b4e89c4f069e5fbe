package raw

import (
	"archive/zip"
	"bytes"
	"io"
	"os"

	"github.com/klauspost/compress/flate"
)

// maxInflation is the most that deflate can expand its input.
const maxInflation = 1032

// Seekable returns the whole input, which lasts as long as the scratch. A stream is
// copied, once, and can still be read from its start.
func (in *Input) Seekable() (*io.SectionReader, error) {
	if in.whole != nil || in.wholeErr != nil {
		return in.whole, in.wholeErr
	}
	// A failed copy has consumed the stream, and the formats yet to be asked need its head.
	head := bytes.Clone(in.Head())
	file, size, err := in.asFile()
	if in.wholeErr = err; err != nil {
		in.Wrap(io.MultiReader(bytes.NewReader(head), readerFunc(func([]byte) (int, error) { return 0, err })))
		return nil, err
	}
	in.whole = io.NewSectionReader(file, 0, size)
	in.Wrap(io.NewSectionReader(file, 0, size))
	return in.whole, nil
}

func (in *Input) asFile() (_ io.ReaderAt, size int64, err error) {
	if in.object != nil {
		_ = in.object.Close()
		in.object.OverflowTo(in.Scratch.overflow())
		// The first range is read here, where its failure cannot be taken for a bad header.
		if _, err := in.object.ReadAt(make([]byte, min(in.object.Size(), 1)), 0); err != nil {
			return nil, 0, Unreadable(err)
		}
		return in.object, in.object.Size(), nil
	} else if in.path == "" {
		return in.Scratch.Spill(in)
	}
	file, err := os.Open(in.path)
	if err != nil {
		return nil, 0, err
	}
	in.Scratch.closers = append(in.Scratch.closers, file.Close)
	size, err = file.Seek(0, io.SeekEnd)
	return file, size, err
}

// IsZip reports whether the input starts as a zip archive does.
func (in *Input) IsZip() bool { return bytes.HasPrefix(in.Head(), []byte("PK\x03\x04")) }

// Zip opens the input as an archive. Detect may call it, to tell formats apart by their members.
func (in *Input) Zip() (*zip.Reader, error) {
	whole, err := in.Seekable()
	if err != nil {
		return nil, err
	}
	archive, err := zip.NewReader(whole, whole.Size())
	if err != nil {
		return nil, Unreadable(err)
	}
	archive.RegisterDecompressor(zip.Deflate, flate.NewReader)
	return archive, nil
}

// MemberLimit is the most bytes that a member of Zip's archive can hold, whatever it claims.
func (in *Input) MemberLimit(member *zip.File) int64 {
	limit := uint64(in.whole.Size())
	if member.Method != zip.Store {
		limit *= maxInflation
	}
	return int64(min(member.UncompressedSize64, limit))
}

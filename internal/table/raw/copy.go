package raw

import (
	"bytes"
	"io"
	"os"
)

// copyMemory is how much of a copied stream stays out of its file.
const copyMemory = 16 << 20

// Copy is the content of a stream, which could not be read twice without it. It lasts as long as the scratch.
type Copy struct {
	whole *io.SectionReader // if the stream was made seekable

	start []byte
	rest  *os.File
	size  int64 // of rest
	err   error // matters only if the copy is needed
}

// Record copies what is read from now on, unless the input has been made seekable.
func (in *Input) Record() *Copy {
	c, stream := &Copy{whole: in.whole}, in.Reader
	if c.whole == nil {
		in.Wrap(readerFunc(func(p []byte) (int, error) {
			n, err := stream.Read(p)
			c.add(p[:n], in.Scratch)
			return n, err
		}))
	}
	return c
}

func (c *Copy) add(content []byte, scratch *Scratch) {
	if c.err != nil {
		return
	} else if len(c.start) < copyMemory {
		c.start = append(c.start, content...)
		return
	} else if c.rest == nil {
		if c.rest, c.err = scratch.TempFile(); c.err != nil {
			return
		}
	}
	if _, err := c.rest.Write(content); err != nil {
		c.err = &TempError{err}
		c.Discard()
	}
	c.size += int64(len(content))
}

// Discard gives back the room of a copy that will not be opened.
func (c *Copy) Discard() {
	if c.start = nil; c.rest != nil {
		_ = c.rest.Truncate(0) // closing the scratch frees it in any case
	}
}

// Open reads the copy from its start.
func (c *Copy) Open(scratch *Scratch) (*Input, error) {
	in := &Input{Scratch: scratch, whole: c.whole}
	switch {
	case c.err != nil:
		return nil, c.err
	case c.whole != nil:
		in.Wrap(io.NewSectionReader(c.whole, 0, c.whole.Size()))
	default:
		in.Wrap(io.MultiReader(bytes.NewReader(c.start), io.NewSectionReader(c.rest, 0, c.size)))
	}
	return in, nil
}

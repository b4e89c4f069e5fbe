package objects

import (
	"context"
	"io"
	"os"

	"github.com/polyak-solver/polyak/internal/atomicfile"
)

// ReadAll returns the content of an object.
func (c *Client) ReadAll(ctx context.Context, at Location) ([]byte, error) {
	object, err := c.Open(ctx, at)
	if err != nil {
		return nil, err
	}
	defer object.Close()
	return io.ReadAll(object)
}

// Download copies an object to a local file.
func (c *Client) Download(ctx context.Context, at Location, path string) error {
	object, err := c.Open(ctx, at)
	if err != nil {
		return err
	}
	defer object.Close()
	return atomicfile.Write(path, func(w io.Writer) error {
		_, err := io.Copy(w, object)
		return err
	})
}

// Upload copies a local file to an object.
func (c *Client) Upload(ctx context.Context, path string, at Location) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	size, err := file.Seek(0, io.SeekEnd)
	if err != nil {
		return err
	}
	return c.Put(ctx, at, file, size)
}

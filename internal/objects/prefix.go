package objects

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"path"
	"slices"
)

// prefix is a folder of a bucket as a file system.
type prefix struct {
	client *Client
	ctx    context.Context
	root   Location
}

// FS offers the objects under a prefix. Its files are of type *Object.
func (c *Client) FS(ctx context.Context, root Location) fs.ReadDirFS { return prefix{c, ctx, root} }

func (p prefix) Open(name string) (fs.File, error) {
	if name != "." && fs.ValidPath(name) {
		if object, err := p.client.Open(p.ctx, p.root.Join(name)); err == nil {
			return object, nil
		} else if !errors.Is(err, fs.ErrNotExist) {
			return nil, err
		}
	}
	entries, err := p.ReadDir(name)
	if err != nil {
		return nil, err
	}
	return &openFolder{info{name: path.Base(name), folder: true}, entries}, nil
}

// Stat takes the root on trust, which spares a walk a second listing of it.
func (p prefix) Stat(name string) (fs.FileInfo, error) {
	if name == "." {
		return info{name: name, folder: true}, nil
	}
	file, err := p.Open(name)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return file.Stat()
}

func (p prefix) ReadDir(name string) ([]fs.DirEntry, error) {
	folder := p.root
	if !fs.ValidPath(name) {
		return nil, &fs.PathError{Op: "listing", Path: name, Err: fs.ErrInvalid}
	} else if name != "." {
		folder = folder.Join(name)
	}
	entries, err := p.client.List(p.ctx, folder)
	switch {
	case err != nil:
		return nil, err
	case len(entries) == 0 && name == ".":
		return nil, Failure{missing, "there is no such key, and no object under such a prefix"}.of("reading", p.root, 0)
	case len(entries) == 0 && !p.isMarked(folder):
		return nil, errMissing.of("reading", folder, 0)
	case len(entries) > 0 && entries[0].Name() == "":
		return nil, Failure{refused, "it holds keys with two slashes in a row"}.of("listing", folder, 0)
	}
	// A walk would never leave such folders.
	return slices.DeleteFunc(entries, func(e fs.DirEntry) bool { return e.Name() == "." || e.Name() == ".." }), nil
}

// isMarked tells a folder that holds only its marker from one that is not there.
func (p prefix) isMarked(folder Location) bool {
	page, err := p.client.page(p.ctx, folder.Join(""), "")
	return err == nil && len(page.Contents) > 0
}

type openFolder struct {
	info    info
	entries []fs.DirEntry
}

func (f *openFolder) Stat() (fs.FileInfo, error) { return f.info, nil }
func (f *openFolder) Read([]byte) (int, error)   { return 0, fs.ErrInvalid }
func (f *openFolder) Close() error               { return nil }

func (f *openFolder) ReadDir(count int) (next []fs.DirEntry, err error) {
	if count <= 0 {
		count = len(f.entries)
	} else if len(f.entries) == 0 {
		return nil, io.EOF
	}
	count = min(count, len(f.entries))
	next, f.entries = f.entries[:count:count], f.entries[count:]
	return next, nil
}

// Folder returns a location as a folder, or nil if it is an object.
func (c *Client) Folder(ctx context.Context, at Location) (fs.FS, error) {
	object, err := c.Open(ctx, at)
	if err == nil {
		return nil, object.Close()
	} else if !errors.Is(err, fs.ErrNotExist) && !errors.Is(err, fs.ErrPermission) {
		return nil, err
	}
	// A policy may open a prefix, and deny the key of the same name.
	folder := prefix{c, ctx, at}
	entries, listErr := folder.ReadDir(".")
	if listErr != nil && errors.Is(err, fs.ErrPermission) {
		return nil, err
	} else if listErr != nil {
		return nil, listErr
	}
	return listed{folder, entries}, nil
}

// listed spares a walk a second listing of the root.
type listed struct {
	prefix
	root []fs.DirEntry
}

func (l listed) ReadDir(name string) ([]fs.DirEntry, error) {
	if name == "." {
		return slices.Clone(l.root), nil
	}
	return l.prefix.ReadDir(name)
}

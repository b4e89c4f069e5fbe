package objects

import (
	"context"
	"io/fs"
	"slices"
	"strings"
	"time"

	"github.com/minio/minio-go/v7"
)

// info describes an object or a folder, as an fs.FileInfo.
type info struct {
	name     string
	size     int64
	modified time.Time
	folder   bool
	etag     string // only from a listing
}

func (i info) Name() string       { return i.name }
func (i info) Size() int64        { return i.size }
func (i info) ModTime() time.Time { return i.modified.Truncate(time.Second) } // only listings are finer
func (i info) IsDir() bool        { return i.folder }
func (i info) Sys() any           { return nil }

func (i info) Mode() fs.FileMode {
	if i.folder {
		return fs.ModeDir | 0o555
	}
	return 0o444
}

// List returns what lies directly in a folder, by name. A folder with nothing in it is no error.
func (c *Client) List(ctx context.Context, folder Location) ([]fs.DirEntry, error) {
	folder = folder.Join("")
	var entries []fs.DirEntry
	for token := ""; ; {
		var page minio.ListBucketV2Result
		err := c.retry(ctx, "listing", folder, func() (err error) {
			page, err = c.page(ctx, folder, token)
			return err
		})
		if err != nil {
			return nil, err
		}
		for _, object := range page.Contents {
			// Some tools mark a folder with an object of its name.
			if name := strings.TrimPrefix(object.Key, folder.Key); name != "" && !strings.HasSuffix(name, "/") {
				entries = append(entries, fs.FileInfoToDirEntry(info{name: name, size: object.Size, modified: object.LastModified, etag: strings.Trim(object.ETag, `"`)}))
			}
		}
		for _, inner := range page.CommonPrefixes {
			name := strings.TrimSuffix(strings.TrimPrefix(inner.Prefix, folder.Key), "/")
			entries = append(entries, fs.FileInfoToDirEntry(info{name: name, folder: true}))
		}
		if !page.IsTruncated {
			break
		} else if page.NextContinuationToken == "" || page.NextContinuationToken == token {
			return nil, Failure{refused, "the store's listing does not advance"}.of("listing", folder, 0)
		}
		token = page.NextContinuationToken
	}
	slices.SortStableFunc(entries, func(a, b fs.DirEntry) int { return strings.Compare(a.Name(), b.Name()) })
	return slices.CompactFunc(entries, func(a, b fs.DirEntry) bool { return a.Name() == b.Name() && a.IsDir() == b.IsDir() }), nil
}

// page abandons its request when ctx ends: the library's call for a single page takes no context.
func (c *Client) page(ctx context.Context, folder Location, token string) (minio.ListBucketV2Result, error) {
	var page minio.ListBucketV2Result
	done := make(chan error, 1)
	go func() {
		var err error
		page, err = c.regions.of(folder).ListObjectsV2(folder.Bucket, folder.Key, "", token, "/", 1000)
		done <- err
	}()
	select {
	case err := <-done:
		return page, err
	case <-ctx.Done():
		return minio.ListBucketV2Result{}, ctx.Err()
	}
}

// Names is the set of objects that lie directly in a folder.
func (c *Client) Names(ctx context.Context, folder Location) (map[string]bool, error) {
	entries, err := c.List(ctx, folder)
	names := map[string]bool{}
	for _, entry := range entries {
		if !entry.IsDir() {
			names[entry.Name()] = true
		}
	}
	return names, err
}

package objects

import (
	"context"
	"crypto/rand"
	"errors"
	"io/fs"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/minio/minio-go/v7"
)

// writerHeader tells a write of one's own, whose reply was lost, from that of another process.
const writerHeader = "X-Amz-Meta-Polyak-Writer"

var errTaken = &Failure{replaced, "another process has written there meanwhile: give each its own --out"}

// claim is what a writer last knew of the objects that lie directly in a folder.
type claim struct {
	folder      Location
	writer      string
	unsupported atomic.Bool // the store has no conditional writes
	etags       sync.Map    // by key
}

// Claim is Names, with a client that neither overwrites nor removes what others write to the folder from now on.
func (c *Client) Claim(ctx context.Context, folder Location) (*Client, map[string]bool, error) {
	entries, err := c.List(ctx, folder)
	claimed, names := *c, map[string]bool{}
	claimed.claim = &claim{folder: folder.Join(""), writer: rand.Text()}
	for _, entry := range entries {
		if about, _ := entry.Info(); !entry.IsDir() {
			names[entry.Name()] = true
			claimed.claim.etags.Store(folder.Join(entry.Name()).Key, about.(info).etag)
		}
	}
	return &claimed, names, err
}

func (l *claim) covers(at Location) bool {
	if l == nil || at.Bucket != l.folder.Bucket {
		return false
	}
	name, inside := strings.CutPrefix(at.Key, l.folder.Key)
	return inside && !strings.Contains(name, "/")
}

// condition has the store refuse a write unless the object is as it was last known.
func (l *claim) condition(at Location, options minio.PutObjectOptions) minio.PutObjectOptions {
	if etag, exists := l.etags.Load(at.Key); !exists {
		options.SetMatchETagExcept("*")
	} else if etag != "" {
		options.SetMatchETag(etag.(string))
	}
	return options
}

// commit makes the request by which an object appears, on the condition of any claim.
func (c *Client) commit(ctx context.Context, at Location, options minio.PutObjectOptions, request func(minio.PutObjectOptions) (minio.UploadInfo, error)) error {
	if !c.claim.covers(at) || c.claim.unsupported.Load() {
		_, err := request(options)
		return err
	}
	written, err := request(c.claim.condition(at, options))
	if isUnmet(err) {
		if err := c.checkClaim(ctx, at); err != nil {
			return err
		}
		written, err = request(c.claim.condition(at, options))
	}
	switch {
	case err == nil:
		c.claim.etags.Store(at.Key, written.ETag)
	case isUnmet(err):
		return errTaken
	case minio.ToErrorResponse(err).StatusCode == http.StatusNotImplemented:
		c.claim.unsupported.Store(true)
		_, err = request(options)
	}
	return err
}

// retract makes the request by which an object goes, on the condition of any claim.
func (c *Client) retract(ctx context.Context, at Location, request func(context.Context) error) error {
	if !c.claim.covers(at) || c.claim.unsupported.Load() {
		return request(ctx)
	}
	// Many stores ignore the condition of a removal, so the claim is checked beforehand too.
	if err := c.checkClaim(ctx, at); err != nil {
		return err
	}
	etag, _ := c.claim.etags.Load(at.Key)
	err := request(context.WithValue(ctx, ifMatch{}, etag))
	switch minio.ToErrorResponse(err).StatusCode {
	case http.StatusPreconditionFailed:
		return errTaken
	case http.StatusNotImplemented:
		return request(ctx)
	}
	return err
}

// isUnmet reports whether a write's condition failed. If-Match on a removed object gives NoSuchKey.
func isUnmet(err error) bool {
	reply := minio.ToErrorResponse(err)
	return reply.StatusCode == http.StatusPreconditionFailed || reply.Code == minio.NoSuchKey
}

// checkClaim fails if the object is the work of another since the claim.
func (c *Client) checkClaim(ctx context.Context, at Location) error {
	if !c.claim.covers(at) || c.claim.unsupported.Load() {
		return nil
	}
	found, err := c.head(ctx, at)
	switch etag, _ := c.claim.etags.Load(at.Key); {
	case err != nil && errors.Is(c.explain(err), fs.ErrNotExist):
	case err != nil:
		return err
	case found.Metadata.Get(writerHeader) == c.claim.writer:
		c.claim.etags.Store(at.Key, found.ETag)
	case etag != found.ETag && etag != "":
		return errTaken
	}
	return nil
}

package objects

import (
	"context"
	"io"
	"io/fs"
	"net/http"
	"path"
	"sync"
	"sync/atomic"

	"github.com/minio/minio-go/v7"
)

// Object reads one version of an object: once that is replaced, reading fails.
// It is an fs.File and an io.ReaderAt.
type Object struct {
	client *Client
	ctx    context.Context
	at     Location
	etag   string
	info   info

	overflow atomic.Pointer[Overflow]

	reading   sync.Mutex // Close may come while a Read waits
	stream    stream
	whole     io.Reader // in place of stream, if set
	endStream context.CancelCauseFunc
}

// Open pins the object's present version. ctx ends all reading of it.
func (c *Client) Open(ctx context.Context, at Location) (*Object, error) {
	if !at.mayBeObject() {
		return nil, errMissing.of("reading", at, 0)
	}
	var found minio.ObjectInfo
	err := c.retry(ctx, "reading", at, func() (err error) {
		found, err = c.head(ctx, at)
		return err
	})
	if err != nil {
		return nil, err
	} else if found.Size < 0 {
		return nil, Failure{refused, "the store does not tell its size"}.of("reading", at, 0)
	}
	return c.newObject(ctx, at, found.ETag, info{name: path.Base(at.Key), size: found.Size, modified: found.LastModified}), nil
}

// head asks again with a GET if it is refused, since the reply to a HEAD has no body to give the cause.
func (c *Client) head(ctx context.Context, at Location) (minio.ObjectInfo, error) {
	found, err := c.regions.of(at).StatObject(ctx, at.Bucket, at.Key, minio.StatObjectOptions{})
	status := minio.ToErrorResponse(err).StatusCode
	if status != http.StatusBadRequest && status != http.StatusForbidden {
		return found, err
	}
	var options minio.GetObjectOptions
	_ = options.SetRange(0, 0) // the range is not empty
	body, _, _, cause := c.regions.of(at).GetObject(ctx, at.Bucket, at.Key, options)
	if cause == nil {
		_ = body.Close()
	} else if minio.ToErrorResponse(cause).StatusCode == status {
		err = cause
	}
	return found, err
}

func (c *Client) newObject(ctx context.Context, at Location, etag string, about info) *Object {
	o := &Object{client: c, ctx: ctx, at: at, etag: etag, info: about}
	o.stream = stream{Object: o, end: about.size}
	o.stream.ctx, o.endStream = context.WithCancelCause(ctx)
	return o
}

// OpenListed is Open for an object that may be read many times. A small one is fetched at once, and
// kept among the client's blocks. listed, unless nil, is its entry in a listing, which spares a request.
func (c *Client) OpenListed(ctx context.Context, at Location, listed fs.FileInfo) (*Object, error) {
	if about, ok := listed.(info); ok && about.etag != "" && fitsABlock(about.size) {
		// A listing may be out of date, or give ETags in another form.
		if o, err := c.newObject(ctx, at, about.etag, about).fetched(); !isReplaced(err) {
			return o, err
		}
	}
	o, err := c.Open(ctx, at)
	if err != nil || !fitsABlock(o.Size()) {
		return o, err
	}
	return o.fetched()
}

func fitsABlock(size int64) bool { return size > 0 && size <= blockSize }

// fetched reads the object's only block, which then serves Read too.
func (o *Object) fetched() (*Object, error) {
	if _, err := o.ReadAt(make([]byte, 1), 0); err != nil {
		_ = o.Close()
		return nil, err
	}
	o.whole = io.NewSectionReader(o, 0, o.Size())
	return o, nil
}

// OpenURL is OpenListed with the environment's client.
func OpenURL(ctx context.Context, url string, listed fs.FileInfo) (*Object, error) {
	client, at, err := Resolve(url)
	if err != nil {
		return nil, err
	}
	return client.OpenListed(ctx, at, listed)
}

// Size is the object's length in bytes.
func (o *Object) Size() int64 { return o.info.size }

// Stat makes no request.
func (o *Object) Stat() (fs.FileInfo, error) { return o.info, nil }

func (o *Object) Read(p []byte) (int, error) {
	o.reading.Lock()
	defer o.reading.Unlock()
	if o.whole != nil {
		return o.whole.Read(p)
	}
	return o.stream.Read(p)
}

// Close ends Read and its request. ReadAt keeps none open, and still works.
func (o *Object) Close() error {
	o.endStream(fs.ErrClosed)
	o.reading.Lock()
	defer o.reading.Unlock()
	o.stream.hangUp()
	return nil
}

// stream reads a range with one request, and after a fault asks for the rest.
type stream struct {
	*Object
	ctx       context.Context
	next, end int64
	body      io.ReadCloser
	cuts      int   // bodies that broke off since one last came far
	cutAt     int64 // where the count began
}

const (
	maxCutsPerAttempt = 4
	// goodProgress is how far a stream must get to be forgiven its earlier cuts.
	goodProgress = 1 << 20
)

func (s *stream) Read(p []byte) (n int, err error) {
	if s.next >= s.end {
		return 0, io.EOF
	}
	p = p[:min(int64(len(p)), s.end-s.next)]
	err = s.client.retry(s.ctx, "reading", s.at, func() (err error) {
		if s.body == nil {
			if err := s.request(); err != nil {
				return err
			}
		}
		n, err = s.body.Read(p)
		if s.next += int64(n); err != nil || s.next == s.end {
			s.hangUp()
		}
		if err == nil || s.next == s.end {
			return nil
		}
		if s.cuts++; s.next-s.cutAt >= goodProgress {
			s.cuts, s.cutAt = 1, s.next
		}
		if n > 0 {
			return nil
		}
		return err
	})
	return n, err
}

func (s *stream) request() error {
	// A body that gives a few bytes and breaks off would otherwise be asked for without end.
	if s.cuts >= maxCutsPerAttempt*s.client.config.Attempts {
		return &Failure{transient, "the transfer keeps breaking off"}
	}
	var options minio.GetObjectOptions
	_ = options.SetMatchETag(s.etag) // it refuses only an empty one
	if s.next > 0 || s.end < s.Size() {
		_ = options.SetRange(s.next, s.end-1) // the range is not empty
	}
	body, found, _, err := s.client.regions.of(s.at).GetObject(s.ctx, s.at.Bucket, s.at.Key, options)
	switch reply := minio.ToErrorResponse(err); {
	case reply.Code == minio.NoSuchKey || reply.Code == minio.InvalidRange:
		return errReplaced
	case err != nil:
		return err
	case found.ETag != s.etag: // not every store honours If-Match
		err = errReplaced
	case found.Size >= 0 && found.Size != s.end-s.next:
		err = &Failure{refused, "the store does not honour ranges"}
	default:
		s.body = body
		return nil
	}
	_ = body.Close()
	return err
}

func (s *stream) hangUp() {
	if s.body != nil {
		_ = s.body.Close()
		s.body = nil
	}
}

package objects

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"time"
)

// transport ends a request that stops making progress, however long it takes otherwise.
type transport struct {
	next  http.RoundTripper
	stall time.Duration
}

// ifMatch is the context's key for the ETag that a removal must find, as the library takes no such header.
type ifMatch struct{}

func newTransport(stall time.Duration) *transport {
	// An object that is stored compressed must come as it is, or its ranges would not fit.
	return &transport{&http.Transport{
		Proxy: http.ProxyFromEnvironment, MaxIdleConnsPerHost: 32, IdleConnTimeout: time.Minute, DisableCompression: true,
	}, stall}
}

func (t *transport) RoundTrip(request *http.Request) (*http.Response, error) {
	ctx, cancel := context.WithCancelCause(request.Context())
	watch := func() *time.Timer {
		return time.AfterFunc(t.stall, func() { cancel(fmt.Errorf("it stalled for %v", t.stall)) })
	}
	sending, answered := watch(), make(chan struct{})
	request = request.Clone(ctx)
	if etag, _ := ctx.Value(ifMatch{}).(string); etag != "" {
		request.Header.Set("If-Match", `"`+etag+`"`)
	}
	if request.Body != nil {
		request.Body = &sentBody{request.Body, sending, t.stall, answered}
	}
	reply, err := t.next.RoundTrip(request)
	close(answered)
	if sending.Stop(); err != nil {
		err = causeOr(ctx, err)
		cancel(nil)
		return nil, err
	}
	// S3 returns whatever an uploader put there, and the library fails on all but a date.
	reply.Header.Del("Expires")
	receiving := watch()
	receiving.Stop()
	reply.Body = &receivedBody{reply.Body, ctx, cancel, receiving, t.stall}
	return reply, nil
}

func causeOr(ctx context.Context, err error) error {
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	return err
}

type sentBody struct {
	io.ReadCloser
	watch    *time.Timer
	stall    time.Duration
	answered <-chan struct{}
}

func (b *sentBody) Read(p []byte) (int, error) {
	select {
	case <-b.answered:
	default:
		b.watch.Reset(b.stall)
	}
	return b.ReadCloser.Read(p)
}

// receivedBody counts only the time in Read, so that a slow reader is no stall.
type receivedBody struct {
	io.ReadCloser
	ctx    context.Context
	cancel context.CancelCauseFunc
	watch  *time.Timer
	stall  time.Duration
}

func (b *receivedBody) Read(p []byte) (int, error) {
	b.watch.Reset(b.stall)
	n, err := b.ReadCloser.Read(p)
	if b.watch.Stop(); err != nil && !errors.Is(err, io.EOF) {
		err = causeOr(b.ctx, err)
	}
	return n, err
}

func (b *receivedBody) Close() error {
	defer b.cancel(nil)
	return b.ReadCloser.Close()
}

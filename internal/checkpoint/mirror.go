package checkpoint

import "context"

type mirrorKey struct{}

// WithMirror has a coordinator call mirror after each checkpoint that it writes. A failure counts as one of the write.
func WithMirror(ctx context.Context, mirror func() error) context.Context {
	return context.WithValue(ctx, mirrorKey{}, mirror)
}

// MirrorOf returns the function of WithMirror, or one that does nothing.
func MirrorOf(ctx context.Context) func() error {
	if mirror, ok := ctx.Value(mirrorKey{}).(func() error); ok {
		return mirror
	}
	return func() error { return nil }
}

package objects

import (
	"cmp"
	"crypto/tls"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"github.com/minio/minio-go/v7"
)

type failureKind int

const (
	refused failureKind = iota
	missing
	denied
	replaced
	transient
)

// Failure is why a request came to nothing. It comes inside an fs.PathError, and holds no secret.
type Failure struct {
	kind   failureKind
	reason string
}

var (
	errMissing  = &Failure{missing, "there is no such key"}
	errReplaced = &Failure{replaced, "the object was replaced while it was being read"}
)

func (f *Failure) Error() string { return f.reason }

// Is matches fs.ErrNotExist for a missing key, though not for a missing bucket, and fs.ErrPermission.
func (f *Failure) Is(target error) bool {
	return target == fs.ErrNotExist && f.kind == missing || target == fs.ErrPermission && f.kind == denied
}

// IsOutage reports whether err is no fault of the command, which may work if it is repeated.
func IsOutage(err error) bool {
	var failure *Failure
	return errors.As(err, &failure) && (failure.kind == transient || failure.kind == replaced)
}

func isReplaced(err error) bool {
	var failure *Failure
	return errors.As(err, &failure) && failure.kind == replaced
}

func hasExpired(err error) bool {
	code := minio.ToErrorResponse(err).Code
	return code == "ExpiredToken" || code == "TokenRefreshRequired"
}

func (f Failure) of(verb string, at Location, attempts int) error {
	if f.kind == transient {
		f.reason += fmt.Sprintf(", after %d attempts", attempts)
	}
	return &fs.PathError{Op: verb, Path: at.String(), Err: &f}
}

func (c *Client) explain(err error) *Failure {
	var known *Failure
	var reply minio.ErrorResponse
	if errors.As(err, &known) {
		return known
	} else if errors.As(err, &reply) {
		return c.explainReply(reply)
	}
	if request := new(url.Error); errors.As(err, &request) {
		err = request.Err
	}
	if errors.As(err, new(*tls.CertificateVerificationError)) || errors.As(err, new(tls.RecordHeaderError)) {
		return &Failure{refused, c.redact(err.Error())}
	}
	return &Failure{transient, "the transfer failed: " + c.redact(err.Error())}
}

// explainReply leaves out the store's own message, which can quote the request with its token.
func (c *Client) explainReply(reply minio.ErrorResponse) *Failure {
	status, code := reply.StatusCode, fmt.Sprint(reply.StatusCode)
	if plain, _ := regexp.MatchString(`^[A-Za-z]{1,64}$`, reply.Code); plain {
		code += " " + c.redact(reply.Code)
	}
	switch {
	case reply.Code == minio.NoSuchBucket:
		return &Failure{refused, "there is no such bucket"}
	case reply.Code == minio.NoSuchKey:
		return errMissing
	case hasExpired(reply):
		return &Failure{refused, "the credentials have expired (" + code + "), and no newer ones were found"}
	case status == http.StatusPreconditionFailed:
		return errReplaced
	case status >= 500 && status != http.StatusNotImplemented, status == http.StatusTooManyRequests, status == http.StatusRequestTimeout,
		slices.Contains([]string{"SlowDown", "InternalError", "RequestTimeout", "IncompleteBody", "BadDigest", "ConditionalRequestConflict"}, reply.Code):
		return &Failure{transient, "the store answered " + code}
	case status != http.StatusForbidden && status != http.StatusUnauthorized:
		return &Failure{refused, "the store answered " + code}
	case c.config.isAnonymous():
		return &Failure{denied, "access is denied, and no credentials were found: set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE, or give --aws-instance-role"}
	}
	return &Failure{denied, "access is denied (" + code + ")"}
}

func (c *Client) redact(text string) string {
	keys := cmp.Or(c.shared.latest.Load(), &c.config.Keys)
	for _, secret := range []string{keys.Token, keys.Secret, keys.ID} {
		if secret != "" {
			text = strings.ReplaceAll(text, secret, "***")
		}
	}
	return text
}

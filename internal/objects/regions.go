package objects

import (
	"cmp"
	"errors"
	"net/http"
	"regexp"
	"sync"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"
)

var regionName = regexp.MustCompile(`^[A-Za-z0-9_-]{1,64}$`)

// regions has a connection for each bucket that lies outside the configured region.
type regions struct {
	config    Config
	source    *credentials.Credentials
	transport http.RoundTripper
	home      *connection
	elsewhere sync.Map // of *connection, by bucket
}

type connection struct {
	*minio.Core
	region string
}

func newRegions(config Config, source *credentials.Credentials) (r *regions, err error) {
	r = &regions{config: config, source: source, transport: newTransport(config.Stall)}
	r.home, err = r.connect(cmp.Or(config.Region, "us-east-1"))
	return r, err
}

// connect signs for a region. On AWS, the library also picks that region's host.
func (r *regions) connect(region string) (*connection, error) {
	transport := r.transport
	if r.config.RequesterPays {
		transport = payer{transport, r.source, region}
	}
	// The library's own retries would not cover bodies, and would multiply ours.
	core, err := minio.NewCore(r.config.Host, &minio.Options{
		Creds: r.source, Secure: r.config.Secure, Region: region, Transport: transport, MaxRetries: 1,
	})
	return &connection{core, region}, err
}

func (r *regions) of(at Location) *connection {
	if found, ok := r.elsewhere.Load(at.Bucket); ok {
		return found.(*connection)
	}
	return r.home
}

// follow reports whether err names another region than the one that was asked, which then serves the bucket.
func (r *regions) follow(at Location, asked string, err error) bool {
	var reply minio.ErrorResponse
	if !errors.As(err, &reply) || reply.StatusCode >= http.StatusNotFound || reply.Region == asked || !regionName.MatchString(reply.Region) {
		return false
	}
	found, err := r.connect(reply.Region)
	if err == nil {
		r.elsewhere.Store(at.Bucket, found)
	}
	return err == nil
}

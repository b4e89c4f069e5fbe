package objects

import (
	"container/list"
	"context"
	"math/rand/v2"
	"net/http"
	"sync"
	"time"

	"github.com/minio/minio-go/v7/pkg/credentials"
)

// Client is a connection to one store. It is safe for concurrent use.
type Client struct {
	config   Config
	regions  *regions
	shared   *profileKeys
	blocks   *blocks
	partSize int64
	claim    *claim // nil unless it came from Claim
}

// New makes no request.
func New(config Config) (*Client, error) {
	source := credentials.NewStaticV4(config.Keys.ID, config.Keys.Secret, config.Keys.Token)
	shared := &profileKeys{}
	if config.FromProfile {
		source = credentials.New(shared)
	} else if config.InstanceRole {
		source = credentials.New(&credentials.IAM{Client: &http.Client{Timeout: config.Stall}})
	}
	regions, err := newRegions(config, source)
	if err != nil {
		return nil, err
	}
	return &Client{config: config, regions: regions, shared: shared, blocks: &blocks{kept: map[blockKey]*list.Element{}, limit: keptBytes}, partSize: defaultPartSize}, nil
}

// UseInstanceRole is --aws-instance-role. It must be set before the first call of Resolve.
var UseInstanceRole bool

var processClient = sync.OnceValues(func() (*Client, error) {
	config, err := FromEnvironment(UseInstanceRole)
	if err != nil {
		return nil, err
	}
	return New(config)
})

// Resolve parses a URL, and returns the client that the environment describes.
func Resolve(url string) (*Client, Location, error) {
	at, err := Parse(url)
	if err != nil {
		return nil, at, err
	}
	client, err := processClient()
	return client, at, err
}

// retry repeats a request while its failure may pass. verb and at are for the error.
func (c *Client) retry(ctx context.Context, verb string, at Location, request func() error) error {
	for attempt, pause := 1, c.config.Backoff; ; attempt, pause = attempt+1, 2*pause {
		err := c.mended(at, request)
		if err == nil {
			return nil
		} else if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		failure := c.explain(err)
		if failure.kind != transient || attempt >= c.config.Attempts {
			return failure.of(verb, at, attempt)
		}
		// Workers that were throttled together must not come back together.
		select {
		case <-time.After(pause/2 + rand.N(pause/2+1)):
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
}

// mended repeats a request at once if the bucket turns out to be in another region, and if the credentials have expired.
func (c *Client) mended(at Location, request func() error) error {
	for followed, renewed := false, false; ; {
		asked := c.regions.of(at).region
		switch err := request(); {
		case !followed && c.regions.follow(at, asked, err):
			followed = true
		case !renewed && hasExpired(err):
			renewed = true
			c.regions.source.Expire()
		default:
			return err
		}
	}
}

package objects

import (
	"net/http"

	"github.com/minio/minio-go/v7/pkg/credentials"
	"github.com/minio/minio-go/v7/pkg/signer"
)

// payer accepts the charges of a requester-pays bucket. The header must be signed, and the
// library takes none for a listing or a removal, so each request is signed anew.
type payer struct {
	next   http.RoundTripper
	source *credentials.Credentials
	region string
}

func (p payer) RoundTrip(request *http.Request) (*http.Response, error) {
	keys, err := p.source.GetWithContext(&credentials.CredContext{Context: request.Context()})
	if err != nil {
		if request.Body != nil {
			_ = request.Body.Close()
		}
		return nil, err
	}
	request = request.Clone(request.Context())
	request.Header.Set("X-Amz-Request-Payer", "requester")
	return p.next.RoundTrip(signer.SignV4(*request, keys.AccessKeyID, keys.SecretAccessKey, keys.SessionToken, p.region))
}

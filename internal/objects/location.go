// Package objects reads and writes S3 and the stores that speak its protocol.
package objects

import (
	"errors"
	"strings"

	"github.com/minio/minio-go/v7/pkg/s3utils"
)

const scheme = "s3://"

// IsURL tells the name of an object or a prefix from a local path.
func IsURL(path string) bool { return strings.HasPrefix(path, scheme) }

// Location is an object, or a prefix that stands for a folder.
type Location struct{ Bucket, Key string }

// Parse reads s3://bucket/key. The key is taken as it is written, with no unescaping.
func Parse(url string) (Location, error) {
	bucket, key, _ := strings.Cut(strings.TrimPrefix(url, scheme), "/")
	// The URL is not repeated, as it may hold a secret.
	if !IsURL(url) || strings.ContainsAny(bucket, ":@") || s3utils.CheckValidBucketName(bucket) != nil {
		return Location{}, errors.New("an s3:// URL must be s3://BUCKET/KEY, with a valid bucket name; credentials go in the AWS_* variables")
	}
	return Location{bucket, key}, nil
}

func (l Location) String() string { return scheme + l.Bucket + "/" + l.Key }

// Join is the location of name in the folder l.
func (l Location) Join(name string) Location {
	if l.mayBeObject() {
		l.Key += "/"
	}
	return Location{l.Bucket, l.Key + name}
}

func (l Location) mayBeObject() bool { return l.Key != "" && !strings.HasSuffix(l.Key, "/") }

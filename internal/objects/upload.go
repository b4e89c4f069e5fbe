package objects

import (
	"context"
	"crypto/md5"
	"encoding/base64"
	"io"
	"mime"
	"path"
	"time"

	"github.com/minio/minio-go/v7"
)

// defaultPartSize lets a default shard go in one request.
const defaultPartSize = 256 << 20

// Put writes an object, which appears whole or not at all.
func (c *Client) Put(ctx context.Context, at Location, content io.ReaderAt, size int64) error {
	options := minio.PutObjectOptions{ContentType: mime.TypeByExtension(path.Ext(at.Key)), DisableContentSha256: true, ServerSideEncryption: c.config.Encryption}
	if c.claim.covers(at) {
		options.UserMetadata = map[string]string{writerHeader: c.claim.writer}
	}
	if size > c.partSize {
		return c.putInParts(ctx, at, content, size, options)
	}
	return c.send(ctx, at, io.NewSectionReader(content, 0, size), func(body func() io.Reader, digest string) error {
		return c.commit(ctx, at, options, func(options minio.PutObjectOptions) (minio.UploadInfo, error) {
			return c.regions.of(at).PutObject(ctx, at.Bucket, at.Key, body(), size, digest, "", options)
		})
	})
}

// send gives each attempt a reader of its own, and the digest by which the store checks what it got.
func (c *Client) send(ctx context.Context, at Location, content *io.SectionReader, request func(body func() io.Reader, digest string) error) error {
	sum := md5.New()
	if _, err := io.Copy(sum, content); err != nil {
		return err
	}
	return c.retry(ctx, "writing", at, func() error {
		return request(func() io.Reader { return io.NewSectionReader(content, 0, content.Size()) }, base64.StdEncoding.EncodeToString(sum.Sum(nil)))
	})
}

func (c *Client) putInParts(ctx context.Context, at Location, content io.ReaderAt, size int64, options minio.PutObjectOptions) error {
	var upload string
	err := c.retry(ctx, "writing", at, func() (err error) {
		upload, err = c.regions.of(at).NewMultipartUpload(ctx, at.Bucket, at.Key, options)
		return err
	})
	if err != nil {
		return err
	}
	var parts []minio.CompletePart
	for start := int64(0); start < size && err == nil; start += c.partSize {
		length, number := min(c.partSize, size-start), len(parts)+1
		err = c.send(ctx, at, io.NewSectionReader(content, start, length), func(body func() io.Reader, digest string) error {
			part, err := c.regions.of(at).PutObjectPart(ctx, at.Bucket, at.Key, upload, number, body(), length, minio.PutObjectPartOptions{Md5Base64: digest, DisableContentSha256: true})
			if err == nil {
				parts = append(parts, minio.CompletePart{PartNumber: number, ETag: part.ETag})
			}
			return err
		})
	}
	if err == nil {
		err = c.retry(ctx, "writing", at, func() error {
			return c.commit(ctx, at, minio.PutObjectOptions{ContentType: options.ContentType}, func(options minio.PutObjectOptions) (minio.UploadInfo, error) {
				return c.regions.of(at).CompleteMultipartUpload(ctx, at.Bucket, at.Key, upload, parts, options)
			})
		})
	}
	if err != nil {
		// The store charges for parts that are left behind.
		brief, cancel := context.WithTimeout(context.WithoutCancel(ctx), 2*time.Second)
		defer cancel()
		_ = c.regions.of(at).AbortMultipartUpload(brief, at.Bucket, at.Key, upload)
	}
	return err
}

// Remove deletes an object, if it is there.
func (c *Client) Remove(ctx context.Context, at Location) error {
	return c.retry(ctx, "removing", at, func() error {
		err := c.retract(ctx, at, func(ctx context.Context) error {
			return c.regions.of(at).RemoveObject(ctx, at.Bucket, at.Key, minio.RemoveObjectOptions{})
		})
		if err != nil && minio.ToErrorResponse(err).Code != minio.NoSuchKey {
			return err
		}
		if c.claim.covers(at) {
			c.claim.etags.Delete(at.Key)
		}
		return nil
	})
}

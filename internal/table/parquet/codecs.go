package parquet

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"sync"

	"github.com/andybalholm/brotli"
	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/snappy"
	"github.com/klauspost/compress/zstd"
	"github.com/parquet-go/parquet-go/format"
	"github.com/pierrec/lz4/v4"
)

const (
	// trustedBytes is the most that is allocated on a header's word alone.
	trustedBytes  = 8 << 20
	maxZstdWindow = 128 << 20

	// The most that a codec can expand its input.
	snappyExpansion = 22
	lz4Expansion    = 255
)

var errPageSize = errors.New("a page does not unpack to the size that it claims")

var sharedZstd = sync.OnceValues(func() (*zstd.Decoder, error) {
	return zstd.NewReader(nil, zstd.WithDecodeAllCapLimit(true), zstd.WithDecoderConcurrency(0))
})

// room is a buffer of that size, with undefined content. Pages differ a little, so a new one has slack.
func room(buffer []byte, size int) []byte {
	if cap(buffer) < size {
		return make([]byte, size, size+size/16)
	}
	return buffer[:size]
}

// decompress unpacks src to exactly size bytes, in dst's memory if that suffices.
func decompress(codec format.CompressionCodec, dst, src []byte, size int) (_ []byte, err error) {
	switch codec {
	case format.Snappy:
		dst, err = unpackSnappy(dst, src, size)
	case format.Zstd:
		dst, err = unpackZstd(dst, src, size)
	case format.Lz4Raw, format.Lz4:
		dst, err = unpackLZ4(dst, src, size, codec == format.Lz4)
	case format.Brotli:
		dst, err = unpackStream(dst, brotli.NewReader(bytes.NewReader(src)), size)
	case format.Gzip:
		var stream io.Reader
		if stream, err = gzip.NewReader(bytes.NewReader(src)); err == nil {
			dst, err = unpackStream(dst, stream, size)
		}
	default:
		return nil, fmt.Errorf("it is compressed with %s, and polyak reads snappy, gzip, zstd, LZ4 and Brotli", codec)
	}
	if err == nil && len(dst) != size {
		err = errPageSize
	}
	if err != nil {
		return nil, corrupt("%w", err)
	}
	return dst, nil
}

func unpackSnappy(dst, src []byte, size int) ([]byte, error) {
	if own, err := snappy.DecodedLen(src); err != nil || own != size || size/snappyExpansion > len(src) {
		return nil, errPageSize
	}
	return snappy.Decode(room(dst, size), src)
}

func unpackZstd(dst, src []byte, size int) ([]byte, error) {
	if size <= trustedBytes {
		decoder, err := sharedZstd()
		if err != nil {
			return nil, err
		}
		return decoder.DecodeAll(src, room(dst, size)[:0])
	}
	stream, err := zstd.NewReader(bytes.NewReader(src), zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxMemory(maxZstdWindow))
	if err != nil {
		return nil, err
	}
	defer stream.Close()
	return unpackStream(dst, stream, size)
}

// unpackStream takes memory only as the bytes arrive.
func unpackStream(dst []byte, stream io.Reader, size int) ([]byte, error) {
	out := bytes.NewBuffer(room(dst, min(size, trustedBytes)+bytes.MinRead)[:0])
	_, err := out.ReadFrom(io.LimitReader(stream, int64(size)+1))
	return out.Bytes(), err
}

func unpackLZ4(dst, src []byte, size int, mayBeFramed bool) ([]byte, error) {
	if size/lz4Expansion > len(src) {
		return nil, errPageSize
	}
	if dst = room(dst, size); mayBeFramed && unpackHadoopFrames(dst, src) {
		return dst, nil
	}
	n, err := lz4.UncompressBlock(src, dst)
	if err != nil {
		return nil, err
	}
	return dst[:n], nil
}

// unpackHadoopFrames reports whether src was LZ4 blocks, each behind its two sizes, that fill dst.
func unpackHadoopFrames(dst, src []byte) bool {
	for len(src) >= 8 {
		plain, packed := int64(binary.BigEndian.Uint32(src)), int64(binary.BigEndian.Uint32(src[4:]))
		if src = src[8:]; plain > int64(len(dst)) || packed > int64(len(src)) {
			return false
		}
		if n, err := lz4.UncompressBlock(src[:packed], dst[:plain]); err != nil || int64(n) != plain {
			return false
		}
		dst, src = dst[plain:], src[packed:]
	}
	return len(dst)+len(src) == 0
}

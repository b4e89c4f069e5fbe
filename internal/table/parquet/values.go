package parquet

import (
	"encoding/binary"
	"fmt"

	"github.com/parquet-go/parquet-go/format"

	"github.com/polyak-solver/polyak/internal/kernel"
)

// maxText is the longest value, in bytes. A prefix can repeat it in every row at no cost to the file.
const maxText = 16 << 10

var errLongText = fmt.Errorf("it holds a text of more than %d KiB, which is no category: --drop it", maxText>>10)

// A decoder fills dst with the next values of a page. Numbers come as their bits; the upper
// half of a 32-bit one is undefined. Bytes last until the next call.
type decoder[T uint64 | []byte] func(dst []T) error

func unknownEncoding(encoding format.Encoding, f *field) error {
	return fmt.Errorf("it has %s values in encoding %d (%s), which polyak cannot read", f.physical, encoding, encoding)
}

func bitsDecoder(f *field, encoding format.Encoding, data []byte) (decoder[uint64], error) {
	switch boolean := f.physical == format.Boolean; {
	case encoding == format.Plain && boolean:
		return plainBooleans(data), nil
	case encoding == format.RLE && boolean:
		packed, _, err := cutSized(data)
		return (&runs{data: packed, width: 1}).read, err
	case encoding == format.Plain:
		return plainBits(data, f.size), nil
	case encoding == format.ByteStreamSplit && !boolean:
		return splitBits(data, f.size), nil
	case encoding == format.DeltaBinaryPacked && (f.physical == format.Int32 || f.physical == format.Int64):
		d, err := newDeltas(data)
		return d.read, err
	}
	return nil, unknownEncoding(encoding, f)
}

func bytesDecoder(f *field, encoding format.Encoding, data []byte) (decoder[[]byte], error) {
	switch {
	case encoding == format.Plain:
		return plainBytes(data, f.size), nil
	case encoding == format.DeltaLengthByteArray:
		return deltaLengthBytes(data)
	case encoding == format.DeltaByteArray:
		return prefixedBytes(data)
	case encoding == format.ByteStreamSplit && f.size > 0:
		count, joined := len(data)/f.size, make([]byte, len(data))
		for i := range count * f.size {
			joined[i] = data[i%f.size*count+i/f.size]
		}
		return plainBytes(joined, f.size), nil
	}
	return nil, unknownEncoding(encoding, f)
}

// cutSized takes off bytes that follow their own length.
func cutSized(data []byte) (sized, rest []byte, _ error) {
	if len(data) < 4 || int64(binary.LittleEndian.Uint32(data)) > int64(len(data)-4) {
		return nil, nil, errShortPage
	}
	end := 4 + int(binary.LittleEndian.Uint32(data))
	return data[4:end], data[end:], nil
}

func plainBooleans(data []byte) decoder[uint64] {
	done := 0
	return func(dst []uint64) error {
		if done+len(dst) > 8*len(data) {
			return errShortPage
		}
		unpack(dst, data, done, 1)
		done += len(dst)
		return nil
	}
}

func plainBits(data []byte, size int) decoder[uint64] {
	return func(dst []uint64) error {
		if len(dst)*size > len(data) {
			return errShortPage
		}
		src := data
		if data = data[len(dst)*size:]; size == 8 {
			for i := range dst {
				dst[i] = binary.LittleEndian.Uint64(src[8*i : 8*i+8])
			}
			return nil
		}
		for i := range dst {
			dst[i] = uint64(binary.LittleEndian.Uint32(src[4*i:]))
		}
		return nil
	}
}

func splitBits(data []byte, size int) decoder[uint64] {
	count, done := len(data)/size, 0
	return func(dst []uint64) error {
		if done+len(dst) > count || len(data)%size != 0 {
			return errShortPage
		}
		clear(dst)
		for k := range size {
			for i, b := range data[k*count+done:][:len(dst)] {
				dst[i] |= uint64(b) << (8 * k & 63)
			}
		}
		done += len(dst)
		return nil
	}
}

func plainBytes(data []byte, size int) decoder[[]byte] {
	return func(dst [][]byte) (err error) {
		if len(dst)*size > len(data) {
			return errShortPage
		}
		for i := 0; i < len(dst) && err == nil; i++ {
			if size > 0 {
				dst[i], data = data[:size], data[size:]
			} else {
				dst[i], data, err = cutSized(data)
			}
		}
		return err
	}
}

// openLengths reads differences that are followed by other bytes.
func openLengths(data []byte) (next func(n int) ([]uint64, error), rest []byte, _ error) {
	d, err := newDeltas(data)
	if err != nil {
		return nil, nil, err
	}
	rest, err = d.following()
	var lengths []uint64
	return func(n int) ([]uint64, error) {
		lengths = kernel.Resize(lengths, n)
		err := d.read(lengths)
		for i, length := range lengths {
			lengths[i] = uint64(uint32(length))
		}
		return lengths, err
	}, rest, err
}

func deltaLengthBytes(data []byte) (decoder[[]byte], error) {
	next, data, err := openLengths(data)
	return func(dst [][]byte) error {
		lengths, err := next(len(dst))
		if err != nil {
			return err
		}
		for i, length := range lengths {
			if length > uint64(len(data)) {
				return errShortPage
			}
			dst[i], data = data[:length], data[length:]
		}
		return nil
	}, err
}

func prefixedBytes(data []byte) (decoder[[]byte], error) {
	next, data, err := openLengths(data)
	if err != nil {
		return nil, err
	}
	suffixes, err := deltaLengthBytes(data)
	var last, joined []byte
	return func(dst [][]byte) error {
		shared, err := next(len(dst))
		if err == nil {
			err = suffixes(dst)
		}
		if err != nil {
			return err
		}
		joined = joined[:0]
		for i, suffix := range dst {
			if shared[i] > uint64(len(last)) {
				return errShortPage
			}
			if last = append(last[:shared[i]], suffix...); len(last) > maxText {
				return errLongText
			}
			joined = append(joined, last...)
			dst[i] = joined[len(joined)-len(last):]
		}
		return nil
	}, err
}

// lookUp decodes indices into a dictionary. They pass through scratch.
func lookUp[T uint64 | []byte](dictionary []T, data []byte, scratch *[]uint64) decoder[T] {
	var indices runs
	if len(data) > 0 && data[0] <= 32 {
		indices = runs{data: data[1:], width: int(data[0])}
	}
	return func(dst []T) error {
		*scratch = kernel.Resize(*scratch, len(dst))
		if err := indices.read(*scratch); err != nil {
			return err
		}
		for i, index := range *scratch {
			if index >= uint64(len(dictionary)) {
				return corrupt("a page refers to entry %d of a dictionary of %d", index, len(dictionary))
			}
			dst[i] = dictionary[index]
		}
		return nil
	}
}

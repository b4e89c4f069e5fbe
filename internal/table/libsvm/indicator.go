package libsvm

import (
	"encoding/binary"
	"math/bits"
)

// appendIndicators takes pairs such as " 1234:1", with one space and up to 7 digits, for as long
// as they follow each other, and returns where they end. One-hot data has nothing else, and
// the lengths of its indices would defeat a branch on each digit.
func appendIndicators(index []uint32, text []byte, i int) ([]uint32, int) {
	const eachByte = 0x0101010101010101
	for len(text)-i >= 12 && text[i] == ' ' {
		pair := (*[11]byte)(text[i+1:])
		digits := binary.LittleEndian.Uint64(pair[:]) ^ '0'*eachByte
		others := (digits + (0x80-10)*eachByte | digits) & (0x80 * eachByte)
		count := bits.TrailingZeros64(others|1<<63) / 8
		after := binary.LittleEndian.Uint32(pair[count:]) & 0xffffff
		if count == 0 || after != ':'|'1'<<8|' '<<16 && after != ':'|'1'<<8|'\n'<<16 {
			break
		}
		// With zeros in front, neighbours join into numbers of 2, 4 and 8 digits.
		digits <<= (64 - 8*count) & 63
		digits = (digits*10 + digits>>8) & 0x00ff00ff00ff00ff
		digits = (digits*100 + digits>>16) & 0x0000ffff0000ffff
		index, i = append(index, uint32(digits*10000+digits>>32)), i+count+3
	}
	return index, i
}

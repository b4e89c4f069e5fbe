package parquet

import (
	"encoding/binary"
	"math"
	"math/big"
	"strconv"
	"strings"
)

func (f *field) signed(bits uint64) int64 {
	if f.size == 4 {
		return int64(int32(bits))
	}
	return int64(bits)
}

func (f *field) unsigned(bits uint64) uint64 {
	if f.size == 4 {
		return uint64(uint32(bits))
	}
	return bits
}

// widen replaces stored numbers with the bits of the nearest float64.
func (f *field) widen(values []uint64) {
	switch f.kind {
	case kindFloat32:
		for i, bits := range values {
			values[i] = math.Float64bits(float64(math.Float32frombits(uint32(bits))))
		}
	case kindSigned:
		for i, bits := range values {
			values[i] = math.Float64bits(float64(f.signed(bits)))
		}
	case kindUnsigned, kindBoolean:
		for i, bits := range values {
			values[i] = math.Float64bits(float64(f.unsigned(bits)))
		}
	case kindDecimal:
		for i, bits := range values {
			values[i] = math.Float64bits(decimal(f.signed(bits), f.scale))
		}
	}
}

// appendNumber writes a stored number as the name of a category.
func (f *field) appendNumber(dst []byte, bits uint64) []byte {
	switch f.kind {
	case kindFloat64:
		return appendFloat(dst, math.Float64frombits(bits), 64)
	case kindFloat32:
		return appendFloat(dst, float64(math.Float32frombits(uint32(bits))), 32)
	case kindSigned:
		return strconv.AppendInt(dst, f.signed(bits), 10)
	case kindDecimal:
		return appendDecimal(dst, big.NewInt(f.signed(bits)), f.scale)
	}
	return strconv.AppendUint(dst, f.unsigned(bits), 10)
}

// appendFloat writes NaN as a word for a missing value.
func appendFloat(dst []byte, v float64, size int) []byte {
	if v == math.Trunc(v) && math.Abs(v) < 1e21 {
		return strconv.AppendFloat(dst, v+0, 'f', -1, 64)
	}
	return strconv.AppendFloat(dst, v, 'g', -1, size)
}

func float16(value []byte) float64 {
	bits := binary.LittleEndian.Uint16(value)
	exponent, fraction := int(bits>>10&31), float64(bits&1023)
	magnitude := math.Ldexp(1024+fraction, exponent-25)
	switch {
	case exponent == 0:
		magnitude = math.Ldexp(fraction, -24)
	case exponent == 31 && fraction == 0:
		magnitude = math.Inf(1)
	case exponent == 31:
		return math.NaN()
	}
	if bits>>15 == 1 {
		return -magnitude
	}
	return magnitude
}

// decimal rounds once, as parsing its digits would.
func decimal(units int64, scale int) float64 {
	const exactInteger, exactPower = 1 << 53, 22
	if -exactInteger <= units && units <= exactInteger && scale <= exactPower {
		return float64(units) / math.Pow10(scale)
	}
	return parseScaled(strconv.FormatInt(units, 10), scale)
}

func parseScaled(digits string, scale int) float64 {
	v, _ := strconv.ParseFloat(digits+"e-"+strconv.Itoa(scale), 64) // the digits are too few to overflow
	return v
}

// wideDecimal takes units in big-endian two's complement.
func wideDecimal(value []byte, scale int) float64 {
	units := int64(int8(value[0]))
	for _, b := range value[1:] {
		if units<<8>>8 != units {
			return parseScaled(bigEndian(value).String(), scale)
		}
		units = units<<8 | int64(b)
	}
	return decimal(units, scale)
}

func bigEndian(value []byte) *big.Int {
	units := new(big.Int).SetBytes(value)
	if int8(value[0]) < 0 {
		units.Sub(units, new(big.Int).Lsh(big.NewInt(1), uint(8*len(value))))
	}
	return units
}

func appendDecimal(dst []byte, units *big.Int, scale int) []byte {
	digits, negative := strings.CutPrefix(units.String(), "-")
	if negative {
		dst = append(dst, '-')
	}
	digits = strings.Repeat("0", max(scale+1-len(digits), 0)) + digits
	if dst = append(dst, digits[:len(digits)-scale]...); scale > 0 {
		dst = append(append(dst, '.'), digits[len(digits)-scale:]...)
	}
	return dst
}

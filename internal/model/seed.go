package model

import "math/rand/v2"

// Seed puts source on the stream that belongs to one part of one draw, so that any
// machine can repeat the draw with no memory of earlier ones.
func Seed(source *rand.PCG, seed, draw, part uint64) {
	high := Mix(Mix(seed) + draw)
	source.Seed(high, Mix(high+part))
}

// Mix is the SplitMix64 finaliser: neighbouring inputs give unrelated outputs.
func Mix(z uint64) uint64 {
	z += 0x9e3779b97f4a7c15
	z = (z ^ z>>30) * 0xbf58476d1ce4e5b9
	z = (z ^ z>>27) * 0x94d049bb133111eb
	return z ^ z>>31
}

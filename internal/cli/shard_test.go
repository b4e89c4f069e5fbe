package cli

import "testing"

func TestASizeTakesAFittingUnit(t *testing.T) {
	for bytes, want := range map[int64]string{
		0: "0 bytes", 1: "1 byte", 999: "999 bytes", 1000: "1.0 kB", 41_200: "41.2 kB", 999_999: "1.0 MB", 25e8: "2.5 GB", 3e15: "3000.0 TB",
	} {
		if got := sizeText(bytes); got != want {
			t.Errorf("%d bytes are %q, want %q", bytes, got, want)
		}
	}
}

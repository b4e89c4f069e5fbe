package report

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

func TestAClaimAppearsOnceWithLabelsApartFromValues(t *testing.T) {
	measured := []Measurement{{"first γ = 1", "0.0152"}}
	experiments := []Experiment{{Name: "race", Claims: []Claim{{
		Text: "It is faster.", Verdict: Depends, Findings: []Finding{{"near", Holds, measured}, {"far", Fails, measured}},
	}}}}
	path := filepath.Join(t.TempDir(), "index.html")
	if err := WritePaper(path, 1, experiments); err != nil {
		t.Fatal(err)
	}
	page, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	var terminal strings.Builder
	PrintClaims(&terminal, experiments)
	for _, text := range []string{terminal.String(), regexp.MustCompile(`<[^>]*>`).ReplaceAllString(string(page), "")} {
		for want, times := range map[string]int{
			"It is faster.": 1, "near: holds": 1, "far: does not hold": 1, "first γ = 1: 0.0152": 2,
			"Claims: 1 (holds: 0; holds in some settings: 1; inconclusive: 0; does not hold: 0;": 1,
		} {
			if got := strings.Count(text, want); got != times {
				t.Errorf("%q appears %d times, want %d, in\n%s", want, got, times, text)
			}
		}
	}
}

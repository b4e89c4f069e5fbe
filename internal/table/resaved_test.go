package table

import (
	"reflect"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/polyak-solver/polyak/internal/schema"
)

func TestSamplesSavedInOtherWaysReadTheSame(t *testing.T) {
	replace := func(pairs ...string) func(string) string { return strings.NewReplacer(pairs...).Replace }
	above := func(lines string) func(string) string { return func(text string) string { return lines + text } }
	ways := map[string]func(string) string{
		"CRLF": replace("\n", "\r\n"), "CR": replace("\n", "\r"), "empty rows": replace("\n", "\n\n"),
		"tabs": replace(",", "\t"), "pipes": replace(",", " | "), "padding": replace(",", ", "), "trailing commas": replace("\n", ",\n"),
		"decimal commas": replace(",", ";", ".", ","), "Unicode minus": replace("-", "−"),
		"byte-order mark": above("\ufeff"), "sep line": above("sep=,\n"), "title": above("Export of 2024\n\n"), "comment": above("# saved today\n"),
		"notes": above("Source,Survey\nUpdated,2024-01-15\n\n"),
		"quotes": func(text string) string {
			return `"` + strings.TrimSuffix(replace(",", `","`, "\n", "\"\n\"")(text), `"`)
		},
		"UTF-16": func(text string) string {
			encoded, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(text)
			return encoded
		},
	}
	for file, layout := range map[string]schema.Layout{
		"wdbc.csv": schema.Table, "diabetes.csv": schema.Table, "cournot.csv": schema.Scenarios, "rock-paper-scissors.csv": schema.Matrix,
	} {
		text := textOf(t, "../../examples/"+file)
		want, err := read(t, Options{Layout: layout}, text)
		if err != nil {
			t.Fatal(err)
		}
		for way, save := range ways {
			if got, err := read(t, Options{Layout: layout}, save(text)); way == "notes" && !want.Schema.Header {
				if err == nil || !strings.Contains(err.Error(), "--skip 3") {
					t.Errorf("%s with notes and no header: %v", file, err)
				}
			} else if err != nil {
				t.Errorf("%s with %s: %v", file, way, err)
			} else if !reflect.DeepEqual(got.rows, want.rows) || !reflect.DeepEqual(got.names, want.names) {
				t.Errorf("%s with %s is read differently", file, way)
			}
		}
	}
}

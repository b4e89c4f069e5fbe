// Package report writes self-contained HTML pages: of runs, and of the paper's experiments.
package report

import (
	"embed"
	"fmt"
	"html/template"
	"io"
	"math"
	"strconv"

	"github.com/polyak-solver/polyak/internal/atomicfile"
	"github.com/polyak-solver/polyak/internal/figure"
	"github.com/polyak-solver/polyak/internal/result"
)

//go:embed *.html
var templates embed.FS

var functions = template.FuncMap{
	// gonum/plot escapes the text in a figure.
	"svg": func(f *figure.Figure) template.HTML { return template.HTML(f.SVG()) },
	"number": func(v result.Number) string {
		if math.IsNaN(float64(v)) {
			return "not measured"
		}
		return strconv.FormatFloat(float64(v), 'g', 4, 64)
	},
	"percent": func(share float64) string { return fmt.Sprintf("%.1f%%", 100*share) },
	"clip": func(text string) string {
		if runes := []rune(text); len(runes) > 1000 {
			return string(runes[:1000]) + "…"
		}
		return text
	},
}

func write(path, name string, data any) error {
	page, err := template.New(name).Funcs(functions).ParseFS(templates, "layout.html", "answer.html", name)
	if err != nil {
		return err
	}
	return atomicfile.Write(path, func(w io.Writer) error { return page.Execute(w, data) })
}

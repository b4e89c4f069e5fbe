// Package figure draws line charts as SVG with gonum/plot.
package figure

import (
	"bytes"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"

	"github.com/polyak-solver/polyak/internal/kernel"
)

const (
	width      = 380
	plotHeight = 250
	legendRow  = 16
	swatch     = 26
	fontSize   = 11

	maxPoints     = 500 // of one line
	markedPoints  = 40  // a shorter line shows its points
	maxNameLength = 46
)

// Okabe and Ito's colours, which colour-blind readers can tell apart. Dashes and
// markers differ too.
var (
	colours = []color.NRGBA{
		{0x00, 0x72, 0xb2, 0xff}, {0xd5, 0x5e, 0x00, 0xff}, {0x00, 0x9e, 0x73, 0xff}, {0x00, 0x00, 0x00, 0xff},
		{0xcc, 0x79, 0xa7, 0xff}, {0xe6, 0x9f, 0x00, 0xff}, {0x56, 0xb4, 0xe9, 0xff},
	}
	dashes = [][]vg.Length{nil, {6, 3}, {2.5, 1.5}, {8, 2, 1.5, 2}, {3, 3}, {12, 3}}
	glyphs = []draw.GlyphDrawer{draw.CircleGlyph{}, draw.BoxGlyph{}, draw.PyramidGlyph{}, draw.RingGlyph{}, draw.CrossGlyph{}}
)

// Series is one line. Points that an axis cannot show are left out.
type Series struct {
	Name   string
	X, Y   []float64
	Spread []float64 // if set, a band of Y ± Spread
	Plain  bool      // its points are not marked, however few
}

// Figure is a chart with its legend below, where it covers no data.
type Figure struct {
	Title, XLabel, YLabel string
	LogY                  bool
	Series                []Series
}

// height is a value's place on the y axis.
func (f *Figure) height(y float64) float64 {
	if f.LogY {
		return math.Log10(y)
	}
	return y
}

func (f *Figure) points(s Series) (line, lower, upper plotter.XYs) {
	var shown []int
	for i, x := range s.X {
		if kernel.Finite(x) && kernel.Finite(f.height(s.Y[i])) {
			shown = append(shown, i)
		}
	}
	stride := len(shown)/maxPoints + 1
	for k, i := range shown {
		if k%stride != 0 && k != len(shown)-1 {
			continue
		}
		line = append(line, plotter.XY{X: s.X[i], Y: f.height(s.Y[i])})
		if s.Spread != nil && kernel.Finite(s.Spread[i]) {
			low := s.Y[i] - s.Spread[i]
			if f.LogY {
				low = max(low, s.Y[i]/10) // a band that reaches 0 has no lower edge here
			}
			lower, upper = append(lower, plotter.XY{X: s.X[i], Y: f.height(low)}), append(upper, plotter.XY{X: s.X[i], Y: f.height(s.Y[i] + s.Spread[i])})
		}
	}
	return line, lower, upper
}

// Varies reports whether any line is more than a point, and not flat.
func (f *Figure) Varies() bool {
	return slices.ContainsFunc(f.Series, func(s Series) bool { return f.spans(s) })
}

// Differs reports whether the points of all the series together lie at more than one height.
func (f *Figure) Differs() bool { return f.spans(f.Series...) }

func (f *Figure) spans(series ...Series) bool {
	low, high := math.Inf(1), math.Inf(-1)
	for _, s := range series {
		line, _, _ := f.points(s)
		for _, point := range line {
			low, high = min(low, point.Y), max(high, point.Y)
		}
	}
	if f.LogY {
		return high-low > 0.01 // the axis has at least a decade
	}
	return high-low > 1e-9*math.Abs(high)
}

func (f *Figure) newPlot() *plot.Plot {
	p := plot.New()
	p.Title.Text, p.X.Label.Text, p.Y.Label.Text = f.Title, shorten(f.XLabel), f.YLabel
	for _, style := range []*text.Style{&p.Title.TextStyle, &p.X.Label.TextStyle, &p.Y.Label.TextStyle, &p.X.Tick.Label, &p.Y.Tick.Label} {
		style.Font = font.Font{Typeface: "Liberation", Variant: "Sans", Size: fontSize}
	}
	p.Title.TextStyle.Font.Size, p.Title.Padding, p.X.Label.Padding, p.Y.Label.Padding = fontSize+2, 6, 3, 3
	p.X.Tick.Marker, p.Y.Tick.Marker = plot.TickerFunc(linearTicks), plot.TickerFunc(linearTicks)
	if f.LogY {
		p.Y.Tick.Marker = plot.TickerFunc(decadeTicks)
	}
	yTicks := p.Y.Tick.Marker
	p.Y.Tick.Marker = plot.TickerFunc(func(low, high float64) []plot.Tick {
		found := yTicks.Ticks(low, high)
		for i := range found {
			found[i].Label += "\u00a0" // room for a wider font
		}
		return found
	})
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = color.Gray{Y: 0xc0}, color.Gray{Y: 0xc0}
	p.Add(grid)
	return p
}

type legendEntry struct {
	name   string
	thumbs []plot.Thumbnailer
	x, row vg.Length
}

func (f *Figure) addSeries(p *plot.Plot) []legendEntry {
	var entries []legendEntry
	for i, s := range f.Series {
		points, lower, upper := f.points(s)
		colour := colours[i%len(colours)]
		if slices.Reverse(lower); len(upper) > 1 {
			p.Add(&plotter.Polygon{XYs: []plotter.XYs{append(upper, lower...)}, Color: color.NRGBA{colour.R, colour.G, colour.B, 0x30}})
		}
		line := &plotter.Line{XYs: points, LineStyle: draw.LineStyle{Color: colour, Width: 1.5, Dashes: dashes[i%len(dashes)]}}
		entry := legendEntry{name: shorten(s.Name)}
		if len(points) > 1 {
			p.Add(line)
			entry.thumbs = append(entry.thumbs, line)
		}
		if len(points) > 0 && len(points) <= markedPoints && !s.Plain {
			marks := &plotter.Scatter{XYs: points, GlyphStyle: draw.GlyphStyle{Color: colour, Radius: 2.4, Shape: glyphs[i%len(glyphs)]}}
			if len(points) == 1 {
				marks.Radius = 3.5
			}
			p.Add(marks)
			entry.thumbs = append(entry.thumbs, marks)
		}
		if s.Name != "" && len(points) > 0 {
			entries = append(entries, entry)
		}
	}
	return entries
}

func shorten(name string) string {
	runes := []rune(name)
	for i, r := range runes {
		runes[i] = max(r, ' ') // XML has no control characters
	}
	if len(runes) > maxNameLength {
		return "…" + string(runes[len(runes)-maxNameLength:])
	}
	return string(runes)
}

// SVG draws the figure, with no prologue, so that it can stand in a page or alone.
func (f *Figure) SVG() []byte {
	p := f.newPlot()
	entries := f.addSeries(p)
	widen(&p.X, false)
	widen(&p.Y, f.LogY)

	style := p.X.Tick.Label
	style.XAlign, style.YAlign = draw.XLeft, draw.YCenter
	var x, rows vg.Length
	for i := range entries {
		need := swatch + 14 + 1.2*style.Width(entries[i].name) // a fallback font may be wider
		if i == 0 || x+need > width {
			x, rows = 8, rows+1
		}
		entries[i].x, entries[i].row, x = x, rows, x+need
	}
	below := rows*legendRow + 6
	svg := vgsvg.New(width, plotHeight+below)
	canvas := draw.New(svg)
	canvas.SetColor(color.White)
	canvas.Fill(canvas.Path())
	p.Draw(draw.Crop(canvas, 4, -10, below, -4))
	for _, e := range entries {
		y := below - e.row*legendRow + 4
		thumb := draw.Canvas{Canvas: svg, Rectangle: vg.Rectangle{Min: vg.Point{X: e.x, Y: y - 5}, Max: vg.Point{X: e.x + swatch, Y: y + 5}}}
		for _, t := range e.thumbs {
			t.Thumbnail(&thumb)
		}
		canvas.FillText(style, vg.Point{X: e.x + swatch + 4, Y: y}, e.name)
	}
	var out bytes.Buffer
	_, _ = svg.WriteTo(&out) // a buffer cannot fail
	drawing := out.Bytes()[bytes.Index(out.Bytes(), []byte("<svg")):]
	// Arial has Liberation's widths, and is there where that is not.
	return bytes.ReplaceAll(drawing, []byte("font-family:Liberation Sans"), []byte("font-family:Liberation Sans,Arial,sans-serif"))
}

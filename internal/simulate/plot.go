package simulate

import (
	"image/color"
	"io"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
)

// panel is one plot of an experiment.
type panel struct {
	title, x, y string
	logX        bool
	lines       []line
}

// line is one curve. Without a name it is one of many alike, and is drawn faintly.
type line struct {
	name string
	points
	bars  plotter.YErrors // 95% intervals, for none of the points or all
	marks points          // the paper's own values
}

type points struct{ plotter.XYs }

func (p *points) add(x, y float64) { p.XYs = append(p.XYs, plotter.XY{X: x, Y: y}) }

func (l *line) addEstimate(x float64, e estimate) {
	l.add(x, e.mean)
	l.bars = append(l.bars, struct{ Low, High float64 }{1.96 * e.se, 1.96 * e.se})
}

// palette is from Okabe and Ito's, which colour-blind readers can tell apart.
var palette = []color.NRGBA{{213, 94, 0, 255}, {0, 114, 178, 255}, {0, 158, 115, 255}}

// HasPlots reports whether the experiment has anything to draw.
func (o Outcome) HasPlots() bool { return len(o.panels) > 0 }

// WritePNG draws the experiment's plots as one image.
func (o Outcome) WritePNG(w io.Writer) error {
	columns := len(o.panels)
	if columns > 3 {
		columns = 2
	}
	const pad = 14
	tiles := draw.Tiles{
		Cols: columns, Rows: (len(o.panels) + columns - 1) / columns,
		PadX: pad, PadY: pad, PadTop: pad / 2, PadBottom: pad / 2, PadLeft: pad / 2, PadRight: pad,
	}
	image := vgimg.New(vg.Length(tiles.Cols)*4.2*vg.Inch, vg.Length(tiles.Rows)*3.2*vg.Inch)
	for i, panel := range o.panels {
		p, err := panel.plot()
		if err != nil {
			return err
		}
		p.Draw(tiles.At(draw.New(image), i%columns, i/columns))
	}
	_, err := vgimg.PngCanvas{Canvas: image}.WriteTo(w)
	return err
}

func (panel panel) plot() (*plot.Plot, error) {
	p := plot.New()
	p.Title.Text = panel.title
	p.X.Label.Text = panel.x
	p.Y.Label.Text = panel.y
	p.Legend.Top = true
	p.Legend.Left = true
	p.Legend.XOffs = 6
	p.Legend.TextStyle.Font.Size = 10
	if panel.logX {
		p.X.Scale, p.X.Tick.Marker = plot.LogScale{}, plot.LogTicks{Prec: -1}
	}
	var entries int
	var marked bool
	for i, l := range panel.lines {
		if l.Len() == 0 {
			continue
		}
		if err := l.addTo(p, palette[i%len(palette)]); err != nil {
			return nil, err
		}
		if l.name != "" {
			entries++
		}
		marked = marked || l.marks.Len() > 0
	}
	if marked {
		p.Legend.Add("the paper", &plotter.Scatter{GlyphStyle: mark(color.Black)})
		entries++
	}
	if entries > 0 {
		// Room above the curves for the legend.
		p.Y.Min = min(p.Y.Min, 0)
		p.Y.Max += (p.Y.Max - p.Y.Min) * 0.09 * float64(entries)
	}
	return p, nil
}

func (l line) addTo(p *plot.Plot, ink color.NRGBA) error {
	curve, err := plotter.NewLine(l.XYs)
	if err != nil {
		return err
	}
	p.Add(curve)
	if l.name == "" {
		curve.Color, curve.Width = color.NRGBA{0, 114, 178, 70}, 0.5
		return nil
	}
	curve.Color, curve.Width = ink, 1.3
	p.Legend.Add(l.name, curve)
	if len(l.bars) > 0 {
		p.Add(&plotter.YErrorBars{XYs: l.XYs, YErrors: l.bars, LineStyle: draw.LineStyle{Color: ink, Width: 0.7}, CapWidth: 4})
	}
	if l.marks.Len() > 0 {
		p.Add(&plotter.Scatter{XYs: l.marks.XYs, GlyphStyle: mark(ink)})
	}
	return nil
}

func mark(ink color.Color) draw.GlyphStyle {
	return draw.GlyphStyle{Color: ink, Radius: 3.5, Shape: draw.RingGlyph{}}
}

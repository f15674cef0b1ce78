package report

import (
	"cmp"
	"fmt"
	"math"
	"strconv"
	"strings"
)

// A plot's data lie in a square of this side, which the page stretches to fit.
const plotSide = 1000

type plot struct {
	Title, Caption string
	X, Y           axis
	Bands          []band
	Lines          []line
}

type line struct {
	Name, Class, Path string
}

// band marks time that was not locked.
type band struct {
	Class    string
	X, Width float64
}

type axis struct {
	Label     string
	Ticks     []tick
	low, high float64
}

type tick struct {
	Percent float64
	Label   string
}

// at returns where a value lies, from 0 to plotSide.
func (a axis) at(value float64) float64 { return (value - a.low) / (a.high - a.low) * plotSide }

func (a *axis) addTick(value float64, label string) {
	a.Ticks = append(a.Ticks, tick{math.Round(a.at(value)*1e4/plotSide) / 100, label})
}

// linearAxis leaves a margin of pad times the range at both ends.
func linearAxis(label string, low, high, pad float64) axis {
	if !(high-low > math.Abs(high)*1e-12) {
		half := cmp.Or(math.Abs(high)*1e-5, 1)
		low, high = low-half, high+half
	}
	a := axis{Label: label, low: low - (high-low)*pad, high: high + (high-low)*pad}
	least := (a.high - a.low) / 6
	decade := math.Pow(10, math.Floor(math.Log10(least)))
	step := decade
	for _, factor := range []float64{10, 5, 2, 1} {
		if decade*factor >= least {
			step = decade * factor
		}
	}
	for n := math.Ceil(a.low / step); n*step <= a.high && len(a.Ticks) < 10; n++ {
		a.addTick(n*step, strconv.FormatFloat(n*step+0, 'g', 10, 64)) // adding zero drops the sign of -0
	}
	return a
}

// decadeAxis takes logarithms to base ten.
func decadeAxis(label string, low, high float64) axis {
	a := axis{Label: label, low: math.Floor(low)}
	a.high = max(math.Ceil(high), a.low+1)
	superscript := strings.NewReplacer("-", "⁻", "0", "⁰", "1", "¹", "2", "²", "3", "³", "4", "⁴",
		"5", "⁵", "6", "⁶", "7", "⁷", "8", "⁸", "9", "⁹")
	for e := a.low; e <= a.high; e += math.Ceil((a.high - a.low) / 8) {
		a.addTick(e, "10"+superscript.Replace(strconv.Itoa(int(e))))
	}
	return a
}

// extent returns the least and greatest finite value, and whether there is one.
func extent(n int, value func(int) float64) (low, high float64, ok bool) {
	low, high = math.Inf(1), math.Inf(-1)
	for i := range n {
		if v := value(i); Number(v).known() {
			low, high = min(low, v), max(high, v)
		}
	}
	return low, high, low <= high
}

type style int

const (
	joined style = iota
	stepped
	dotted
)

// timePlot draws a value of each row against time, or returns nothing if no row has one.
func timePlot(title, unit string, rows excerpt, s style, value func(row) float64, caption string) []plot {
	low, high, ok := extent(rows.length, func(i int) float64 { return value(rows.at(i)) })
	if !ok {
		return nil
	}
	start := rows.at(0).elapsed
	length, per, name := rows.at(rows.length-1).elapsed-start, 1.0, "seconds"
	switch {
	case length > 3*86400:
		per, name = 86400, "days"
	case length > 3*3600:
		per, name = 3600, "hours"
	case length > 600:
		per, name = 60, "minutes"
	}
	p := plot{Title: title, Caption: caption, X: linearAxis(name, 0, length/per, 0), Y: linearAxis(unit, low, high, 0.05)}
	x := func(i int) float64 { return p.X.at((rows.at(min(i, rows.length-1)).elapsed - start) / per) }

	// Each column of the plot keeps its extremes, so that a month stays small and loses no spike.
	var path strings.Builder
	pen := 'M'
	for i := 0; i < rows.length; {
		first, left := i, x(i) // once, since that row may lie many pages back
		for i++; i < rows.length && int(x(i)) == int(left); {
			i++
		}
		low, high, ok := extent(i-first, func(k int) float64 { return value(rows.at(first + k)) })
		if !ok {
			pen = 'M'
			continue
		}
		fmt.Fprintf(&path, "%c%.1f %.1fV%.1f", pen, left, p.Y.at(low), p.Y.at(high))
		if last := value(rows.at(i - 1)); s == stepped && Number(last).known() {
			fmt.Fprintf(&path, "V%.1fH%.1f", p.Y.at(last), x(i))
		}
		if s != dotted {
			pen = 'L'
		}
	}
	p.Lines = []line{{Class: map[bool]string{true: "dots"}[s == dotted], Path: path.String()}}
	if rows.length > 2*plotSide && s != dotted {
		// So many extremes merge into a band, in which a drift smaller than one step would not show.
		p.Lines[0].Class = "range"
		p.Lines = append(p.Lines, line{"mean", "curve0", means(rows, x, func(r row) float64 { return p.Y.at(value(r)) })})
	}
	p.Bands = bands(rows, x)
	return []plot{p}
}

// means returns a path through the mean of each hundredth of the plot's width.
func means(rows excerpt, x func(int) float64, y func(row) float64) string {
	var bins [100]struct{ x, y, n float64 }
	for i := range rows.length {
		if at, value := x(i), y(rows.at(i)); Number(value).known() && at >= 0 && at < plotSide {
			bin := &bins[int(at)*len(bins)/plotSide]
			bin.x, bin.y, bin.n = bin.x+at, bin.y+value, bin.n+1
		}
	}
	var path strings.Builder
	pen := 'M'
	for _, bin := range bins {
		if bin.n == 0 {
			pen = 'M'
			continue
		}
		fmt.Fprintf(&path, "%c%.1f %.1fh0", pen, bin.x/bin.n, bin.y/bin.n)
		pen = 'L'
	}
	return path.String()
}

func bands(rows excerpt, x func(int) float64) []band {
	var all []band
	for i := range rows.length {
		r := rows.at(i)
		if r.state == locked {
			continue
		}
		from, to := math.Floor(x(i)), math.Floor(x(i+1))
		if n := len(all) - 1; n >= 0 && all[n].Class == r.state.String() && all[n].X+all[n].Width >= from {
			all[n].Width = max(all[n].Width, to-all[n].X)
		} else if n < 0 || all[n].X < from || all[n].Class != fault.String() && len(all) < 4*plotSide {
			all = append(all, band{r.state.String(), from, max(to-from, 2)})
		}
	}
	return all
}

// curve is one deviation against tau.
type curve struct {
	name  string
	value func(Stability) Number
}

func stabilityPlot(title, unit string, points []Stability, curves ...curve) []plot {
	logTau := func(i int) float64 { return math.Log10(points[i].TauSeconds) }
	logValue := func(c, i int) float64 { return math.Log10(float64(curves[c].value(points[i]))) }
	low, high, ok := extent(len(points)*len(curves), func(k int) float64 { return logValue(k%len(curves), k/len(curves)) })
	if !ok {
		return nil
	}
	p := plot{Title: title, X: decadeAxis("tau, seconds", logTau(0), logTau(len(points)-1)), Y: decadeAxis(unit, low, high)}
	for c := range curves {
		var at []string
		for i := range points {
			if v := logValue(c, i); Number(v).known() {
				at = append(at, fmt.Sprintf("%.1f %.1f", p.X.at(logTau(i)), p.Y.at(v)))
			}
		}
		if at != nil {
			class := "curve" + strconv.Itoa(c)
			p.Lines = append(p.Lines,
				line{curves[c].name, class, "M" + strings.Join(at, "L")},
				line{"", class + " marks", "M" + strings.Join(at, "h0M") + "h0"})
		}
	}
	return []plot{p}
}

package simulate

import (
	"fmt"
	"io"
	"math"
	"reflect"
	"text/tabwriter"

	"clocklink/internal/tools/sim"
)

// writeTable prints the result, one figure a line under its name in JSON.
func writeTable(out io.Writer, r *sim.Result) error {
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	for field, value := range reflect.ValueOf(*r).Fields() {
		switch name := field.Tag.Get("json"); {
		case name == "-":
		case value.CanFloat():
			fmt.Fprintf(w, "%s\t%.3f\n", name, value.Float())
		case value.Kind() == reflect.Slice:
			for _, text := range r.Faults {
				fmt.Fprintf(w, "fault\t%s\n", text)
			}
		default:
			fmt.Fprintf(w, "%s\t%v\n", name, value)
		}
	}
	return w.Flush()
}

// figure returns the number that has this name in JSON, or NaN.
func figure(r *sim.Result, name string) float64 {
	for field, value := range reflect.ValueOf(*r).Fields() {
		if field.Tag.Get("json") == name && value.CanConvert(reflect.TypeFor[float64]()) {
			return value.Convert(reflect.TypeFor[float64]()).Float()
		}
	}
	return math.NaN()
}

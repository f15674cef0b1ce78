package sim

import (
	"context"
	"fmt"
	"io"
	"math"
	"strings"

	"github.com/spf13/pflag"
)

// A trial is a scenario, given as flags, with the limits that it must keep on every seed.
type trial struct {
	flags  string
	limits []limit
	long   bool // too slow for the tests, and run on one seed only
}

// A limit bounds one figure of a Result, named as in JSON.
type limit struct {
	figure    string
	low, high float64
}

func most(figure string, high float64) limit { return limit{figure, -high, high} }

func least(figure string, low float64) limit { return limit{figure, low, math.Inf(1)} }

func near(figure string, value, within float64) limit {
	return limit{figure, value - within, value + within}
}

func simulate(ctx context.Context, flags string, seed uint64) (*Result, error) {
	s := Standard()
	s.Seed = seed
	fs := pflag.NewFlagSet("", pflag.ContinueOnError)
	s.Flags(fs)
	if err := fs.Parse(strings.Fields(flags)); err != nil {
		return nil, err
	}
	return Run(ctx, s)
}

// run returns the range of each limited figure over the seeds, and what fell outside its limit.
func (t trial) run(ctx context.Context, seeds uint64) (figures, misses []string, err error) {
	lows, highs := make([]float64, len(t.limits)), make([]float64, len(t.limits))
	for seed := uint64(1); seed <= seeds; seed++ {
		r, err := simulate(ctx, t.flags, seed)
		if err != nil {
			return nil, nil, err
		}
		for i, l := range t.limits {
			v := r.figure(l.figure)
			if seed == 1 {
				lows[i], highs[i] = v, v
			}
			lows[i], highs[i] = min(lows[i], v), max(highs[i], v)
			if !(v >= l.low && v <= l.high) {
				misses = append(misses, fmt.Sprintf("--seed %d: %s is %.7g, not %.7g to %.7g", seed, l.figure, v, l.low, l.high))
			}
		}
	}
	for i, l := range t.limits {
		text, high := number(lows[i]), number(highs[i])
		if high != text {
			text += ".." + high
		}
		figures = append(figures, l.figure+" "+text)
	}
	return figures, misses, nil
}

func number(v float64) string { return fmt.Sprint(math.Round(v*100) / 100) }

// RunSuite runs every trial on ten seeds, prints the figures, and fails if one misses a limit.
func RunSuite(ctx context.Context, out io.Writer) error {
	missed := 0
	for _, t := range trials() {
		seeds := uint64(10)
		if t.long {
			seeds = 1
		}
		figures, misses, err := t.run(ctx, seeds)
		if err != nil {
			return err
		}
		fmt.Fprintf(out, "%s\n    %s\n", t.flags, strings.Join(figures, ", "))
		for _, miss := range misses {
			fmt.Fprintf(out, "    MISSED with %s\n", miss)
		}
		missed += len(misses)
	}
	if missed > 0 {
		return fmt.Errorf("%d figures missed their limits", missed)
	}
	return nil
}

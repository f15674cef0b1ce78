package simulate

import (
	"context"
	"fmt"
	"io"
	"math"
	"strings"

	"clocklink/internal/tools/sim"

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

func simulate(ctx context.Context, flags string, seed uint64) (*sim.Result, error) {
	s := sim.Standard()
	s.Seed = seed
	fs := pflag.NewFlagSet("", pflag.ContinueOnError)
	addFlags(fs, &s)
	if err := fs.Parse(strings.Fields(flags)); err != nil {
		return nil, err
	}
	return run(ctx, s)
}

// run returns the range of each limited figure over the seeds, and what fell outside its limit.
func (t trial) run(ctx context.Context, first, seeds uint64) (figures, misses []string, err error) {
	lows, highs := make([]float64, len(t.limits)), make([]float64, len(t.limits))
	for seed := first; seed < first+seeds; seed++ {
		r, err := simulate(ctx, t.flags, seed)
		if err != nil {
			return nil, nil, err
		}
		if r.Wrong > 0 {
			misses = append(misses, fmt.Sprintf("--seed %d: %d samples were changed", seed, r.Wrong))
		}
		for i, l := range t.limits {
			v := figure(r, l.figure)
			if seed == first {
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

// runSuite runs every trial on ten seeds from the first on, prints the figures, and fails if one misses a limit.
func runSuite(ctx context.Context, out io.Writer, first uint64) error {
	missed := 0
	for _, t := range trials() {
		seeds := uint64(10)
		if t.long {
			seeds = 1
		}
		figures, misses, err := t.run(ctx, first, seeds)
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

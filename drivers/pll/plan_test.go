package pll

import (
	"fmt"
	"math"
	"math/big"
	"testing"

	"clocklink/wordclock"
)

// memory is a chip's registers. It works out the output in exact fractions, after every byte.
type memory struct {
	registers [256]byte
	crystal   int64
	afterByte func(register byte)
}

func (*memory) Start() (string, error) { return "memory", nil }

func (m *memory) Read(register byte, data []byte) error {
	copy(data, m.registers[register:])
	return nil
}

func (m *memory) Write(register byte, data ...byte) error {
	for _, b := range data {
		m.registers[register] = b
		if m.afterByte != nil {
			m.afterByte(register)
		}
		register++
	}
	return nil
}

func (m *memory) divider(at int) *big.Rat {
	r := func(i int) int64 { return int64(m.registers[at+i]) }
	p1, p2, p3 := r(2)%4*65536+r(3)*256+r(4), r(5)%16*65536+r(6)*256+r(7), r(5)/16*65536+r(0)*256+r(1)
	return big.NewRat((p1+512)*p3+p2, 128*p3)
}

func (m *memory) vco() *big.Rat { return new(big.Rat).Mul(big.NewRat(m.crystal, 1), m.divider(26)) }

func (m *memory) output() wordclock.Hertz {
	f := m.vco()
	f.Quo(f, m.divider(42)).Quo(f, big.NewRat(1<<(m.registers[44]>>4&7), 1))
	hertz, _ := f.Float64()
	return wordclock.Hertz(hertz)
}

func tune(t *testing.T, g *Si5351, f wordclock.Hertz) wordclock.Hertz {
	t.Helper()
	set, err := g.Tune(f)
	if err != nil {
		t.Fatal(err)
	}
	return set
}

// everyPlan runs a test on a chip that is set up, at every rate and with both crystals.
func everyPlan(t *testing.T, span wordclock.PPM, test func(*testing.T, *Si5351, *memory)) {
	for _, crystal := range []int64{25e6, 27e6} {
		for _, rate := range []wordclock.Hertz{44100, 48000, 88200, 96000, 176400, 192000} {
			t.Run(fmt.Sprintf("%d MHz %v Hz %v ppm", crystal/1e6, rate, span), func(t *testing.T) {
				chip := &memory{crystal: crystal}
				g, err := New(chip, wordclock.Hertz(crystal), wordclock.Signal{Nominal: rate, Range: span, High: 4})
				if err != nil {
					t.Fatal(err)
				}
				tune(t, g, rate)
				if err := g.Set(wordclock.Shape); err != nil {
					t.Fatal(err)
				}
				test(t, g, chip)
			})
		}
	}
}

// sweep goes over the whole range a step at a time, up and then down, and reports each new setting.
func sweep(t *testing.T, g *Si5351, visit func(from, to wordclock.Hertz)) {
	t.Helper()
	step, s := g.Tuning().Resolution, g.signal
	f := tune(t, g, s.Nominal.Shift(-s.Range))
	visit(f, f)
	for _, end := range []wordclock.Hertz{s.Nominal.Shift(s.Range), s.Nominal.Shift(-s.Range)} {
		for calls := 0; math.Abs(float64(end-f)) > 0.501*float64(step); calls++ {
			if calls > 1e4 {
				t.Fatalf("stuck at %v Hz", f)
			}
			next := tune(t, g, f+wordclock.Hertz(math.Copysign(float64(step), float64(end-f))))
			visit(f, next)
			f = next
		}
	}
}

func TestPlansAreExactOverTheWholeRange(t *testing.T) {
	for _, span := range []wordclock.PPM{200, 1000} {
		everyPlan(t, span, func(t *testing.T, g *Si5351, chip *memory) {
			if ms := chip.divider(42); !ms.IsInt() || ms.Num().Int64()%2 != 0 || ms.Num().Int64() > 1800 {
				t.Errorf("the multisynth divides by %v", ms)
			}
			if step := g.Tuning().Resolution; step > 0.25 {
				t.Errorf("a step is %v Hz, more than the servo's nudge", step)
			}
			chip.afterByte = func(register byte) {
				if register < 30 || register > 33 {
					t.Fatalf("a nudge wrote register %d", register)
				}
			}
			sweep(t, g, func(_, f wordclock.Hertz) {
				vco, _ := chip.vco().Float64()
				if math.Abs(float64(chip.output()-f)) > 1e-9 || vco < 600e6 || vco > 900e6 {
					t.Fatalf("%v Hz is reported, and %v Hz made from a VCO at %v", f, chip.output(), vco)
				}
			})
		})
	}
}

func TestNudgesNearTheNominalRateAreOneByte(t *testing.T) {
	const reach = 150 // ppm
	everyPlan(t, 200, func(t *testing.T, g *Si5351, chip *memory) {
		chip.afterByte = func(register byte) {
			if register != 33 {
				t.Fatalf("register %d was written at %v Hz", register, chip.output())
			}
		}
		for ppm := wordclock.PPM(-reach); ppm <= reach; ppm++ {
			tune(t, g, g.signal.Nominal.Shift(ppm))
		}
	})
}

func TestWorstValueBetweenTwoBytes(t *testing.T) {
	everyPlan(t, 200, func(t *testing.T, g *Si5351, chip *memory) {
		oneP1 := 1e6 * float64(chip.crystal) / 128 / 600e6 // ppm, at the lowest VCO frequency
		var between []wordclock.Hertz
		chip.afterByte = func(byte) { between = append(between, chip.output()) }
		var worst float64
		crossings := 0
		sweep(t, g, func(from, to wordclock.Hertz) {
			if from != to && len(between) > 1 {
				crossings++
				for _, f := range between {
					worst = max(worst, math.Abs(float64(f.From(from))))
				}
			}
			between = nil
		})
		t.Logf("step %.4f Hz; worst in-between value %.0f ppm", g.Tuning().Resolution, worst)
		if crossings != 4 || worst > oneP1 {
			t.Errorf("%d nudges of several bytes, and one was %.0f ppm off on the way", crossings, worst)
		}
	})
}

func TestHysteresisAtAP1Boundary(t *testing.T) {
	everyPlan(t, 200, func(t *testing.T, g *Si5351, chip *memory) {
		step := g.Tuning().Resolution
		edge := tune(t, g, chip.output()+step*wordclock.Hertz(255-chip.registers[33]))
		p1 := chip.registers[30]
		dither := func(want byte) {
			t.Helper()
			for i := range 100 {
				f := edge + step*wordclock.Hertz(i%4-1)
				if set := tune(t, g, f); chip.registers[30] != want || math.Abs(float64(set-chip.output())) > 1e-9 {
					t.Fatalf("asked for %v Hz, it reports %v Hz, and P1 ends in %d, not %d", f, set, chip.registers[30], want)
				}
			}
		}
		dither(p1)
		tune(t, g, edge+3*step)
		dither(p1 + 1)
		for range crossAsks {
			tune(t, g, edge)
		}
		if chip.registers[30] != p1 {
			t.Error("a caller who keeps asking is held back for good")
		}
	})
}

func TestWhatCannotBeMadeIsRefused(t *testing.T) {
	if _, err := New(&memory{}, 25e6, wordclock.Signal{Nominal: 48000, Range: 50000, High: 4}); err == nil {
		t.Error("±5 % was planned")
	}
	everyPlan(t, 200, func(t *testing.T, g *Si5351, chip *memory) {
		before := chip.registers
		if _, err := g.Tune(g.signal.Nominal.Shift(202)); err == nil || chip.registers != before {
			t.Errorf("outside the range: %v", err)
		}
	})
}

package pll_test

import (
	"fmt"
	"log"

	"clocklink/drivers/pll"
	"clocklink/internal/steering/emulator"
	"clocklink/wordclock"
)

func Example() {
	// An emulator stands in for a serial port with a read time-out.
	board, _ := emulator.SC18IM(25e6)
	port, err := board.Dial()
	if err != nil {
		log.Fatal(err)
	}
	g, err := pll.New(pll.SC18IM(port), 25e6, wordclock.Signal{Nominal: 48000, Range: 200, High: 4})
	if err != nil {
		log.Fatal(err)
	}
	name, err := g.Identify()
	if err != nil {
		log.Fatal(err)
	}

	// The output is off until frequency, shape and level are right.
	if err := g.Mute(); err != nil {
		log.Fatal(err)
	}
	if _, err := g.Tune(g.Tuning().Nearest(48003.9)); err != nil {
		log.Fatal(err)
	}
	for _, setting := range []wordclock.Setting{wordclock.Shape, wordclock.Level, wordclock.Output} {
		if err := g.Set(setting); err != nil {
			log.Fatal(err)
		}
	}

	reading, err := g.Frequency()
	if err != nil {
		log.Fatal(err)
	}
	if err := g.Release(); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s: %.2f Hz\n", name, reading.Hertz)
	// Output: Si5351 on SC18IM70x: 48003.92 Hz
}

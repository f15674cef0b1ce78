package hameg_test

import (
	"fmt"
	"log"

	"clocklink/drivers/hameg"
	"clocklink/internal/steering/emulator"
	"clocklink/wordclock"
)

func Example() {
	// An emulator stands in for a serial port with a read time-out.
	port, err := emulator.HM8131().Dial()
	if err != nil {
		log.Fatal(err)
	}
	g := hameg.New(port, hameg.HM8131, wordclock.Signal{Nominal: 48000, Range: 200, High: 4})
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
	// Output: HAMEG Instruments,HM8131-2,1.00: 48003.90 Hz
}

package emulator

import (
	"io"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"clocklink/wordclock"
)

// send gives the device a second for each piece of input, and drops its replies.
func send(t *testing.T, d *Device, inputs ...string) {
	t.Helper()
	port, err := d.Dial()
	if err != nil {
		t.Fatal(err)
	}
	defer port.Close()
	go io.Copy(io.Discard, port) //nolint:errcheck // it ends with the port
	for _, input := range inputs {
		if _, err := io.WriteString(port, input); err != nil {
			t.Fatal(err)
		}
		time.Sleep(time.Second)
	}
}

// A driver that passes against an emulator has shown something only if the emulator has the traps.
func TestTraps(t *testing.T) {
	for _, c := range []struct {
		name     string
		build    func() *Device
		inputs   []string
		hertz    wordclock.Hertz
		rejected int
	}{
		{"HM8131-2 after a space", HM8131, []string{" FRQ:48000.25\r"}, 48000.25, 0},
		{"HM8131-2 is lost without one", HM8131, []string{"*IDN?\r", " FRQ:48000\r"}, 1000, 2},
		{"HM8150 keeps five digits", HM8150, []string{"FRQ:192004\r"}, 192000, 0},
		{"33120A needs SYST:REM", HP33120A, []string{"FREQ 48000\n"}, 1000, 1},
		{"33120A loses a hasty query", HP33120A, []string{"SYST:REM\nFREQ 48000\nFREQ?\n", "FREQ?\n"}, 48000, 1},
		{"33120A has no switch", HP33120A, []string{"SYST:REM\nOUTP ON\n"}, 1000, 1},
		{"FY6900 takes microhertz for hertz", FY6900, []string{"WMF00048000250000\n"}, 60e6, 0},
		{"FY6900 loses a carry", FY6900, []string{"WMF00048000.065536\n"}, 48000, 0},
		{"FY6600 loses it too", FY6600, []string{"WMF00048000065536\n"}, 48000, 0},
		{"33220A limits a wave that is no square", Keysight33220A, []string{"FREQ 12288000\n"}, 200e3, 0},
		{"JDS6600 needs its full stop", JDS6600, []string{":w23=4800025,0\r\n"}, 1000, 1},
	} {
		synctest.Test(t, func(t *testing.T) {
			d := c.build()
			send(t, d, c.inputs...)
			if f := d.Panel().Hertz; !(wordclock.Reading{Hertz: f}).Matches(c.hertz) || len(d.Rejected()) != c.rejected {
				t.Errorf("%s: %v Hz, and it rejected %q", c.name, f, d.Rejected())
			}
		})
	}
}

func TestWatchSeesOnlyASquareWaveThatIsOn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := HM8131()
		var seen []wordclock.Hertz
		d.Watch(func(f wordclock.Hertz) { seen = append(seen, f) })
		send(t, d, " FRQ:48000\r", "OT1\r", "SQR\r", "FRQ:48000.25\r")
		d.PowerCycle()
		if want := []wordclock.Hertz{48000, 48000.25, 0}; !slices.Equal(seen, want) {
			t.Errorf("saw %v, want %v", seen, want)
		}
	})
}

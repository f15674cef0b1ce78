package generator

import (
	"strings"
	"testing"

	"github.com/creack/pty"
	"github.com/rs/zerolog"

	"clocklink/internal/steering/emulator"
)

func TestSerialPortIsOpenedAndLocked(t *testing.T) {
	line, tty, err := pty.Open()
	if err != nil {
		t.Skip("no pseudo-terminal:", err)
	}
	defer line.Close()
	defer tty.Close()
	device := emulator.HM8131()
	go device.Serve(line)

	c := Config{Model: "hm8131", Port: tty.Name(), Nominal: 44100, Range: 200, High: DefaultHigh}
	s, err := Open(t.Context(), c, zerolog.Nop())
	if err != nil {
		t.Fatal(err)
	}
	if _, err := Probe(t.Context(), c); err == nil || !strings.Contains(err.Error(), "no other program") {
		t.Errorf("a second opener got %v", err)
	}
	if err := s.Close(); err != nil || device.Panel().Wordclock() != 44100 || device.Rejected() != nil {
		t.Errorf("%v; the panel is %+v, and it rejected %q", err, device.Panel(), device.Rejected())
	}
}

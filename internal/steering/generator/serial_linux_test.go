package generator

import (
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/fstest"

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

// unopened fails a test if a device is opened.
type unopened struct {
	fstest.MapFS
	t *testing.T
}

func (u unopened) Open(name string) (fs.File, error) {
	if strings.HasPrefix(name, "dev/tty") {
		u.t.Errorf("%s was opened", name)
	}
	return u.MapFS.Open(name)
}

func TestPortsAreListedWithoutBeingOpened(t *testing.T) {
	root := fstest.MapFS{"sys/class/tty/ttyS0/type": {Data: []byte("4\n")}, "sys/class/tty/ttyS1/type": {Data: []byte("0\n")}}
	for _, name := range []string{"ttyS0", "ttyS1", "ttyUSB0", "tty1", "usbtmc0", "null", "serial/by-id/usb-FTDI"} {
		root["dev/"+name] = &fstest.MapFile{}
	}
	ports, err := portsIn(unopened{root, t})
	if got := strings.Join(ports, " "); err != nil || got != "/dev/serial/by-id/usb-FTDI /dev/ttyS0 /dev/ttyUSB0 /dev/usbtmc0" {
		t.Errorf("%s, %v", got, err)
	}
}

func TestAFileNamedLikeUSBTMCIsNotWrittenTo(t *testing.T) {
	path := filepath.Join(t.TempDir(), "usbtmc0")
	if err := os.WriteFile(path, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	_, err := Probe(t.Context(), Config{Model: "rigol", Port: path, Nominal: 48000, Range: 200, High: DefaultHigh})
	if data, _ := os.ReadFile(path); err == nil || !strings.Contains(err.Error(), "not a device") || len(data) > 0 {
		t.Errorf("%v; the file holds %q", err, data)
	}
}

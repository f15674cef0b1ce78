package emulator

import (
	"io"
	"os"
	"strings"
	"syscall"
	"time"
)

// DialUSBTMC connects to the instrument as Linux's /dev/usbtmcN does. Each Write is a message. Each Read
// asks the instrument for a whole answer, which need not end with a line feed. A Read that follows no query
// times out and counts as rejected, since the instrument reports "Query UNTERMINATED" for it.
func (d *Device) DialUSBTMC() (io.ReadWriteCloser, error) {
	if d.isUnplugged() {
		return nil, os.ErrNotExist
	}
	return &usbtmcFile{device: d}, nil
}

func (d *Device) isUnplugged() (unplugged bool) {
	d.Turn(func(*Panel) { unplugged = d.unplugged })
	return unplugged
}

type usbtmcFile struct {
	device *Device
	asked  bool
	answer string
}

func (f *usbtmcFile) Write(message []byte) (int, error) {
	if f.device.isUnplugged() {
		return 0, syscall.ENODEV
	}
	time.Sleep(f.device.delay)
	f.asked, f.answer = strings.Contains(string(message), "?"), f.device.execute(string(message))
	return len(message), nil
}

func (f *usbtmcFile) Read(p []byte) (int, error) {
	if f.device.isUnplugged() {
		return 0, syscall.ENODEV
	}
	asked, answer := f.asked, strings.TrimSpace(f.answer)
	f.asked, f.answer = false, ""
	if !asked {
		f.device.Turn(func(*Panel) { f.device.rejected = append(f.device.rejected, "a read with no query") })
	}
	if answer == "" {
		time.Sleep(time.Second)
		return 0, syscall.ETIMEDOUT
	}
	return copy(p, answer), nil
}

func (*usbtmcFile) Close() error { return nil }

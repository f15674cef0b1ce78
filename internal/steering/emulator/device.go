// Package emulator stands in for the generators, in the demo and in tests. Each emulator follows
// what is published of its instrument, quirks included, and none was compared with hardware.
//
// A new one implements firmware, in a file of its own; jds.go is a short example. Device adds the port,
// the timing and the faults.
package emulator

import (
	"bytes"
	"errors"
	"io"
	"net"
	"slices"
	"sync"
	"time"

	"clocklink/wordclock"
)

// Panel is what an instrument is set to. The voltages are open-circuit.
type Panel struct {
	Hertz             wordclock.Hertz
	Amplitude, Offset float64
	Square, On        bool
	Remote            bool // the front panel is locked
	// Any of these spoils the wordclock, though the frequency reads as it was set.
	Sweep, Burst, Modulation bool
	// Restarts counts the times that a change of frequency has broken the wave at a live output.
	Restarts int
}

// firmware is one instrument's command language.
type firmware interface {
	// powerOn forgets everything, and sets the panel as the instrument wakes up.
	powerOn(p *Panel)
	// commandLength returns the length of the first command in input, or zero if it is not yet complete.
	commandLength(input []byte) int
	// execute carries a command out, and returns false if it makes no sense.
	execute(command string, p *Panel) (reply string, ok bool)
}

// Device is an emulated instrument. Its methods are safe for concurrent use.
type Device struct {
	baud  int
	delay time.Duration // from a command's last byte to its effect

	mu        sync.Mutex
	firmware  firmware
	panel     Panel
	atPowerOn Panel
	history   []Panel
	rejected  []string
	boots     int
	watch     func(wordclock.Hertz)
	conn      net.Conn
	unplugged bool
	deaf      bool
}

// historyLimit keeps a long demo from growing.
const historyLimit = 1 << 14

func newDevice(f firmware, baud int, delay time.Duration) *Device {
	d := &Device{firmware: f, baud: baud, delay: delay, atPowerOn: Panel{Hertz: 1000, Amplitude: 10}}
	d.PowerCycle()
	return d
}

// Dial connects to the instrument's serial port, in place of any earlier connection.
func (d *Device) Dial() (io.ReadWriteCloser, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.unplugged {
		return nil, errors.New("the emulated adapter is unplugged")
	}
	if _, ok := d.firmware.(*i2cDev); ok {
		return busFile{d}, nil
	}
	d.hangUp()
	near, far := net.Pipe()
	d.conn = far
	go d.Serve(far)
	return near, nil
}

func (d *Device) hangUp() {
	if d.conn != nil {
		_ = d.conn.Close() // a pipe's Close cannot fail
	}
}

// Serve answers commands on port until reading or writing fails.
func (d *Device) Serve(port io.ReadWriter) {
	var input []byte
	buffer := make([]byte, 256)
	for {
		n, err := port.Read(buffer)
		if err != nil {
			return
		}
		input = append(input, buffer[:n]...)
		boot := d.bootCount()
		for n = d.firmware.commandLength(input); n > 0; n = d.firmware.commandLength(input) {
			const bitsPerByte = 10
			time.Sleep(d.delay + time.Duration(n*bitsPerByte)*time.Second/time.Duration(d.baud))
			if d.bootCount() != boot { // what was on its way is lost with the power
				input = nil
				break
			}
			reply := d.execute(string(input[:n]))
			input = input[n:]
			if reply == "" {
				continue
			}
			if _, unqueued := d.firmware.(*i2cDriver); unqueued { // what came before its answer is lost
				input = nil
			}
			if _, err := io.WriteString(port, reply); err != nil {
				return
			}
		}
	}
}

// bootCount changes with every power cycle.
func (d *Device) bootCount() (n int) {
	d.Turn(func(*Panel) { n = d.boots })
	return n
}

func (d *Device) execute(command string) (reply string) {
	d.Turn(func(p *Panel) {
		if d.deaf {
			return
		}
		var ok bool
		reply, ok = d.firmware.execute(command, p)
		if !ok {
			d.rejected = append(d.rejected, command)
		}
	})
	return reply
}

// Turn changes the settings, as a hand on the front panel would.
func (d *Device) Turn(change func(*Panel)) {
	d.mu.Lock()
	defer d.mu.Unlock()
	before := d.panel
	change(&d.panel)
	if d.panel != before && len(d.history) < historyLimit {
		d.history = append(d.history, d.panel)
	}
	if d.watch != nil && d.panel.Wordclock() != before.Wordclock() {
		d.watch(d.panel.Wordclock())
	}
}

// Wordclock returns the frequency at the output, or zero if there is no plain square wave.
func (p Panel) Wordclock() wordclock.Hertz {
	if !p.On || !p.Square || p.Sweep || p.Burst || p.Modulation {
		return 0
	}
	return p.Hertz
}

// Watch has f called with the Panel's Wordclock whenever that changes. It must not call the Device.
func (d *Device) Watch(f func(wordclock.Hertz)) {
	d.Turn(func(*Panel) { d.watch = f })
}

// Panel returns the present settings.
func (d *Device) Panel() (panel Panel) {
	d.Turn(func(p *Panel) { panel = *p })
	return panel
}

// History returns the settings that the instrument has gone through.
func (d *Device) History() (history []Panel) {
	d.Turn(func(*Panel) { history = slices.Clone(d.history) })
	return history
}

// Rejected returns the commands that the instrument did not understand.
func (d *Device) Rejected() (rejected []string) {
	d.Turn(func(*Panel) { rejected = slices.Clone(d.rejected) })
	return rejected
}

// PowerCycle makes the instrument forget its settings. The port stays open.
func (d *Device) PowerCycle() {
	d.Turn(func(p *Panel) {
		d.boots++
		*p = d.atPowerOn
		d.firmware.powerOn(p)
	})
}

// SavePowerOnState chooses the settings that the instrument wakes up with, as its menu would.
func (d *Device) SavePowerOnState(p Panel) {
	d.Turn(func(*Panel) { d.atPowerOn = p })
}

// SetSerialNumber tells this instrument apart from others of its model, if that reports one.
func (d *Device) SetSerialNumber(n int) {
	d.Turn(func(*Panel) {
		if f, ok := d.firmware.(interface{ setSerial(int) }); ok {
			f.setSerial(n)
		}
	})
}

// numbered is part of a firmware that reports a serial number, which is 1 unless it was set.
type numbered struct{ serial int }

func (n *numbered) setSerial(serial int) { n.serial = serial }

func (n *numbered) serialNumber() int { return max(n.serial, 1) }

// Plug connects or removes the USB adapter. The instrument keeps running.
func (d *Device) Plug(in bool) {
	d.Turn(func(*Panel) {
		d.unplugged = !in
		if d.unplugged {
			d.hangUp()
		}
	})
}

// Deafen pulls or restores the cable behind the adapter: the port works, and commands vanish.
func (d *Device) Deafen(deaf bool) {
	d.Turn(func(*Panel) { d.deaf = deaf })
}

// lines cuts commands at a terminator.
type lines byte

func (end lines) commandLength(input []byte) int { return bytes.IndexByte(input, byte(end)) + 1 }

// pick returns yes or no.
func pick[T any](condition bool, yes, no T) T {
	if condition {
		return yes
	}
	return no
}

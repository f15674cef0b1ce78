//go:build !linux

package generator

import (
	"errors"
	"io"

	"go.bug.st/serial"
)

// lock leaves it to the serial library's exclusive open.
func lock(string) (unlock func(), err error) { return func() {}, nil }

func openUSBTMC(string) (io.ReadWriteCloser, error) {
	return nil, errors.New("only Linux has USBTMC as a file: use the generator's LAN port")
}

// Ports lists the serial ports.
func Ports() ([]string, error) { return serial.GetPortsList() }

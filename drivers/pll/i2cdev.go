package pll

import (
	"fmt"
	"io"
)

type i2cDev struct{ device io.ReadWriter }

// I2CDev returns the bus behind a device from OpenI2CDev, on which each write or read is one transfer.
func I2CDev(device io.ReadWriter) Bus { return i2cDev{device} }

func (i2cDev) Start() (string, error) { return "i2c-dev", nil }

func (b i2cDev) Write(register byte, data ...byte) error {
	if _, err := b.device.Write(append([]byte{register}, data...)); err != nil {
		return fmt.Errorf("%w: %w", errNoChip, err)
	}
	return nil
}

func (b i2cDev) Read(register byte, data []byte) error {
	if err := b.Write(register); err != nil {
		return err
	}
	if _, err := io.ReadFull(b.device, data); err != nil {
		return fmt.Errorf("%w: %w", errNoChip, err)
	}
	return nil
}

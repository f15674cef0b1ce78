//go:build !linux

package pll

import (
	"errors"
	"io"
)

// OpenI2CDev fails: only Linux has i2c-dev.
func OpenI2CDev(string) (io.ReadWriteCloser, error) {
	return nil, errors.New("only Linux has i2c-dev: use a serial bridge")
}

package pll

import (
	"fmt"
	"io"
	"os"

	"golang.org/x/sys/unix"
)

// i2cSlave is the ioctl that chooses whom a device file talks to.
const i2cSlave = 0x0703

// OpenI2CDev opens a Linux I2C bus, such as /dev/i2c-1, for the Si5351's address. The kernel's bus
// driver limits the time of each transfer.
func OpenI2CDev(path string) (io.ReadWriteCloser, error) {
	fd, err := unix.Open(path, unix.O_RDWR|unix.O_CLOEXEC|unix.O_NOCTTY, 0)
	if err != nil {
		return nil, &os.PathError{Op: "open", Path: path, Err: err}
	}
	if err := unix.IoctlSetInt(fd, i2cSlave, address); err != nil {
		_ = unix.Close(fd) // the first error tells more
		return nil, fmt.Errorf("%s is no I2C bus, or a kernel driver holds address 0x60: %w", path, err)
	}
	return os.NewFile(uintptr(fd), path), nil
}

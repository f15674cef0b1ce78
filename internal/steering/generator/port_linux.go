package generator

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"regexp"
	"strings"

	"golang.org/x/sys/unix"
)

// lock takes an advisory lock on a serial port, since a terminal's exclusive mode does not bind root.
// Any trouble but a rival's lock is left for the opening itself to report.
func lock(path string) (unlock func(), err error) {
	fd, openErr := unix.Open(path, unix.O_RDONLY|unix.O_NOCTTY|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	unlock = func() {
		if openErr == nil {
			_ = unix.Close(fd) // the lock goes, whatever Close says
		}
	}
	if openErr == nil && errors.Is(unix.Flock(fd, unix.LOCK_EX|unix.LOCK_NB), unix.EWOULDBLOCK) {
		unlock()
		return nil, errLocked
	}
	return unlock, nil
}

// The requests USBTMC_IOCTL_SET_TIMEOUT and USBTMC_IOCTL_AUTO_ABORT, of linux/usb/tmc.h.
const usbtmcSetTimeout, usbtmcAutoAbort = 0x40045B0A, 0x40015B19

func openUSBTMC(path string) (io.ReadWriteCloser, error) {
	fd, err := unix.Open(path, unix.O_RDWR|unix.O_NOCTTY|unix.O_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	file := os.NewFile(uintptr(fd), path)
	if info, statErr := file.Stat(); statErr != nil || info.Mode()&os.ModeCharDevice == 0 {
		err = errors.New("it is not a device")
	} else if errors.Is(unix.Flock(fd, unix.LOCK_EX|unix.LOCK_NB), unix.EWOULDBLOCK) {
		err = errLocked
	}
	if err != nil {
		_ = file.Close() // the first error tells more
		return nil, err
	}
	// A kernel before 4.20 may lack these. It then waits for its own 5 s.
	_ = unix.IoctlSetPointerInt(fd, usbtmcSetTimeout, int(usbtmcTimeout.Milliseconds()))
	_ = unix.IoctlSetPointerInt(fd, usbtmcAutoAbort, 0x01010101) // it reads one byte, in either byte order
	return file, nil
}

// Ports lists the serial and USBTMC ports. It opens none: that would toggle DTR, which resets much of what
// may be attached.
func Ports() ([]string, error) { return portsIn(os.DirFS("/")) }

var portName = regexp.MustCompile(`^(tty(S|HS|USB|ACM|AMA|O|mxc)|rfcomm|usbtmc)\d+$`)

func portsIn(root fs.FS) (ports []string, err error) {
	lasting, _ := fs.Glob(root, "dev/serial/by-id/*") // the pattern is well formed
	for _, name := range lasting {
		ports = append(ports, "/"+name)
	}
	entries, err := fs.ReadDir(root, "dev")
	for _, entry := range entries {
		// The kernel keeps names for UARTs that the machine lacks. Their type is PORT_UNKNOWN.
		uart, _ := fs.ReadFile(root, "sys/class/tty/"+entry.Name()+"/type") // other ports have no type
		if portName.MatchString(entry.Name()) && strings.TrimSpace(string(uart)) != "0" {
			ports = append(ports, "/dev/"+entry.Name())
		}
	}
	return ports, err
}

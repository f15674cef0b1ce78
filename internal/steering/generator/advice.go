package generator

import (
	"errors"
	"fmt"
	"io/fs"
	"strings"

	"go.bug.st/serial"

	"clocklink/internal/system/setting"
	"clocklink/wordclock"
)

// settingError is a generator that answers, and is not set as it should be.
type settingError struct {
	wrong      string
	persistent bool // it was just told otherwise
}

func (e *settingError) Error() string {
	if e.persistent {
		return "a setting does not hold: " + e.wrong
	}
	return "the settings have changed: " + e.wrong
}

const powerOnAdvice = "its power-on state: save one with the output off, or with this wordclock; or put a buffer before the card"

// explain makes one line of an error: where it happened, and what to check.
func (c *Config) explain(err error) error {
	where := c.Model
	if c.Port != "" {
		where += " on " + c.Port
	}
	return fmt.Errorf("%s: %w; check %s", where, err, c.advice(err))
}

func (c *Config) advice(err error) string {
	if wrong, ok := errors.AsType[*settingError](err); ok {
		if wrong.persistent && !c.Multiple.IsPlain() {
			return fmt.Sprintf("that it can make a square wave of %.9g MHz, for %v %v", c.signal().Nominal/1e6, setting.Multiple, c.Multiple)
		}
		if wrong.persistent {
			return "the generator's limits, and its true step with `clockctl probe`"
		}
		return "the generator's power, and who is at its front panel"
	}
	if reply, ok := errors.AsType[*wordclock.ReplyError](err); ok {
		return c.replyAdvice(reply.Got)
	}
	var code serial.PortErrorCode = -1
	if portError, ok := errors.AsType[*serial.PortError](err); ok {
		code = portError.Code()
	}
	switch {
	case errors.Is(err, errStranger):
		return "the cables, and use a name under /dev/serial/by-id/; to take the other generator on purpose, start again"
	case c.overTCP():
		return "the address (tcp://host:port; usually port 5025, Rigol 5555), the network, and that no other program is connected"
	case code == serial.PortBusy || errors.Is(err, errLocked):
		return "that no other program has the port open"
	case c.overUSBTMC() && errors.Is(err, fs.ErrPermission):
		return "that this user may open the port, which is root's by default: examples/60-clocklink.rules opens it to the group dialout"
	case code == serial.PermissionDenied || errors.Is(err, fs.ErrPermission):
		return "that this user is in the port's group (dialout, uucp or i2c)"
	case code == serial.InvalidSpeed:
		return setting.Baud.String()
	}
	return fmt.Sprintf("the adapter, its wiring and %v (`clockctl devices` lists the ports)", setting.Port)
}

func (c *Config) replyAdvice(got string) string {
	for _, m := range models {
		if m.name != c.Model && m.idMatch != "" && strings.Contains(strings.ToUpper(got), m.idMatch) {
			return fmt.Sprintf("the model: try %v %s", setting.Generator, m.name)
		}
	}
	line := fmt.Sprintf("that it is set to %d baud, %s (%v, %v)", c.Baud, c.Framing, setting.Baud, setting.Framing)
	if m, err := findModel(c); err == nil && m.baud != c.Baud {
		line += fmt.Sprintf(", or try its usual %v %d", setting.Baud, m.baud)
	}
	if c.overTCP() {
		line = "the port number"
	}
	if c.overUSBTMC() {
		line = "that no other program uses it"
	}
	switch {
	case got == "" && c.Model == "hm8131":
		return "the generator's power and cable, and " + line + "; if another program spoke to it first, switch it off and on"
	case c.Bridge != "":
		return fmt.Sprintf("the bridge's power and cable, %v (now %s), and %s", setting.Bridge, c.Bridge, line)
	case got == "":
		return fmt.Sprintf("the generator's power and cable, %v, and %s", setting.Generator, line)
	case strings.ContainsFunc(got, func(r rune) bool { return r < ' ' || r > '~' }):
		return line + ": such bytes come from a wrong baud rate"
	}
	return fmt.Sprintf("that %v names this model, and %s", setting.Generator, line)
}

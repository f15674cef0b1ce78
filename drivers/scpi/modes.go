package scpi

import (
	"errors"

	"clocklink/wordclock"
)

// modes are an instrument's sweep, burst and kinds of modulation, each with a switch of its own. All must be
// off. To ask for them all each time would hold up the nudges, so those that were off are asked in turn.
type modes struct {
	headers []string
	off     map[string]bool // at the last query; one that the instrument lacks is off
	next    int
}

func (m *modes) forget() { m.off = nil }

// check says which mode is on, or returns "".
func (m *modes) check(isOn func(header string) (bool, error)) (wrong string, err error) {
	if m.off == nil {
		m.off = make(map[string]bool)
	}
	m.next = (m.next + 1) % len(m.headers)
	delete(m.off, m.headers[m.next])
	for _, header := range m.headers {
		if m.off[header] {
			continue
		}
		on, err := isOn(header)
		if err != nil && !errors.Is(err, wordclock.ErrUnreadable) {
			return "", err
		}
		m.off[header] = !on
		if on {
			wrong = "sweep, burst or modulation is on (" + header + ")"
		}
	}
	return wrong, nil
}

// stop returns the commands that switch off each mode that is not known to be off.
func (m *modes) stop(suffix string) (commands []string) {
	for _, header := range m.headers {
		if !m.off[header] {
			commands = append(commands, header+suffix)
		}
	}
	return commands
}

// Package wire is what the drivers share: paced commands, bounded replies and tolerant numbers.
package wire

import (
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"clocklink/wordclock"
)

// An instrument that never stops talking is given up on at these limits.
const (
	longestReply = 512 // bytes
	longestWait  = 3 * time.Second
)

// Conn is a conversation with one instrument.
type Conn struct {
	// Port reports a time-out as a Read of no bytes, or as os.ErrDeadlineExceeded. If it has a
	// ResetInputBuffer method, that drops stale input before every command.
	Port io.ReadWriter
	// Prefix and End go around every text command.
	Prefix, End string
	// Pause is the time that the instrument needs for a command that it does not answer.
	Pause time.Duration

	buffer [64]byte
	unread []byte
	// answers holds, for each optional query that was tried, whether the instrument has it.
	answers map[string]bool
}

// Write sends bytes in one piece: some instruments ignore a command that trickles in.
func (c *Conn) Write(data ...byte) error {
	c.unread = nil
	if p, ok := c.Port.(interface{ ResetInputBuffer() error }); ok {
		if err := p.ResetInputBuffer(); err != nil {
			return fmt.Errorf("drop stale input: %w", err)
		}
	}
	n, err := c.Port.Write(data)
	if err == nil && n < len(data) {
		err = io.ErrShortWrite
	}
	if err != nil {
		return fmt.Errorf("write: %w", err)
	}
	return nil
}

// next returns one byte, or false after a time-out.
func (c *Conn) next() (byte, bool, error) {
	if len(c.unread) == 0 {
		n, err := c.Port.Read(c.buffer[:])
		if n == 0 && (err == nil || errors.Is(err, os.ErrDeadlineExceeded)) {
			return 0, false, nil
		}
		if n == 0 {
			return 0, false, fmt.Errorf("read: %w", err)
		}
		c.unread = c.buffer[:n]
	}
	b := c.unread[0]
	c.unread = c.unread[1:]
	return b, true, nil
}

// Exchange sends a binary command and fills reply.
func (c *Conn) Exchange(command, reply []byte) error {
	if err := c.Write(command...); err != nil {
		return err
	}
	for i := range reply {
		b, ok, err := c.next()
		if err != nil {
			return err
		}
		if !ok {
			return &wordclock.ReplyError{Asked: string(command), Got: string(reply[:i])}
		}
		reply[i] = b
	}
	return nil
}

// Send sends text commands that get no answer, with a pause after each.
func (c *Conn) Send(commands ...string) error {
	for _, command := range commands {
		if err := c.Write([]byte(c.Prefix + command + c.End)...); err != nil {
			return err
		}
		time.Sleep(c.Pause)
	}
	return nil
}

// Ask sends a query and returns the first line of the answer that is not empty.
func (c *Conn) Ask(query string) (string, error) { return c.query(query, false) }

// AskOptional is Ask for a query that not every firmware has. If the first try gets no answer, and the
// frequency can still be read, the query is not sent again and its error is wordclock.ErrUnreadable.
func (c *Conn) AskOptional(query string, frequency func() (wordclock.Reading, error)) (string, error) {
	answers, tried := c.answers[query]
	if tried && !answers {
		return "", wordclock.ErrUnreadable
	}
	reply, err := c.Ask(query)
	if !tried && Silent(err) {
		if _, err = frequency(); err == nil {
			err = wordclock.ErrUnreadable
		}
	}
	if err == nil || errors.Is(err, wordclock.ErrUnreadable) {
		if c.answers == nil {
			c.answers = make(map[string]bool)
		}
		c.answers[query] = err == nil
	}
	return reply, err
}

// Acknowledged sends a command and waits for any line, even an empty one.
func (c *Conn) Acknowledged(command string) error {
	_, err := c.query(command, true)
	return err
}

// query asks twice, because several instruments lose a command now and then.
func (c *Conn) query(command string, emptyWillDo bool) (line string, err error) {
	for range 2 {
		if err = c.Write([]byte(c.Prefix + command + c.End)...); err != nil {
			return "", err
		}
		line, err = c.readLine(command, emptyWillDo)
		if !Silent(err) {
			break
		}
	}
	return line, err
}

func (c *Conn) readLine(asked string, emptyWillDo bool) (string, error) {
	const xon, xoff = 0x11, 0x13
	var line []byte
	start := time.Now()
	for range longestReply {
		b, ok, err := c.next()
		if err != nil {
			return "", err
		}
		if !ok || time.Since(start) > longestWait {
			break
		}
		switch b {
		case '\r', '\n':
			if text := strings.TrimSpace(string(line)); text != "" || emptyWillDo {
				return text, nil
			}
		case xon, xoff:
		default:
			line = append(line, b)
		}
	}
	return "", &wordclock.ReplyError{Asked: asked, Got: string(line)}
}

// Silent reports whether err says that nothing at all came back.
func Silent(err error) bool {
	reply, ok := errors.AsType[*wordclock.ReplyError](err)
	return ok && reply.Got == ""
}

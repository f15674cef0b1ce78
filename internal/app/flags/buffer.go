package flags

import (
	"fmt"
	"strings"
	"time"

	"clocklink/internal/receiver"
)

// Buffer is the value of --buffer. Zero is auto.
type Buffer time.Duration

// Set implements pflag.Value.
func (b *Buffer) Set(text string) error {
	text = strings.ToLower(strings.TrimSpace(text))
	if text == "auto" {
		*b = 0
		return nil
	}
	d, err := time.ParseDuration(text)
	if err != nil || d <= 0 || d > receiver.MaxBuffer {
		return fmt.Errorf("give auto, or a time with its unit, such as 20ms, up to %v", receiver.MaxBuffer)
	}
	*b = Buffer(d)
	return nil
}

func (b *Buffer) String() string {
	if *b == 0 {
		return "auto"
	}
	return time.Duration(*b).String()
}

// Type implements pflag.Value.
func (b *Buffer) Type() string { return "duration" }

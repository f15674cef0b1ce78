package play

import (
	"fmt"
	"regexp"
	"strings"
	"time"
)

// soon is how long a file with no time waits, so that the card is ready for its first frame.
const soon = 2 * time.Second

// farthest is how far from now a time may be before it is taken for a slip of the hand.
const farthest = 366 * 24 * time.Hour

var unixSeconds = regexp.MustCompile(`^\d{9,10}([.,]\d{1,9})?$`)

// parseTime reads --at. A time with no zone is local, and one with no date is today's.
func parseTime(text string, now time.Time) (time.Time, error) {
	t, ok := readTime(strings.ToUpper(strings.TrimSpace(text)), now)
	switch {
	case !ok:
		return t, fmt.Errorf("--at %q is not a time: give 20:30:00 for today, 2027-01-31T20:30:00Z, or seconds since 1970", text)
	case t.Sub(now).Abs() > farthest:
		return t, fmt.Errorf("--at %q is more than a year from now: check the date, and this machine's clock", text)
	}
	return t, nil
}

func readTime(text string, now time.Time) (time.Time, bool) {
	if text == "" || text == "NOW" {
		return now.Add(soon), true
	}
	if unixSeconds.MatchString(text) {
		// A duration keeps every digit, which a float would not.
		d, err := time.ParseDuration(strings.Replace(text, ",", ".", 1) + "s")
		return time.Unix(0, int64(d)), err == nil
	}
	text = strings.Replace(text, " ", "T", 1)
	if !strings.Contains(text, "T") {
		text = now.Format(time.DateOnly) + "T" + text
	}
	for _, layout := range []string{"15:04:05Z07:00", "15:04:05Z0700", "15:04Z07:00", "15:04:05", "15:04"} {
		if t, err := time.ParseInLocation(time.DateOnly+"T"+layout, text, now.Location()); err == nil {
			return t, true
		}
	}
	return now, false
}

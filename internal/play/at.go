package play

import (
	"fmt"
	"regexp"
	"strings"
	"time"
)

// soon is how long a file with no time waits, so that the card is ready for its first frame.
const soon = 2 * time.Second

var unixSeconds = regexp.MustCompile(`^\d{9,10}([.,]\d{1,9})?$`)

// parseTime reads --at. A time with no zone is local, and one with no date is today's.
func parseTime(text string, now time.Time) (time.Time, error) {
	clean := strings.ToUpper(strings.TrimSpace(text))
	if clean == "" || clean == "NOW" {
		return now.Add(soon), nil
	}
	if unixSeconds.MatchString(clean) {
		// A duration keeps every digit, which a float would not.
		if d, err := time.ParseDuration(strings.Replace(clean, ",", ".", 1) + "s"); err == nil {
			return time.Unix(0, int64(d)), nil
		}
	}
	if clean = strings.Replace(clean, " ", "T", 1); !strings.Contains(clean, "T") {
		clean = now.Format(time.DateOnly) + "T" + clean
	}
	for _, layout := range []string{"15:04:05Z07:00", "15:04:05Z0700", "15:04Z07:00", "15:04:05", "15:04"} {
		if t, err := time.ParseInLocation(time.DateOnly+"T"+layout, clean, now.Location()); err == nil {
			if t.Sub(now).Abs() > 366*24*time.Hour {
				return t, fmt.Errorf("--at %q is more than a year from now: check the date, and this machine's clock", text)
			}
			return t, nil
		}
	}
	return now, fmt.Errorf("--at %q is not a time: give 20:30:00 for today, 2027-01-31T20:30:00Z, or seconds since 1970", text)
}

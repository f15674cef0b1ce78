package play

import (
	"testing"
	"time"
)

var noon = time.Date(2027, 1, 31, 12, 0, 0, 0, time.FixedZone("", 3600))

func TestParseTime(t *testing.T) {
	for text, want := range map[string]time.Duration{
		"": soon, "Now": soon, "20:30": 8*time.Hour + 30*time.Minute, " 12:00:01,5 ": 1500 * time.Millisecond,
		"2027-01-31t11:00:00.000001z": time.Microsecond, "2027-02-01 12:00:00": 24 * time.Hour,
		"2027-01-31T13:00:00+0200": 0, "1801393200.000000001": 1,
	} {
		if got, err := parseTime(text, noon); err != nil || got.Sub(noon) != want {
			t.Errorf("%q: %v, %v; want noon + %v", text, got, err, want)
		}
	}
	for _, text := range []string{"soon", "25:00", "5", "31.1.2027 20:30", "2037-01-31T12:00:00Z", "9000000000"} {
		if got, err := parseTime(text, noon); err == nil {
			t.Errorf("%q was taken for %v", text, got)
		}
	}
}

func FuzzParseTime(f *testing.F) {
	f.Add("20:30:00")
	f.Add("1801393200,5")
	f.Add("2027-01-31 20:30+01:00")
	f.Fuzz(func(t *testing.T, text string) {
		if got, err := parseTime(text, noon); err == nil && got.Sub(noon).Abs() > farthest {
			t.Errorf("%q was taken for %v", text, got)
		}
	})
}

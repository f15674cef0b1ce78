package generator

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"

	"clocklink/internal/system/setting"
	"clocklink/wordclock"
)

// Multiple is the generator's frequency in terms of the sample rate. The zero value is a plain wordclock.
type Multiple struct {
	Factor float64         // such as 256 for superclock, or 0.5 for a base-rate clock at double speed
	Fixed  wordclock.Hertz // in place of Factor: the frequency at the nominal rate, whatever that is
}

// The limits of a Multiple.
const (
	minFactor, maxFactor = 0.125, 1024
	minFixed, maxFixed   = 8e3, 100e6
)

var multipleText = regexp.MustCompile(`^[x×]?(\d*\.?\d+)(?:/(\d+))?(x|×|fs|hz|khz|mhz)?$`)

// ParseMultiple reads a factor such as 256, 0.5 or 1/4, or a frequency such as 10MHz.
func ParseMultiple(text string) (Multiple, error) {
	plain := strings.ReplaceAll(strings.Join(strings.Fields(strings.ToLower(text)), ""), ",", ".")
	if parts := multipleText.FindStringSubmatch(plain); parts != nil {
		// Both are digits, and a number that is too large is refused below.
		value, _ := strconv.ParseFloat(parts[1], 64)
		divisor, _ := strconv.ParseFloat(cmp.Or(parts[2], "1"), 64)
		value /= divisor
		unit, isFrequency := map[string]float64{"hz": 1, "khz": 1e3, "mhz": 1e6}[parts[3]]
		fraction, _ := math.Frexp(value)
		isWhole := value == math.Trunc(value) || value < 1 && fraction == 0.5 // or one over a power of two
		switch {
		case isFrequency && within(value*unit, minFixed, maxFixed):
			return Multiple{Fixed: wordclock.Hertz(math.Round(value * unit))}, nil
		case !isFrequency && isWhole && within(value, minFactor, maxFactor):
			return Multiple{Factor: value}, nil
		}
	}
	return Multiple{}, errors.New("give a whole number up to 1024, or 0.5, 0.25 or 0.125, or a frequency up to 100MHz with its unit, such as 10MHz")
}

// String is the text that ParseMultiple reads as m.
func (m Multiple) String() string {
	if m.Fixed != 0 {
		return strconv.FormatFloat(float64(m.Fixed)/1e6, 'f', -1, 64) + "MHz"
	}
	return strconv.FormatFloat(cmp.Or(m.Factor, 1), 'f', -1, 64)
}

// IsPlain reports whether the generator runs at the sample rate.
func (m Multiple) IsPlain() bool { return m.Fixed == 0 && cmp.Or(m.Factor, 1) == 1 }

// of returns the generator's frequency at the nominal sample rate.
func (m Multiple) of(nominal wordclock.Hertz) wordclock.Hertz {
	return cmp.Or(m.Fixed, nominal*wordclock.Hertz(cmp.Or(m.Factor, 1)))
}

func (c *Config) checkMultiple(m model) error {
	if f := c.Multiple.of(c.Nominal); m.highest > 0 && f > m.highest {
		return fmt.Errorf("%v %v at %v Hz needs %.9g MHz, and the square wave of %s ends at %.9g MHz: use a lower multiple, or a faster generator",
			setting.Multiple, c.Multiple, c.Nominal, f/1e6, c.Model, m.highest/1e6)
	}
	return nil
}

// scaled shows a driver that runs at a multiple of the sample rate as one that runs at that rate. Nothing above
// it knows of the multiple.
type scaled struct {
	wordclock.Generator
	factor wordclock.Hertz
}

// Tuning uses every tenth or hundredth setting, where the driver's are closer than a Reading can tell apart.
func (s scaled) Tuning() wordclock.Tuning {
	const finest = 1e-6 // Hz
	t := s.Generator.Tuning()
	t.Origin, t.Resolution = t.Origin/s.factor, t.Resolution/s.factor
	for t.Resolution > 0 && t.Resolution < finest {
		t.Resolution *= 10
	}
	return t
}

func (s scaled) Frequency() (wordclock.Reading, error) {
	r, err := s.Generator.Frequency()
	return wordclock.Reading{Hertz: r.Hertz / s.factor, Within: r.Within / s.factor}, err
}

func (s scaled) Tune(f wordclock.Hertz) (wordclock.Hertz, error) {
	asked := f * s.factor
	set, err := s.Generator.Tune(asked)
	if set == asked {
		return f, err // with no rounding error
	}
	return set / s.factor, err
}

package wire

import (
	"math"
	"regexp"
	"strconv"
	"strings"

	"clocklink/wordclock"
)

// number matches a label, a mantissa with its decimals, an exponent, and a unit with its prefix.
var number = regexp.MustCompile(`^[A-Za-z:= ]*([-+]?(?:\d+|\B)(?:[.,](\d*))?)(?:[Ee]([-+]?\d{1,2}))? *(?:([kKMm]?)(?i:hz|vpp|v))?$`)

// Number reads a reply such as "FRQ:48.004E+3", "+4.8E+04" or "48.0039 kHz". It returns the value
// and the weight of its last digit.
func Number(reply string) (value, lastDigit float64, ok bool) {
	m := number.FindStringSubmatch(reply)
	if m == nil {
		return 0, 0, false
	}
	exponent, _ := strconv.Atoi(m[3]) // zero if there is none
	switch m[4] {
	case "k", "K":
		exponent += 3
	case "m":
		exponent -= 3
	case "M":
		exponent += 6
		if !strings.HasSuffix(strings.ToUpper(reply), "HZ") {
			exponent -= 9 // "MV" from an instrument that has only capitals
		}
	}
	value, err := strconv.ParseFloat(strings.Replace(m[1], ",", ".", 1)+"e"+strconv.Itoa(exponent), 64)
	if err != nil {
		return 0, 0, false
	}
	return value, math.Pow10(exponent - len(m[2])), true
}

// AskNumber sends a query whose answer is a Number.
func (c *Conn) AskNumber(query string) (value, lastDigit float64, err error) {
	reply, err := c.Ask(query)
	if err != nil {
		return 0, 0, err
	}
	value, lastDigit, ok := Number(reply)
	if !ok {
		return 0, 0, &wordclock.ReplyError{Asked: query, Got: reply}
	}
	return value, lastDigit, nil
}

// Digit returns the weight of the nth significant digit of f.
func Digit(f wordclock.Hertz, n int) wordclock.Hertz {
	return wordclock.Hertz(math.Pow10(len(strconv.Itoa(int(f))) - n))
}

// Reading returns a frequency whose last digit may have been rounded or cut. A reply with fewer
// than the given digits is taken to have dropped its trailing zeros.
func Reading(hertz, lastDigit float64, digits int) wordclock.Reading {
	const justUnder = 0.99 // so that a neighbour on the same grid does not match
	f := wordclock.Hertz(hertz)
	return wordclock.Reading{Hertz: f, Within: justUnder * min(wordclock.Hertz(lastDigit), Digit(f, digits))}
}

// Decimal writes v with at most six decimals, and never with an exponent.
func Decimal[T ~float64](v T) string {
	return strings.TrimSuffix(strings.TrimRight(strconv.FormatFloat(float64(v), 'f', 6, 64), "0"), ".")
}

package textfile

import (
	"bytes"
	"fmt"
	"regexp"
	"strconv"
)

// notAvailable is #N/A, a spreadsheet's mark for a gap, in its commoner languages.
const notAvailable = `#(?:N/A|NV|N/D|N/B|I/T|Н/Д)`

var (
	gapCell = regexp.MustCompile(`(?i)^(?:-nan|na|n/a|` + notAvailable + `)$`)
	// errorCell is #VALUE!, #DIV/0!, #NAME? and their translations, or LibreOffice's Err:502.
	errorCell = regexp.MustCompile(`(?i)^(?:` + notAvailable + `|#[¡¿]?\pL[\pL\d/_.]*[!?]|Err:\d+)(?:$|[,;\t|" ])`)
	// likelyErrorCell is one without a closing mark, such as #BUSY, or the ### of a column that was too narrow.
	likelyErrorCell = regexp.MustCompile(`^#(?:\p{Lu}[\p{Lu}/_.]+|##+)(?:$|[,;\t|"]| +[-+\d])`)
	mistypedNumber  = regexp.MustCompile(`(?i)^(?:[-+.\p{Nd}−∞]|inf(?:inity)?$)`)
	// labelledNumber is a reading with a word before it, or else a title such as "Firmware 1.2".
	labelledNumber = regexp.MustCompile(`^\S+ [-+]?\d+[.,]\d+(?:[eE][-+]?\d+)?$`)
	wholeInGroups  = regexp.MustCompile(`^\d{1,3}(?:[.,]\d{3})+$`)
	twoHeadings    = regexp.MustCompile(`^(?:"[^"]+"|[^,"]+),(?:"[^"]+"|[^," ][^,"]*)$`)
)

// startsWithError reports whether text begins with a spreadsheet's error cell. Above the first number,
// what is only likely to be one is taken for a comment, since to drop it there shifts nothing.
func (t *Table) startsWithError(text []byte) bool {
	return errorCell.Match(text) || t.begun && likelyErrorCell.Match(text)
}

// commaCheck tells a column with decimal commas from two columns with a comma between them, as in
// "1,48004". They are two if the header names two, or if the first rises as a count or a time does.
type commaCheck struct {
	headed      bool // the last header row has two cells
	first       error
	rows, rises int
	before      int64 // the last row's number before its comma
}

// note takes in the table's row, which has one number.
func (c *commaCheck) note(t *Table) {
	whole, _, found := bytes.Cut(t.row, []byte(","))
	if !found || t.separator != blanks {
		return
	}
	n, err := strconv.ParseInt(string(whole), 10, 64)
	if err != nil {
		return // quoted or grouped, and so one cell
	}
	if c.rows == 0 {
		c.first = t.Errorf("%.40q looks like two columns, not a number with a decimal comma", t.row)
	} else if n > c.before {
		c.rises++
	}
	c.rows, c.before = c.rows+1, n
}

// err allows for a count that starts again now and then. Noise rises in half of its steps at most.
func (c *commaCheck) err() error {
	if c.rows > 0 && (c.headed || 4*c.rises > 3*(c.rows-1)) {
		return fmt.Errorf("%w; keep only the column of readings, or write them with a decimal point", c.first)
	}
	return nil
}

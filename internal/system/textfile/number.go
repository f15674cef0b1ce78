package textfile

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

const (
	maxHeaderRows = 20
	maxValues     = 20_000_000
)

var (
	typography = strings.NewReplacer("\u2212", "-", "\u00a0", " ", "\u202f", " ", "\u2019", "'")
	// Digits in groups of three are taken only where the other mark, or a blank, makes that certain.
	grouped = regexp.MustCompile(`^[-+]?\d{1,3}(?:(?:,\d{3})+\.\d+|(?:\.\d{3})+,\d+|(?:[ ']\d{3})+(?:[.,]\d+)?)$`)
)

// Number returns cell i as a finite number, or NaN where it says nan or N/A. It takes a decimal point or
// a decimal comma, but not both in one table, where "1,234" could mean either.
func (t *Table) Number(i int) (float64, error) {
	value, mark, ok := parseNumber(t.Cell(i))
	t.begun = true
	switch {
	case !ok && t.startsWithError(t.Cell(i)):
		return 0, t.Errorf("%.40q is a spreadsheet's error, not a number; mend its formula, or write nan for a missing value", t.Cell(i))
	case !ok:
		return 0, t.Errorf("%.40q is not a number", t.Cell(i))
	case mark == 0:
	case t.mark == 0:
		t.mark, t.markLine = mark, t.line
	case t.mark != mark:
		return 0, t.Errorf("%.40q has %q where line %d has %q; use one decimal mark and no thousands separator",
			t.Cell(i), mark, t.markLine, t.mark)
	}
	return value, nil
}

// Count is Number for a whole number, in which a mark other than the table's decimal one groups thousands.
func (t *Table) Count(i int) (float64, error) {
	if cell := t.Cell(i); t.mark != 0 && bytes.ContainsAny(cell, ".,") && bytes.IndexByte(cell, t.mark) < 0 && wholeInGroups.Match(cell) {
		t.cells[i] = bytes.Join(bytes.FieldsFunc(cell, func(r rune) bool { return r == '.' || r == ',' }), nil)
	}
	return t.Number(i)
}

// parseNumber also returns the decimal mark that the cell has, if any.
func parseNumber(cell []byte) (value float64, mark byte, ok bool) {
	if bytes.IndexByte(cell, ',') >= 0 {
		return parseLocalNumber(string(cell))
	}
	value, err := strconv.ParseFloat(string(cell), 64)
	if err != nil {
		return parseLocalNumber(string(cell))
	}
	if bytes.IndexByte(cell, '.') >= 0 {
		mark = '.'
	}
	return value, mark, !math.IsInf(value, 0)
}

func parseLocalNumber(text string) (value float64, mark byte, ok bool) {
	if len(text) <= len("#Н/Д") && gapCell.MatchString(text) {
		return math.NaN(), 0, true
	}
	text = typography.Replace(text)
	if at := strings.LastIndexAny(text, ".,"); at >= 0 {
		mark = text[at]
	}
	if (strings.ContainsAny(text, " '") || strings.Contains(text, ".")) && grouped.MatchString(text) {
		text = strings.Map(func(r rune) rune {
			if r != rune(mark) && strings.ContainsRune("., '", r) {
				return -1
			}
			return r
		}, text)
	}
	value, err := strconv.ParseFloat(strings.Replace(text, ",", ".", 1), 64)
	return value, mark, err == nil && !math.IsInf(value, 0)
}

// Columns reads a table whose rows each hold n numbers. A title and a header may stand above them.
func Columns(path string, n int) ([][]float64, error) {
	t, err := OpenTable(path, n)
	if err != nil {
		return nil, err
	}
	defer t.Close()
	values, err := t.values()
	return slices.Collect(slices.Chunk(values, n)), err
}

func (t *Table) values() ([]float64, error) {
	var values []float64
	err := t.Numbers(func(value float64) error {
		if len(values) == maxValues {
			return t.Errorf("more than the limit of %d numbers; split the file", maxValues)
		}
		values = append(values, value)
		return nil
	})
	if err != nil {
		return nil, err
	}
	return values, nil
}

// Numbers streams a table of nothing but numbers to take, row by row. A title and a header may stand above
// them. An error can come after the last number, and then none of them is to be trusted.
func (t *Table) Numbers(take func(float64) error) error {
	var commas commaCheck
	var doubt error // about the row just above the first number
	for headers := 0; t.Next(); {
		t.cells = slices.DeleteFunc(t.cells, func(cell []byte) bool { return len(cell) == 0 })
		// A full row that ends in a number is a damaged first row, not a header.
		if !t.begun && headers < maxHeaderRows && isWord(t.Cell(0)) && (t.Len() != t.columns || isWord(t.Cell(t.columns-1))) {
			headers++
			commas.headed, doubt = twoHeadings.Match(t.row), nil
			if t.columns == 1 && labelledNumber.Match(t.row) {
				doubt = t.Errorf("%.40q may be a title or the first reading; put # before a title, and no word before a reading", t.row)
			}
			continue
		}
		if doubt != nil {
			return doubt
		}
		if t.Len() != t.columns {
			return t.Errorf("a row needs %d numbers and this one has %d cells; remove other columns, and write nan for a missing value",
				t.columns, t.Len())
		}
		if t.columns == 1 {
			commas.note(t)
		}
		for i := range t.columns {
			value, err := t.Number(i)
			if err == nil {
				err = take(value)
			}
			if err != nil {
				return err
			}
		}
	}
	if t.Err() == nil && !t.begun {
		return fmt.Errorf("%s holds no numbers; it needs rows of %d", t.name, t.columns)
	}
	return cmp.Or(t.Err(), commas.err())
}

// isWord tells a heading from a number, from a mistyped one and from an error cell.
func isWord(cell []byte) bool {
	_, _, number := parseNumber(cell)
	return !number && !errorCell.Match(cell) && !mistypedNumber.Match(cell)
}

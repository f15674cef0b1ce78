package textfile

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"os"
	"unicode"
)

const (
	maxLineBytes = 64 << 10
	blanks       = ' ' // as a separator, any run of white space
)

// Table streams the rows of a table. It passes over comments and empty rows, and finds each row's
// separator by itself, since a program may have appended to what a spreadsheet saved.
type Table struct {
	name    string
	file    io.Closer
	lines   *bufio.Scanner
	columns int
	line    int
	cut     bool
	err     error

	row       []byte
	begun     bool // a number has been read
	empty     int  // the line of the first empty row since then
	hole      int  // the same, once another row has followed
	cells     [][]byte
	separator byte
	mark      byte // the decimal mark seen since the separator last changed
	markLine  int
}

// OpenTable opens a table, which may be gzipped. columns is how many numbers a row should hold, or 0 when a
// header says so; it decides whether "1,5" is one number or two.
func OpenTable(path string, columns int) (*Table, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	in := bufio.NewReader(f)
	var text io.Reader = in
	if magic, _ := in.Peek(2); string(magic) == "\x1f\x8b" {
		if text, err = gzip.NewReader(in); err != nil {
			f.Close()
			return nil, fmt.Errorf("%s: %w", path, err)
		}
	}
	t := newTable(path, text, columns)
	t.file = f
	return t, nil
}

func newTable(name string, r io.Reader, columns int) *Table {
	t := &Table{name: name, columns: columns, lines: bufio.NewScanner(decode(r))}
	t.lines.Buffer(make([]byte, maxLineBytes), maxLineBytes)
	t.lines.Split(t.splitLine)
	return t
}

// Close closes the file.
func (t *Table) Close() error { return t.file.Close() }

func (t *Table) splitLine(data []byte, atEOF bool) (int, []byte, error) {
	end := bytes.IndexByte(data, '\n')
	if end < 0 {
		end = len(data)
	}
	if cr := bytes.IndexByte(data[:end], '\r'); cr >= 0 && cr < end-1 {
		end = cr
	}
	switch {
	case end < len(data):
		return end + 1, data[:end], nil
	case atEOF && end > 0:
		t.cut = data[end-1] != '\r'
		return end, data, nil
	}
	return 0, nil, nil
}

// Next moves to the next row. After it returns false, Err says whether the table ended well.
func (t *Table) Next() bool {
	for t.lines.Scan() {
		t.line++
		// A power cut can leave zeros where the last rows should be.
		row := bytes.Trim(t.lines.Bytes(), "\x00\r \ufeff"+dosEOF)
		if bytes.IndexByte(row, 0) >= 0 && t.line == 1 {
			t.err = errBinary(t.name)
			return false
		}
		t.row = t.withoutComment(row)
		if t.split(t.row) {
			t.hole = t.empty
			return true
		}
		if t.begun && t.empty == 0 && len(t.row) == len(row) {
			t.empty = t.line
		}
	}
	t.err = t.lines.Err()
	if errors.Is(t.err, bufio.ErrTooLong) {
		t.line++
		t.err = t.Errorf("longer than %d bytes; check that it is the right file", maxLineBytes)
	} else if t.err != nil {
		t.err = fmt.Errorf("cannot read %s: %w", t.name, t.err)
	}
	return false
}

// withoutComment leaves a spreadsheet's error cell in place, though it begins as a comment does.
func (t *Table) withoutComment(row []byte) []byte {
	start := bytes.TrimLeft(row, "\"\t")
	for _, mark := range []string{"#", "%", "//", "sep="} {
		if bytes.HasPrefix(start, []byte(mark)) && !t.startsWithError(start) {
			return nil
		}
	}
	row, _, _ = bytes.Cut(row, []byte(" # "))
	return row
}

// split cuts a row into cells, and reports whether any holds something.
func (t *Table) split(row []byte) bool {
	if len(row) == 0 {
		return false
	}
	if separator := t.separatorOf(row); separator != t.separator {
		t.separator, t.mark = separator, 0
	}
	t.cells = t.cells[:0]
	if t.separator == blanks {
		for cell := range bytes.FieldsSeq(row) {
			t.cells = append(t.cells, bare(cell))
		}
	} else {
		start, quoted := 0, false
		for i, c := range row {
			if c == '"' {
				quoted = !quoted
			} else if c == t.separator && !quoted {
				t.cells = append(t.cells, bare(row[start:i]))
				start = i + 1
			}
		}
		t.cells = append(t.cells, bare(row[start:]))
	}
	for len(t.cells) > 0 && len(t.cells[len(t.cells)-1]) == 0 {
		t.cells = t.cells[:len(t.cells)-1]
	}
	return len(t.cells) > 0
}

func (t *Table) separatorOf(row []byte) byte {
	for _, separator := range []byte(";\t|") {
		if bytes.IndexByte(row, separator) >= 0 {
			return separator
		}
	}
	if bytes.IndexByte(row, ',') < 0 {
		return blanks
	}
	if t.columns == 0 {
		return ','
	}
	fields := 0
	for field := range bytes.FieldsSeq(row) {
		if field[0] == ',' || field[len(field)-1] == ',' {
			return ','
		}
		fields++
	}
	if fields == t.columns {
		return blanks
	}
	return ','
}

// bare strips white space and quotes.
func bare(cell []byte) []byte {
	plain := func(c byte) bool { return c > '\'' && c < 0x80 }
	if len(cell) == 0 || plain(cell[0]) && plain(cell[len(cell)-1]) {
		return cell
	}
	return bytes.TrimFunc(cell, func(r rune) bool { return unicode.IsSpace(r) || r == '"' || r == '\'' })
}

// Err returns the error that ended Next, if any.
func (t *Table) Err() error { return t.err }

// Len returns the number of cells in the row, without empty ones at its end.
func (t *Table) Len() int { return len(t.cells) }

// Cell returns cell i, which is empty beyond the row's end and valid until Next.
func (t *Table) Cell(i int) []byte {
	if i < 0 || i >= len(t.cells) {
		return nil
	}
	return t.cells[i]
}

// Unterminated reports whether the row is the file's last and has no line end, so may have been cut off.
func (t *Table) Unterminated() bool { return t.cut }

// Hole returns the line of the first empty row between numbers, which may stand for a missing one, or 0.
func (t *Table) Hole() int { return t.hole }

// Errorf returns an error that names the file and the row's line.
func (t *Table) Errorf(format string, args ...any) error {
	return fmt.Errorf("%s line %d: %w", t.name, t.line, fmt.Errorf(format, args...))
}

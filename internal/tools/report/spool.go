package report

import (
	"cmp"
	"fmt"
	"iter"
	"os"
	"sort"
	"unsafe"
)

// A page is 256 kB. The first million rows stay in memory, so twelve days of log need no temporary file.
const (
	pageRows     = 8192
	residentRows = 1 << 20
	rowBytes     = int(unsafe.Sizeof(row{}))
)

// spool holds rows in pages, in memory at first and then in a temporary file. So an input is parsed once,
// and may be a pipe or a log that is still growing.
type spool struct {
	inMemory int // how many more rows may stay there
	filling  []row
	file     *os.File
	size     int64
	err      error // the first failure, after which rows from the file mean nothing
}

// page is some consecutive rows of one input.
type page struct {
	first, length int   // in its series
	rows          []row // nil if they are in the file
	offset        int64 // in the file
}

func bytesOf(rows []row) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(rows))), len(rows)*rowBytes)
}

// store keeps a copy of rows.
func (s *spool) store(rows []row) page {
	if len(rows) <= s.inMemory {
		s.inMemory -= len(rows)
		return page{length: len(rows), rows: append([]row(nil), rows...)}
	}
	if s.file == nil && s.err == nil {
		s.create()
	}
	p := page{length: len(rows), offset: s.size}
	s.size += int64(len(rows) * rowBytes)
	s.write(p, rows)
	return p
}

// create prefers /var/tmp, since /tmp is often memory.
func (s *spool) create() {
	file, err := os.CreateTemp(cmp.Or(os.Getenv("TMPDIR"), "/var/tmp"), "clockctl-report-")
	if err != nil {
		file, err = os.CreateTemp("", "clockctl-report-")
	}
	s.fail(err)
	if err == nil {
		s.file = file
		_ = os.Remove(file.Name()) // so that Ctrl-C leaves nothing; on Windows it must wait for close
	}
}

func (s *spool) write(p page, rows []row) {
	if p.rows == nil && s.err == nil {
		_, err := s.file.WriteAt(bytesOf(rows), p.offset)
		s.fail(err)
	}
}

// read returns the page's rows, in buffer unless they are in memory.
func (s *spool) read(p page, buffer *[pageRows]row) []row {
	if p.rows != nil {
		return p.rows
	}
	if s.err == nil {
		_, err := s.file.ReadAt(bytesOf(buffer[:p.length]), p.offset)
		s.fail(err)
	}
	return buffer[:p.length]
}

func (s *spool) fail(err error) {
	if err != nil && s.err == nil {
		s.err = fmt.Errorf("so long an input needs a temporary file of %d bytes a row: %w; set TMPDIR to a folder with room", rowBytes, err)
	}
}

func (s *spool) close() {
	if s.file != nil {
		_ = s.file.Close() // nothing in it is wanted
		_ = os.Remove(s.file.Name())
	}
}

// series is a sequence of rows in a spool. It is quick to read in order, or nearly so.
type series struct {
	*spool
	pages  []page
	length int
	recent [2]loaded // an even page and an odd one, so that both sides of a boundary are at hand
}

type loaded struct {
	first  int
	rows   []row
	buffer *[pageRows]row
}

// add appends a row. One series of a spool is filled at a time, and flush ends that.
func (s *series) add(r row) error {
	s.filling = append(s.filling, r)
	s.length++
	if len(s.filling) == pageRows {
		return s.flush()
	}
	return nil
}

func (s *series) flush() error {
	if len(s.filling) > 0 {
		p := s.store(s.filling)
		p.first = s.length - p.length
		s.pages, s.filling = append(s.pages, p), s.filling[:0]
	}
	return s.err
}

// join appends the rows of another series of the same spool.
func (s *series) join(other *series) {
	for _, p := range other.pages {
		p.first = s.length
		s.pages, s.length = append(s.pages, p), s.length+p.length
	}
}

func (s *series) at(i int) row {
	for k := range s.recent {
		if l := &s.recent[k]; i >= l.first && i < l.first+len(l.rows) {
			return l.rows[i-l.first]
		}
	}
	l := s.load(sort.Search(len(s.pages), func(n int) bool { return s.pages[n].first > i }) - 1)
	return l.rows[i-l.first]
}

func (s *series) load(n int) *loaded {
	l, p := &s.recent[n%2], s.pages[n]
	if l.buffer == nil && p.rows == nil {
		l.buffer = new([pageRows]row)
	}
	l.first, l.rows = p.first, s.read(p, l.buffer)
	return l
}

func (s *series) all() iter.Seq2[int, row] {
	return func(yield func(int, row) bool) {
		for i := 0; i < s.length && yield(i, s.at(i)); {
			i++
		}
	}
}

// index returns the first row that fits, or -1.
func (s *series) index(fits func(row) bool) int {
	for i, r := range s.all() {
		if fits(r) {
			return i
		}
	}
	return -1
}

// update lets change alter each row, in order.
func (s *series) update(change func(i int, r *row)) {
	for n, p := range s.pages {
		rows := s.load(n).rows
		for i := range rows {
			change(p.first+i, &rows[i])
		}
		s.write(p, rows)
	}
}

// excerpt is the rows of a series from one on.
type excerpt struct {
	of           *series
	from, length int
}

func (s *series) whole() excerpt { return excerpt{s, 0, s.length} }

func (e excerpt) at(i int) row { return e.of.at(e.from + i) }

// Package textfile reads text as people, Windows and spreadsheets save it: with or without a byte-order
// mark, as UTF-8, UTF-16 or UTF-32, and with any kind of line end.
package textfile

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"os"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

var lineEnds = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n")

// Read returns the file's text as UTF-8 with LF line ends. It refuses more than limit bytes of text, a
// binary file, and a legacy code page, which cannot be told from its neighbours.
func Read(path string, limit int64) (string, error) {
	f, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer f.Close()

	data, err := io.ReadAll(io.LimitReader(decode(f), limit+1))
	if err != nil {
		return "", err
	}
	if int64(len(data)) > limit {
		return "", fmt.Errorf("%s is larger than the limit of %d bytes; check that it is the right file", path, limit)
	}
	if bytes.IndexByte(data, 0) >= 0 {
		return "", errBinary(path)
	}
	text := lineEnds.Replace(strings.TrimSuffix(string(data), dosEOF))
	for i, line := range strings.Split(text, "\n") {
		if !utf8.ValidString(line) {
			return "", fmt.Errorf("%s line %d is not UTF-8; save the file as UTF-8", path, i+1)
		}
	}
	return text, nil
}

// dosEOF is what `copy` on Windows appends when it joins text files.
const dosEOF = "\x1a"

func errBinary(path string) error {
	return fmt.Errorf("%s is not a text file; save it as plain text or CSV", path)
}

// decode turns r into UTF-8 without a byte-order mark.
func decode(r io.Reader) io.Reader {
	in := bufio.NewReader(r)
	head, _ := in.Peek(4) // a short file has a short head, and an error comes again at the next read
	starts := func(mark string) bool { return bytes.HasPrefix(head, []byte(mark)) }
	// Unmarked UTF-16 shows in the zero half of its first two ASCII characters.
	unmarked := func(zero int) bool {
		return len(head) == 4 && head[zero] == 0 && head[zero+2] == 0 && head[1-zero] != 0
	}
	switch {
	case starts("\xff\xfe\x00\x00"), starts("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.LittleEndian, utf32.ExpectBOM).NewDecoder().Reader(in)
	case starts("\xff\xfe"), starts("\xfe\xff"), unmarked(1):
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewDecoder().Reader(in)
	case unmarked(0):
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewDecoder().Reader(in)
	case starts("\xef\xbb\xbf"):
		_, _ = in.Discard(3) // already buffered
	}
	return in
}

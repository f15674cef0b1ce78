package textfile

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

func save(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file.txt")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestEveryEncodingAndLineEndReadsAlike(t *testing.T) {
	const text = "# Büro ♪\n1.5 2\n3 -4e-3\n"
	for name, e := range map[string]encoding.Encoding{
		"UTF-8":             unicode.UTF8,
		"UTF-8 marked":      unicode.UTF8BOM,
		"UTF-16LE":          unicode.UTF16(unicode.LittleEndian, unicode.UseBOM),
		"UTF-16BE":          unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		"UTF-16LE unmarked": unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
		"UTF-16BE unmarked": unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
		"UTF-32LE":          utf32.UTF32(utf32.LittleEndian, utf32.UseBOM),
		"UTF-32BE":          utf32.UTF32(utf32.BigEndian, utf32.UseBOM),
	} {
		for _, end := range []string{"\n", "\r\n", "\r", "\r\r\n"} {
			encoded, err := e.NewEncoder().String(strings.ReplaceAll(text, "\n", end) + dosEOF)
			if err != nil {
				t.Fatal(err)
			}
			path := save(t, encoded)
			if got, err := Read(path, 100); got != text {
				t.Errorf("%s, %q: Read gave %q, %v", name, end, got, err)
			}
			if got, err := values(path, 2); !slices.Equal(got, []float64{1.5, 2, 3, -4e-3}) {
				t.Errorf("%s, %q: Values gave %v, %v", name, end, got, err)
			}
		}
	}
}

func TestReadRefuses(t *testing.T) {
	for text, want := range map[string]string{
		strings.Repeat("x", 21): "limit of 20 bytes",
		"PK\x03\x04\x14\x00":    "not a text file",
		"a\nB\xfcro\n":          "line 2 is not UTF-8",
	} {
		if _, err := Read(save(t, text), 20); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func TestTablesAsPeopleSaveThem(t *testing.T) {
	want := [][]float64{{1234.5, -2}, {0.25, 3}}
	for _, text := range []string{
		"1234.5,-2\n0.25,3",
		"1234.5, -2\n\n,\n .25 , +3 ,\n",
		"sep=;\ntime;delay\n1234,5;-2\n;\n0,25;3\n",
		"1234,5\t-2\n0,25\t3\n",
		"1234,5 -2\n0,25   3\n",
		"\"1234,5\",\"-2\"\n\"0,25\",\"3\"\n",
		"1.234,5;\u22122\n2,5E-01;3\n",
		"\"1,234.5\",-2\n0.25,3\n",
		"1\u202f234,5;-2\n0,25;3\n",
		"My trace\n% Octave\n// C\n1234.5|-2 # first\n0.25|3\n\x00\x00\x00",
		"1234,5;-2\n0.25,3\n", // a program has appended to what a spreadsheet saved
	} {
		if got, err := Columns(save(t, text), 2); !slices.EqualFunc(got, want, slices.Equal) {
			t.Errorf("%q: got %v, %v", text, got, err)
		}
	}
}

func TestOneColumnTakesDecimalCommasAndGaps(t *testing.T) {
	got, err := values(save(t, "phase\n1,5\nNaN\n#N/A\n2\n"), 1)
	if fmt.Sprint(got) != "[1.5 NaN NaN 2]" {
		t.Errorf("got %v, %v", got, err)
	}
}

func TestBadTablesNameTheLine(t *testing.T) {
	for text, want := range map[string]string{
		"1;2\n3\n":                 "line 2: a row needs 2 numbers",
		"1;2\n3;x\n":               `line 2: "x" is not a number`,
		"1x;2\n3;4\n":              `line 1: "1x" is not a number`,
		"1;inf\n":                  `line 1: "inf" is not a number`,
		"1.5;2\n1,234;2\n":         "line 2: \"1,234\" has ',' where line 1 has '.'",
		"1,5,2,5\n":                "line 1: a row needs 2 numbers",
		"time;delay\n":             "holds no numbers",
		"PK\x03\x04\x14\x00\x06":   "not a text file",
		"\x1f\x8bnot gzip at all":  "gzip",
		strings.Repeat("1", 70000): "line 1: longer than",
	} {
		if _, err := Columns(save(t, text), 2); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.30q: got %v, want %q", text, err, want)
		}
	}
}

func TestGzip(t *testing.T) {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	fmt.Fprint(w, "1\n2\n")
	w.Close()
	if got, err := values(save(t, packed.String()), 1); !slices.Equal(got, []float64{1, 2}) {
		t.Errorf("got %v, %v", got, err)
	}
	if got, err := values(save(t, packed.String()[:packed.Len()-6]), 1); err == nil {
		t.Errorf("a cut archive gave %v", got)
	}
}

func TestOnlyARowWithoutALineEndIsUnterminated(t *testing.T) {
	table := newTable("t", iotest.OneByteReader(strings.NewReader("1\r\n2\r\n3")), 1)
	var got []string
	for table.Next() {
		got = append(got, fmt.Sprint(table.Errorf("%v", table.Unterminated())))
	}
	if want := []string{"t line 1: false", "t line 2: false", "t line 3: true"}; !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

func TestRandomNumbersSurviveEveryDialect(t *testing.T) {
	for seed := range uint64(200) {
		random := rand.New(rand.NewPCG(seed, 0))
		columns := 1 + random.IntN(4)
		separator, mark := []string{",", ";", "\t", " "}[random.IntN(4)], "."
		if separator != "," && random.IntN(2) == 0 {
			mark = ","
		}
		var want []float64
		var text string
		for range 10 {
			cells := make([]string, columns)
			for i := range cells {
				value := random.NormFloat64() * math.Pow10(random.IntN(20)-10)
				want, cells[i] = append(want, value), strings.Replace(fmt.Sprint(value), ".", mark, 1)
			}
			text += strings.Join(cells, separator) + "\n"
		}
		if got, err := newTable("t", strings.NewReader(text), columns).values(); !slices.Equal(got, want) {
			t.Fatalf("seed %d: %v from\n%s", seed, err, text)
		}
	}
}

func FuzzValues(f *testing.F) {
	for _, seed := range []string{"1,2\n", "a;b\r\n1,5;\"2\"\r\n", "\xff\xfe1\x00\n\x00", "1 234,5\t-nan\r"} {
		f.Add(seed, uint8(1))
	}
	f.Fuzz(func(t *testing.T, text string, n uint8) {
		columns := int(n%4) + 1
		values, err := newTable("t", strings.NewReader(text), columns).values()
		if err != nil {
			return
		}
		if len(values) == 0 || len(values)%columns != 0 || slices.ContainsFunc(values, func(v float64) bool { return math.IsInf(v, 0) }) {
			t.Fatalf("%d columns gave %v", columns, values)
		}
		slowly, err := newTable("t", iotest.OneByteReader(strings.NewReader(text)), columns).values()
		if fmt.Sprint(slowly) != fmt.Sprint(values) {
			t.Fatalf("a byte at a time gave %v, %v; at once, %v", slowly, err, values)
		}
	})
}

func values(path string, n int) ([]float64, error) {
	rows, err := Columns(path, n)
	return slices.Concat(rows...), err
}

func TestAnErrorCellNamesItsLine(t *testing.T) {
	marked := []string{"#VALUE!", "#DIV/0!", "#REF!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#WERT!", "#¡VALOR!", "#ЗНАЧ!", `"#VALUE!"`, "#value!", "Err:502"}
	check := func(text string, columns int, line string) {
		t.Helper()
		if got, err := values(save(t, text), columns); err == nil || !strings.Contains(err.Error(), line) || !strings.Contains(err.Error(), "spreadsheet") {
			t.Errorf("%q: got %v, %v", text, got, err)
		}
	}
	for _, cell := range marked {
		check(cell+"\n1\n", 1, "line 1")
		check("time,delay\n"+cell+","+cell+"\n1,2\n", 2, "line 2")
	}
	for _, cell := range append(marked, "########", "#GETTING_DATA") {
		check("1\n"+cell+"\n3\n", 1, "line 2")
		for _, separator := range []string{",", ";", "\t", " "} {
			check("1"+separator+"2\n"+cell+separator+"3\n", 2, "line 2")
		}
	}
	const comments = "#####\n#PHASE\n1\n# VALUE!\n#\n#moved the cable\n#NV\n## Day 2\n2\n"
	if got, err := values(save(t, comments), 1); fmt.Sprint(got) != "[1 NaN 2]" {
		t.Errorf("got %v, %v", got, err)
	}
}

func TestADoubtfulColumnIsReadRightOrNamesItsLine(t *testing.T) {
	for text, want := range map[string]string{
		"1,48004\n2,48003\n3,48004\n":     `line 1: "1,48004" looks like two columns`,
		"# t, x\n0,1e-9\n10,3e-9\n":       `line 2: "0,1e-9" looks like two columns`,
		"input,hertz\n1,48004\n1,48003\n": `line 2: "1,48004" looks like two columns`,
		"1,480.5\n2,480.5\n":              `line 1: "1,480.5" looks like two columns`,
		"48003,9\n48004,1\n48003,8\n":     "[48003.9 48004.1 48003.8]",
		"Phase, s\n0,1\n0,2\n0,3\n":       "[0.1 0.2 0.3]",
		"\"1,5\"\n\"2,5\"\n":              "[1.5 2.5]",
		"hertz\nabout 1.5\n2.5\n":         "line 2",
		"inf\n2.5\n":                      "line 1",
		"１.５\n2.5\n":                      "line 1",
		"Firmware 1.2\nhertz\n2.5\n":      "[2.5]",
		"1,5;\n2,5;\n":                    "[1.5 2.5]",
	} {
		if got, err := values(save(t, text), 1); !strings.Contains(fmt.Sprint(got, err), want) {
			t.Errorf("%q: got %v, %v", text, got, err)
		}
	}
}

package eventlog

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
)

// A line is one event as zerolog encoded it: {"level":…,FIELDS,"message":…}. Its parts are JSON text, and
// the later ones begin with their comma.
type line struct {
	level, fields, message string

	time    time.Time
	repeats int // how many events it stands for, if it sums some up
}

// split cuts an event at its first comma and before its message. Within a string, the quotes of that
// name would be escaped.
func split(encoded []byte) line {
	l := line{time: time.Now().UTC()}
	rest := strings.TrimSuffix(string(encoded), "}\n")
	if at := strings.LastIndex(rest, `,"message":"`); at >= 0 {
		rest, l.message = rest[:at], rest[at:]
	}
	l.level, _, _ = strings.Cut(rest, ",")
	l.fields = rest[len(l.level):]
	return l
}

func (l line) isFault() bool { return l.level == `{"level":"warn"` || l.level == `{"level":"error"` }

func (l line) json() string {
	repeats := ""
	if l.repeats > 0 {
		repeats = `,"repeats":` + strconv.Itoa(l.repeats)
	}
	return l.level + l.time.Format(`,"time":"2006-01-02T15:04:05.000Z07:00"`) + l.fields + repeats + l.message + "}\n"
}

// Event is one entry of the log, for a person to read.
type Event struct {
	Time    time.Time      `json:"time"`
	Level   string         `json:"level"`
	Message string         `json:"message"`
	Check   string         `json:"check,omitempty"`   // what to check
	Repeats int            `json:"repeats,omitempty"` // how many events this one stands for
	Fields  map[string]any `json:"fields,omitempty"`
}

func (l line) event() Event {
	e, encoded := Event{Time: l.time, Repeats: l.repeats}, l.level+l.fields+l.message+"}"
	decoder := json.NewDecoder(strings.NewReader(encoded))
	decoder.UseNumber()
	if err := decoder.Decode(&e.Fields); err != nil {
		e.Fields = map[string]any{"text": encoded}
	}
	for name, to := range map[string]*string{"level": &e.Level, "message": &e.Message, "check": &e.Check} {
		*to, _ = e.Fields[name].(string)
		delete(e.Fields, name)
	}
	return e
}

func (l line) text() string {
	e := l.event()
	text := fmt.Sprintf("%s %-5s %s", e.Time.Local().Format(time.TimeOnly), e.Level, e.Message)
	for _, name := range slices.Sorted(maps.Keys(e.Fields)) {
		value := fmt.Sprint(e.Fields[name])
		if value == "" || strings.ContainsAny(value, " =\"") {
			value = strconv.Quote(value)
		}
		text += " " + name + "=" + value
	}
	if e.Repeats > 0 {
		text += fmt.Sprintf(" (%d more)", e.Repeats)
	}
	if e.Check != "" {
		text += ". Check: " + e.Check
	}
	return Printable(text) + "\n"
}

// Printable replaces whatever could steer a terminal or start a new line.
func Printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsGraphic(r) {
			return r
		}
		return unicode.ReplacementChar
	}, text)
}

package check

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"clocklink/internal/monitor/eventlog"
)

// result is how a step went. Failed and busy make the exit status 1.
type result string

const (
	passed  result = "ok"
	warned  result = "warning" // the program would run
	failed  result = "failed"
	busy    result = "busy" // another program has it, and was left alone
	skipped result = "skipped"
)

// line is the outcome of one step.
type line struct {
	Step   string `json:"step"`
	Result result `json:"result"`
	Found  string `json:"found"`
	Fix    string `json:"fix,omitempty"`
}

func say(r result, format string, values ...any) line {
	return line{Result: r, Found: fmt.Sprintf(format, values...)}
}

func (l line) fix(format string, values ...any) line {
	l.Fix = fmt.Sprintf(format, values...)
	return l
}

// explained makes a line of one of the programs' own messages, which end in what to do.
func explained(r result, message string) line {
	for _, mark := range []string{"; check: ", "; check "} {
		if found, fix, ok := strings.Cut(message, mark); ok {
			return line{Result: r, Found: found, Fix: "check " + fix}
		}
	}
	if at := strings.LastIndex(message, ": "); at >= 0 {
		verb, _, _ := strings.Cut(message[at+2:], " ")
		if slices.Contains(strings.Fields("add check choose copy give join leave name stop use widen"), verb) {
			return line{Result: r, Found: message[:at], Fix: message[at+2:]}
		}
	}
	return line{Result: r, Found: message}
}

const reportVersion = 1

type report struct {
	Version     int    `json:"version"`
	Program     string `json:"program"`
	OK          bool   `json:"ok"`
	Interrupted bool   `json:"interrupted"`
	Steps       []line `json:"steps"`
	// BufferSeconds is the suggested buffer, or nil if the path was not measured.
	BufferSeconds *float64 `json:"buffer_seconds"`
}

func (r *report) add(step string, l line) {
	l.Step = step
	r.Steps = append(r.Steps, l)
}

// err sums up what is wrong.
func (r *report) err() error {
	var wrong []string
	for _, l := range r.Steps {
		if l.Result == failed || l.Result == busy {
			wrong = append(wrong, l.Step)
		}
	}
	switch {
	case r.Interrupted:
		return errors.New("the check was interrupted")
	case len(wrong) > 0:
		return fmt.Errorf("not ready: see %s", strings.Join(wrong, ", "))
	}
	return nil
}

func (r *report) print(w io.Writer, asJSON bool) error {
	r.OK = r.err() == nil
	if asJSON {
		encoder := json.NewEncoder(w)
		encoder.SetIndent("", "  ")
		return encoder.Encode(r)
	}
	var b strings.Builder
	for _, l := range r.Steps {
		shown := string(l.Result)
		if l.Result == failed || l.Result == busy {
			shown = strings.ToUpper(shown)
		}
		fmt.Fprintf(&b, "%-8s %-10s %s\n", shown, l.Step, eventlog.Printable(l.Found))
		if l.Fix != "" {
			fmt.Fprintf(&b, "%-19s fix: %s\n", "", eventlog.Printable(l.Fix))
		}
	}
	_, err := io.WriteString(w, b.String())
	return err
}

package bench

import (
	"encoding/json"
	"fmt"
	"io"
	"math"
	"net/http"
	"strconv"
	"strings"
	"time"
)

// Fields is a flattened JSON object, with keys such as "state", "playback.lost" and "slaves.0.name". A
// null is a key whose value is nil. The bench reads what a user's script would, not the programs' types.
type Fields map[string]any

// Number returns a field, or NaN if it is missing or no number. Every comparison with NaN is false.
func (f Fields) Number(key string) float64 {
	if number, ok := f[key].(float64); ok {
		return number
	}
	return math.NaN()
}

// Parse returns the fields of a JSON object, or nil if the text is none.
func Parse(text string) Fields {
	var object map[string]any
	if json.Unmarshal([]byte(text), &object) != nil {
		return nil
	}
	f := Fields{}
	f.add("", object)
	return f
}

func (f Fields) add(prefix string, value any) {
	switch value := value.(type) {
	case map[string]any:
		for key, member := range value {
			f.add(prefix+key+".", member)
		}
	case []any:
		for i, member := range value {
			f.add(fmt.Sprint(prefix, i, "."), member)
		}
	default:
		f[strings.TrimSuffix(prefix, ".")] = value
	}
}

// Log returns the entries of the JSON log so far that have that field, such as "message" or "check".
func (p *Program) Log(key string) (entries []Fields) {
	for line := range strings.Lines(p.Stderr()) {
		if entry := Parse(line); entry[key] != nil {
			entries = append(entries, entry)
		}
	}
	return entries
}

var client = http.Client{Timeout: 10 * time.Second, Transport: &http.Transport{DisableKeepAlives: true}}

// fetch reports whether the program serves that path by now. Its log gives the address, at level info.
func (p *Program) fetch(path string) (body string, ok bool) {
	served := p.Log("url")
	if len(served) < p.starts || p.ended() {
		return "", false
	}
	response, err := client.Get(fmt.Sprint(served[len(served)-1]["url"], path))
	if err != nil {
		return "", false
	}
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	return string(text), err == nil && response.StatusCode == http.StatusOK
}

func (p *Program) get(path string) (body string) {
	p.bench.t.Helper()
	p.bench.Await(p.name()+" to serve /"+path, func() (ok bool) {
		body, ok = p.fetch(path)
		return ok
	})
	return body
}

// Started waits until the program serves its status or has ended, and reports whether it is running.
func (p *Program) Started() bool {
	p.bench.t.Helper()
	p.mayEnd = true
	p.bench.Await(p.name()+" to start", func() bool {
		_, ok := p.fetch("status")
		return ok || p.ended()
	})
	p.mayEnd = p.ended()
	return !p.mayEnd
}

// Status returns /status, once the program is running.
func (p *Program) Status() Fields {
	p.bench.t.Helper()
	return Parse(p.get("status"))
}

// AwaitStatus waits until a field of /status has that value, and returns that status. A number is a float64.
func (p *Program) AwaitStatus(key string, value any) (status Fields) {
	p.bench.t.Helper()
	p.bench.Await(fmt.Sprint(p.name(), "'s ", key, " to be ", value), func() bool {
		status = p.Status()
		got, ok := status[key]
		return ok && got == value
	})
	return status
}

// Metrics returns /metrics, with keys such as `clocklink_state{state="locked"}`.
func (p *Program) Metrics() Fields {
	p.bench.t.Helper()
	f := Fields{}
	for line := range strings.Lines(p.get("metrics")) {
		if cut := strings.LastIndexByte(line, ' '); cut > 0 && line[0] != '#' {
			value, err := strconv.ParseFloat(strings.TrimSpace(line[cut:]), 64)
			p.bench.must(err)
			f[line[:cut]] = value
		}
	}
	return f
}

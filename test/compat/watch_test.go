//go:build linux

package compat

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
)

// entries returns the JSON log so far.
func (p *process) entries() (all []any) {
	p.t.Helper()
	for line := range strings.Lines(p.log()) {
		if strings.HasPrefix(line, "{") && strings.HasSuffix(line, "\n") {
			all = append(all, decode(p.t, []byte(line)))
		}
	}
	return all
}

// logs waits for an entry that has these fields.
func (p *process) logs(want string) {
	p.t.Helper()
	eventually(p.t, func() error {
		if !slices.ContainsFunc(p.entries(), func(e any) bool { return holds(p.t, e, want) == nil }) {
			return fmt.Errorf("no entry of the log has %s", want)
		}
		return nil
	})
}

// url waits for the log to name the status page.
func (p *process) url() (url string) {
	p.t.Helper()
	eventually(p.t, func() error {
		select {
		case <-p.ended:
			p.t.Fatalf("%v has ended: %s", p.cmd.Args, p.log())
		default:
		}
		for _, e := range p.entries() {
			if text, ok := e.(map[string]any)["url"].(string); ok {
				url = strings.TrimSuffix(text, "/")
				return nil
			}
		}
		return errors.New("the log has no entry with a url")
	})
	return url
}

type answer struct {
	code        int
	contentType string
	body        []byte
}

func (p *process) get(path string) answer {
	p.t.Helper()
	client := http.Client{Timeout: patience, Transport: &http.Transport{DisableKeepAlives: true}}
	response, err := client.Get(p.url() + path)
	must(p.t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	must(p.t, err)
	return answer{response.StatusCode, response.Header.Get("Content-Type"), body}
}

func (p *process) getJSON(path string) any {
	p.t.Helper()
	return decode(p.t, p.get(path).body)
}

// shows waits for /status to have these fields.
func (p *process) shows(want string, args ...any) {
	p.t.Helper()
	eventually(p.t, func() error { return p.statusHolds(fmt.Sprintf(want, args...)) })
}

func (p *process) statusHolds(want string) error {
	p.t.Helper()
	a := p.get("/status")
	if a.code != http.StatusOK {
		return fmt.Errorf("/status answers %d: %s", a.code, a.body)
	}
	return holds(p.t, decode(p.t, a.body), want)
}

// ready waits until the program has opened its card and its sockets.
func (p *process) ready() *process {
	p.t.Helper()
	p.shows(`{"format": 1}`)
	return p
}

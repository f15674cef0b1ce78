// Package web serves a program's state, read-only: a page, JSON, a health check and Prometheus metrics.
package web

import (
	"embed"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	stdlog "log"
	"net"
	"net/http"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/rs/zerolog"
	"golang.org/x/net/netutil"

	"clocklink/internal/monitor/eventlog"
	"clocklink/internal/monitor/version"
	"clocklink/internal/system/setting"
)

const (
	statusFormat   = 1
	maxConnections = 64
	// However many clients poll, a costly answer is made this seldom.
	cacheFor = 500 * time.Millisecond
	jsonType = "application/json"
)

//go:embed page
var page embed.FS

// Serve listens at address, where a bare port means loopback. The server's Addr is the host and port that it got.
func Serve(address string, board *Board, events func() []eventlog.Event, log zerolog.Logger) (*http.Server, error) {
	if _, err := strconv.Atoi(address); err == nil {
		address = "127.0.0.1:" + address
	}
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return nil, fmt.Errorf("%v: %w; give a free port, such as 8080 for this machine alone or :8080 for all", setting.HTTP, err)
	}
	s := &http.Server{
		Addr:           listener.Addr().String(),
		Handler:        handler(board, events),
		ReadTimeout:    5 * time.Second,
		WriteTimeout:   10 * time.Second,
		IdleTimeout:    20 * time.Second,
		MaxHeaderBytes: 16 << 10,
		ErrorLog:       stdlog.New(errorLog{log}, "", 0),
	}
	go func() {
		if err := s.Serve(netutil.LimitListener(listener, maxConnections)); !errors.Is(err, http.ErrServerClosed) {
			s.ErrorLog.Print(err)
		}
	}()
	return s, nil
}

type errorLog struct{ log zerolog.Logger }

func (e errorLog) Write(p []byte) (int, error) {
	e.log.Warn().Str("error", strings.TrimSpace(string(p))).Str("check", "the limit on open files, and what polls "+setting.HTTP.String()).
		Msg("The web server has a fault")
	return len(p), nil
}

func handler(board *Board, events func() []eventlog.Event) http.Handler {
	mux := http.NewServeMux()
	files, _ := fs.Sub(page, "page") // fails only for a malformed name
	mux.Handle("GET /", http.FileServerFS(files))
	mux.Handle("GET /metrics", cached("text/plain; version=0.0.4; charset=utf-8", newMetrics(board)))
	mux.Handle("GET /events", cached(jsonType, func() ([]byte, error) { return json.Marshal(events()) }))
	for name := range board.spans {
		mux.Handle("GET /history/"+name, cached(jsonType, func() ([]byte, error) { return json.Marshal(board.history(name)) }))
	}
	mux.HandleFunc("GET /status", board.serveStatus)
	mux.HandleFunc("GET /healthz", board.serveHealth)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		h := w.Header()
		h.Set("Cache-Control", "no-store")
		h.Set("Content-Security-Policy", "default-src 'self'; img-src data:")
		h.Set("X-Content-Type-Options", "nosniff")
		if switches := board.switches.Load(); switches != nil {
			h.Add("Content-Security-Policy", "frame-ancestors 'none'") // or another site could steer a click
			if strings.HasPrefix(r.URL.Path, "/switches/") {
				(*switches).ServeHTTP(w, r)
				return
			}
		}
		mux.ServeHTTP(w, r)
	})
}

func (b *Board) serveStatus(w http.ResponseWriter, r *http.Request) {
	if r.URL.Query().Has("levels") {
		b.askLevels()
	}
	view, ok := b.Latest()
	if !ok {
		http.Error(w, "starting", http.StatusServiceUnavailable)
		return
	}
	body, err := marshal(struct {
		Format   int    `json:"format"`
		Version  string `json:"version"`
		Banner   Banner `json:"banner"`
		Switches bool   `json:"switches,omitempty"`
		View
	}{statusFormat, version.String(), view.banner(), b.switches.Load() != nil, view})
	reply(w, jsonType, body, err)
}

func (b *Board) serveHealth(w http.ResponseWriter, _ *http.Request) {
	switch view, ok := b.Latest(); {
	case !ok:
		http.Error(w, "starting", http.StatusServiceUnavailable)
	case view.Stale:
		http.Error(w, "stale: the control loop has stalled", http.StatusServiceUnavailable)
	case view.State == "fault":
		http.Error(w, "fault: "+view.Fault, http.StatusServiceUnavailable)
	default:
		reply(w, "text/plain; charset=utf-8", []byte("ok: "+view.State+"\n"), nil)
	}
}

func reply(w http.ResponseWriter, contentType string, body []byte, err error) {
	if err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
		return
	}
	w.Header().Set("Content-Type", contentType)
	w.Header().Set("Content-Length", strconv.Itoa(len(body)))
	_, _ = w.Write(body) // fails when the client has gone
}

func cached(contentType string, render func() ([]byte, error)) http.HandlerFunc {
	var (
		mu   sync.Mutex
		made time.Time
		body []byte
		err  error
	)
	return func(w http.ResponseWriter, _ *http.Request) {
		mu.Lock()
		if time.Since(made) >= cacheFor {
			body, err = render()
			made = time.Now()
		}
		body, err := body, err // a slow client must not hold the lock
		mu.Unlock()
		reply(w, contentType, body, err)
	}
}

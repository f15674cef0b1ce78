package demo

import (
	"context"
	"encoding/json"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"clocklink/wordclock"
)

// A warmed crystal runs faster by warmBy, which it approaches with the time constant warmsIn.
const (
	warmBy  = 20e-6
	warmsIn = 15 * time.Second
)

// toggle is one switch on the page.
type toggle struct {
	Name   string `json:"name"`
	Label  string `json:"label"`
	Effect string `json:"effect"`
	On     bool   `json:"on"`
	state  *atomic.Bool
}

func toggles(cut, loaded, warm *atomic.Bool) []toggle {
	return []toggle{
		{Name: "cable", Label: "Pull the network cable", Effect: "The sound stops, and the frequency is held.", state: cut},
		{Name: "load", Label: "Load the network", Effect: "Packets queue, and a few are lost.", state: loaded},
		{Name: "warm", Label: "Warm the master's crystal", Effect: "It gains 20 ppm, and the generator follows.", state: warm},
	}
}

// serveSwitches answers GET /switches/ and POST /switches/NAME/on or off, each with the list of them.
//
// No other site's page may throw one. The browser tells where a request comes from; and a site that points its own
// name at this machine, to pass for the same origin, is known by that name.
func serveSwitches(all []toggle) http.Handler {
	list := func(w http.ResponseWriter, _ *http.Request) {
		now := slices.Clone(all)
		for i := range now {
			now[i].On = now[i].state.Load()
		}
		w.Header().Set("Content-Type", "application/json")
		_ = json.NewEncoder(w).Encode(now) // fails when the client has gone
	}
	mux := http.NewServeMux()
	mux.HandleFunc("GET /switches/{$}", list)
	for _, t := range all {
		for position, on := range map[string]bool{"on": true, "off": false} {
			mux.HandleFunc("POST /switches/"+t.Name+"/"+position, func(w http.ResponseWriter, r *http.Request) {
				if !isAddress(r.Host) {
					http.Error(w, "To use the switches, open this page by its IP address, or as localhost.", http.StatusForbidden)
					return
				}
				t.state.Store(on)
				list(w, r)
			})
		}
	}
	return http.NewCrossOriginProtection().Handler(mux)
}

// isAddress reports whether a request's host is one that no name server has a say in.
func isAddress(host string) bool {
	name := (&url.URL{Host: host}).Hostname()
	_, err := netip.ParseAddr(name)
	return err == nil || strings.EqualFold(name, "localhost")
}

// followWarmth moves a card's rate as its crystal warms and cools, until the context ends.
func followWarmth(ctx context.Context, card *virtualCard, cold wordclock.Hertz, warm *atomic.Bool) {
	const step = 100 * time.Millisecond
	gain := 0.0
	for ticks := time.Tick(step); ctx.Err() == nil; <-ticks {
		target := 0.0
		if warm.Load() {
			target = warmBy
		}
		gain += (target - gain) * step.Seconds() / warmsIn.Seconds()
		card.setRate(cold * wordclock.Hertz(1+gain))
	}
}

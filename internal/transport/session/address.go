package session

import (
	"context"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"

	"clocklink/internal/system/setting"
)

// How often a name is looked up again, and how long one answer may take.
const (
	lookupAnswered = 30 * time.Second
	lookupSilent   = 2 * time.Second
	lookupTimeout  = 5 * time.Second
	// lookupStartWait is how long a slow name may hold up the start, and so the other receivers.
	lookupStartWait = 300 * time.Millisecond
)

// lookupFunc is net.Resolver.LookupNetIP.
type lookupFunc func(ctx context.Context, network, host string) ([]netip.Addr, error)

// endpoint is a host and port as the user wrote them.
type endpoint struct {
	text string
	host string
	addr netip.Addr // of a host that is not a name
	port uint16
}

// parseEndpoint reads an address to send to: host:port, or a host alone.
func parseEndpoint(name setting.Name, text string) (endpoint, error) {
	return parseAddress(name, text, false)
}

// parseAddress also reads :port or a port alone, if the address is this host's.
func parseAddress(name setting.Name, text string, local bool) (endpoint, error) {
	text = strings.TrimSpace(text)
	host, port, err := net.SplitHostPort(text)
	if err != nil {
		host, port = strings.Trim(text, "[]"), strconv.Itoa(defaultPort)
		if text != "" && strings.Trim(text, "0123456789") == "" {
			host, port = "", text
		}
	}
	number, err := strconv.ParseUint(port, 10, 16)
	addr, notAddress := netip.ParseAddr(host)
	notName := strings.ContainsAny(host, ":/\\@[], \t") || host != "" && strings.Trim(host, "0123456789.") == ""
	if err != nil || notAddress != nil && notName || !local && (host == "" || addr.IsUnspecified() || number == 0) {
		return endpoint{}, fmt.Errorf("%v %q is not an address: write it like studio.example:5004, 192.0.2.7:5004 or [2001:db8::7]:5004", name, text)
	}
	return endpoint{text, host, addr, uint16(number)}, nil
}

// wildcard returns any port in an address's family, or in both where there is no address.
func wildcard(addr netip.Addr) netip.AddrPort {
	if addr.Unmap().Is4() {
		addr = netip.IPv4Unspecified()
	} else if addr.IsValid() {
		addr = netip.IPv6Unspecified()
	}
	return netip.AddrPortFrom(addr, 0)
}

// resolve returns at least one address, IPv4 first, since more hosts have a route for it.
func (e endpoint) resolve(ctx context.Context, lookup lookupFunc) (all []netip.AddrPort, err error) {
	found := []netip.Addr{e.addr}
	if !e.addr.IsValid() && e.host != "" {
		ctx, cancel := context.WithTimeout(ctx, lookupTimeout)
		defer cancel()
		if lookup == nil {
			lookup = net.DefaultResolver.LookupNetIP
		}
		if found, err = lookup(ctx, "ip", e.host); err != nil {
			return nil, err
		}
	}
	for _, addr := range found {
		// Datagrams name their zone, if they have one, by its index.
		if ifi, err := net.InterfaceByName(addr.Zone()); err == nil {
			addr = addr.WithZone(strconv.Itoa(ifi.Index))
		}
		all = append(all, netip.AddrPortFrom(addr.Unmap(), e.port))
	}
	slices.SortFunc(all, netip.AddrPort.Compare)
	return all, nil
}

// listenAddress returns what to bind for a listening address.
func listenAddress(ctx context.Context, name setting.Name, text string) (netip.AddrPort, error) {
	e, err := parseAddress(name, text, true)
	if err != nil {
		return netip.AddrPort{}, err
	}
	all, err := e.resolve(ctx, nil)
	if err != nil {
		return netip.AddrPort{}, fmt.Errorf("cannot listen on %s (%w): give an address of this host, or only :%d", text, err, e.port)
	}
	return all[0], nil
}

// track looks an endpoint up, and a name again for as long as the node runs: soon while nobody
// answers there, and seldom otherwise. A failure leaves the last addresses in use. Both functions
// are called under the node's lock. The channel closes after the first try.
func (n *node) track(e endpoint, lookup lookupFunc, answered func() bool, found func([]netip.AddrPort)) <-chan struct{} {
	var last time.Time
	refresh := func() {
		all, err := e.resolve(n.ctx, lookup)
		n.mu.Lock()
		defer n.mu.Unlock()
		last = time.Now()
		if err == nil {
			found(all)
		} else if n.ctx.Err() == nil {
			warn(n, warnLookup, e.host, err)
		}
	}
	tried := make(chan struct{})
	n.running.Go(func() {
		refresh()
		close(tried)
		if e.addr.IsValid() {
			return
		}
		n.every(lookupSilent, func() {
			n.mu.Lock()
			due := !answered() || time.Since(last) >= lookupAnswered
			n.mu.Unlock()
			if due {
				refresh()
			}
		})
	})
	return tried
}

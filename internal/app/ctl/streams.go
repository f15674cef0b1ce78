package ctl

import (
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"clocklink/internal/monitor/eventlog"
	"clocklink/internal/transport/discovery"
)

const (
	streamsFormat = 1
	longestListen = 3600 // seconds
)

// streamList is what streams prints.
type streamList struct {
	Format   int             `json:"format"`
	Seconds  float64         `json:"seconds"`
	Streams  []listedSession `json:"streams"`
	Complete bool            `json:"complete"` // false past discovery.MaxSessions
}

type listedSession struct {
	Name      string `json:"name"`
	From      string `json:"from"`
	Interface string `json:"interface"`
	Address   string `json:"address,omitempty"`
	Rate      int    `json:"rate,omitempty"`
	Channels  int    `json:"channels,omitempty"`
	Bits      int    `json:"bits,omitempty"`
	Playable  bool   `json:"playable"`
	Reason    string `json:"reason,omitempty"` // why it is not
}

func streamsCommand() *cobra.Command {
	var (
		seconds            float64
		multicastInterface string
		asJSON             bool
	)
	cmd := &cobra.Command{
		Use:   "streams",
		Short: "List the streams that SAP announces, and whether they can be played",
		Example: `  clockctl streams
  clockctl streams --interface eth1 --seconds 35`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if !(seconds > 0 && seconds <= longestListen) {
				return fmt.Errorf("--seconds %g is out of range: give up to %d", seconds, longestListen)
			}
			if _, err := net.InterfaceByName(multicastInterface); err != nil && multicastInterface != "" {
				return fmt.Errorf("no network interface is named %q: check --interface", multicastInterface)
			}
			var directory discovery.Directory
			listener, err := discovery.Listen(multicastInterface, directory.Add)
			if err != nil {
				return err
			}
			began := time.Now()
			select {
			case <-time.After(time.Duration(seconds * float64(time.Second))):
			case <-cmd.Context().Done():
			}
			listener.Close()
			list := listStreams(directory, time.Since(began), isLocal)
			return printResult(cmd, asJSON, list, list.text())
		},
	}
	flags := cmd.Flags()
	flags.Float64Var(&seconds, "seconds", 6, "how long to listen; AES67 devices announce every 30 s, and Ctrl-C ends it early")
	flags.StringVar(&multicastInterface, "interface", "", "`name` of the network interface to listen on (default: all)")
	flags.BoolVar(&asJSON, "json", false, "print JSON in place of the table")
	return cmd
}

func listStreams(d discovery.Directory, listened time.Duration, local func(netip.Addr) bool) streamList {
	list := streamList{streamsFormat, listened.Round(100 * time.Millisecond).Seconds(), []listedSession{}, !d.Full}
	for _, a := range d.Sessions {
		s, to := listedSession{Name: a.Name, From: a.From.String(), Interface: a.Interface}, a.Stream.To.Addr()
		switch {
		case a.Refusal != nil:
			s.Reason = a.Refusal.Error()
		case a.Name == "":
			s.Reason = "it has no name for --session: give it one on the sender"
		case to.IsValid() && !to.IsMulticast() && !to.IsUnspecified() && !local(to):
			s.Reason = "it is sent to another host: have the sender use a multicast group"
		}
		if f := a.Stream.Format; a.Refusal == nil {
			s.Address, s.Rate, s.Channels, s.Bits = fmt.Sprint(":", a.Stream.To.Port()), f.Rate, f.Channels, f.Bits
		}
		if to.IsValid() {
			s.Address = a.Stream.To.String()
		}
		s.Playable = s.Reason == ""
		list.Streams = append(list.Streams, s)
	}
	return list
}

func isLocal(addr netip.Addr) bool {
	own, _ := net.InterfaceAddrs() // without them only loopback counts
	return addr.IsLoopback() || slices.ContainsFunc(own, func(a net.Addr) bool {
		prefix, err := netip.ParsePrefix(a.String())
		return err == nil && prefix.Addr() == addr
	})
}

func (l streamList) text() string {
	if len(l.Streams) == 0 {
		return fmt.Sprintf("Nothing was announced in %g s. AES67 devices announce every 30 s, so try --seconds 35.\n", l.Seconds)
	}
	var b strings.Builder
	w := tabwriter.NewWriter(&b, 0, 0, 2, ' ', 0)
	fmt.Fprintln(w, "SESSION\tFROM\tTO\tFORMAT\tPLAYABLE")
	for _, s := range l.Streams {
		address, format, playable := "-", "-", "yes"
		if s.Rate > 0 {
			address, format = s.Address, fmt.Sprintf("L%d/%d/%d", s.Bits, s.Rate, s.Channels)
		}
		if !s.Playable {
			playable = "no: " + s.Reason
		}
		fmt.Fprintf(w, "%s\t%s\t%s\t%s\t%s\n", s.Name, s.From, eventlog.Printable(address), format, eventlog.Printable(playable))
	}
	w.Flush()
	if !l.Complete {
		fmt.Fprintf(&b, "More than the limit of %d sessions were announced, and the rest are left out.\n", discovery.MaxSessions)
	}
	return b.String()
}

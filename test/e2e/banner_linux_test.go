package e2e

import (
	"fmt"
	"strings"
	"testing"

	"clocklink/test/bench"
)

func TestTheBannerNamesAWrongKeyOnBothSides(t *testing.T) {
	b := newBench(t)
	from, to, address := pair(b)
	key := func(name string) string { return b.Write(name, []byte(clockctl(t, b, nil, "keygen"))) }
	s := b.Serve(to, slave+"--listen", address, "--key-file", key("one"))
	m := b.Serve(from, master+"--to", address, "--key-file", key("another"))
	for _, p := range []*bench.Program{s, m} {
		b.Await("the banner to name the key", func() bool {
			status := p.Status()
			return status["banner.tone"] != "good" && strings.Contains(fmt.Sprint(status["banner.cause"]), "key")
		})
	}
}

func TestTheMasterMarksASlaveWhoseReportsStop(t *testing.T) {
	b := newBench(t)
	from, to, address := pair(b)
	b.Serve(to, slave+"--listen", address)
	link := b.Link(address, bench.LAN, bench.LAN, 1)
	m := b.Serve(from, master+"--to", link.Address)
	m.AwaitStatus("slaves.0.sounding", true)
	link.Cut(true)
	m.AwaitStatus("slaves.0.overdue", true)
	link.Cut(false)
	b.Await("the reports to come again", func() bool { return m.Status()["slaves.0.overdue"] != true })
}

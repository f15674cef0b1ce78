package session

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/rs/zerolog"

	"clocklink/internal/audio/pcm"
	"clocklink/internal/monitor/status"
	"clocklink/internal/system/hostclock"
	"clocklink/internal/transport/packet"
	"clocklink/internal/transport/secure"
)

const (
	anyPort   = "127.0.0.1:0"
	testBlock = 256
)

var stereo = pcm.Format{Rate: 48000, Channels: 2, Bits: 24}

// TestMain lets more tests run at once than there are cores, since they mostly wait.
func TestMain(m *testing.M) {
	_ = flag.Set("test.parallel", "16")
	m.Run()
}

// eventually waits far longer than anything should take, so that a busy machine fails no test.
func eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(20 * time.Second); !holds(); time.Sleep(2 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("timed out waiting for:", what)
		}
	}
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func writeFile(t testing.TB, name string, data []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, data, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func keyFile(t testing.TB) string { return writeFile(t, "key", []byte(secure.NewKey().Text())) }

// withAndWithoutKey runs a test both ways, in parallel.
func withAndWithoutKey(t *testing.T, test func(t *testing.T, key string)) {
	t.Parallel()
	t.Run("plain", func(t *testing.T) { t.Parallel(); test(t, "") })
	t.Run("keyed", func(t *testing.T) { t.Parallel(); test(t, keyFile(t)) })
}

// sample is the test signal: every bit varies, and the value is known from its place.
func sample(n int64, bits int) int32 {
	return int32(uint64(n+1)*0x9e3779b97f4a7c15>>32) &^ (1<<(32-bits) - 1)
}

// testSignal makes the test signal, block by block.
type testSignal struct {
	format   pcm.Format
	samples  []int32
	position atomic.Int64
}

func newTestSignal(f pcm.Format, block int) *testSignal {
	return &testSignal{format: f, samples: make([]int32, block*f.Channels)}
}

func (v *testSignal) next() packet.Block {
	frames := int64(len(v.samples) / v.format.Channels)
	position := v.position.Add(frames) - frames
	for i := range v.samples {
		v.samples[i] = sample(position*int64(v.format.Channels)+int64(i), v.format.Bits)
	}
	return packet.Block{Position: position, Samples: v.samples, Captured: hostclock.Now()}
}

// repeat calls a function at a pace until it is stopped, or the test ends.
func repeat(t testing.TB, period time.Duration, do func()) (stop func()) {
	quit, done := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(done)
		ticker := time.NewTicker(period)
		defer ticker.Stop()
		for {
			select {
			case <-quit:
				return
			case <-ticker.C:
				do()
			}
		}
	}()
	stop = sync.OnceFunc(func() { close(quit); <-done })
	t.Cleanup(stop)
	return stop
}

// origins maps each SSRC in these tests to the timestamp of its position zero.
var firstTimestamps sync.Map

// sink checks every sample that it is handed, and keeps count of each frame.
type sink struct {
	t         testing.TB
	mu        sync.Mutex
	frames    map[uint32][]uint8 // by SSRC and position: times heard
	packets   map[uint32]int
	recovered int
	last      packet.Packet
	exchanges []packet.Exchange
}

func newSink(t testing.TB) *sink {
	return &sink{t: t, frames: map[uint32][]uint8{}, packets: map[uint32]int{}}
}

func (e *sink) receive(p *packet.Packet) {
	e.mu.Lock()
	defer e.mu.Unlock()
	base, ok := firstTimestamps.Load(p.Source)
	if !ok {
		e.t.Errorf("heard unknown source %x", p.Source)
		return
	}
	position := int(p.Timestamp - base.(uint32))
	for i, s := range p.Samples {
		if s != sample(int64(position*p.Format.Channels+i), p.Format.Bits) {
			e.t.Errorf("sample %d of the packet at %d is wrong", i, position)
			return
		}
	}
	heard := e.frames[p.Source]
	heard = append(heard, make([]uint8, max(position+p.Frames()-len(heard), 0))...)
	for i := range p.Frames() {
		heard[position+i]++
	}
	e.frames[p.Source], e.last = heard, *p
	e.packets[p.Source]++
	if p.Recovered {
		e.recovered++
	}
}

func (e *sink) exchange(x packet.Exchange) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.exchanges = append(e.exchanges, x)
}

// timed waits for that many further exchanges, and returns them.
func (e *sink) timed(count int) (all []packet.Exchange) {
	e.t.Helper()
	e.mu.Lock()
	e.exchanges = nil
	e.mu.Unlock()
	eventually(e.t, fmt.Sprint(count, " exchanges"), func() bool {
		e.mu.Lock()
		defer e.mu.Unlock()
		all = slices.Clone(e.exchanges)
		return len(all) >= count
	})
	return all
}

func (e *sink) count(s *side) int {
	e.mu.Lock()
	defer e.mu.Unlock()
	return e.packets[s.ssrc]
}

// more waits for that many further packets from a side.
func (e *sink) more(s *side, packets int) {
	e.t.Helper()
	want := e.count(s) + packets
	eventually(e.t, fmt.Sprint(packets, " more packets"), func() bool { return e.count(s) >= want })
}

// tally counts the frames in a range that were heard never, and more than once.
func (e *sink) tally(s *side, from, to int64) (missing, repeated int) {
	e.mu.Lock()
	defer e.mu.Unlock()
	for heard := e.frames[s.ssrc]; from < to; from++ {
		if from >= int64(len(heard)) || heard[from] == 0 {
			missing++
		} else if heard[from] > 1 {
			repeated++
		}
	}
	return missing, repeated
}

// whole waits until every frame in a range has come, and wants each once.
func (e *sink) whole(s *side, from, to int64) {
	e.t.Helper()
	eventually(e.t, "every frame", func() bool { missing, _ := e.tally(s, from, to); return missing == 0 })
	if _, repeated := e.tally(s, from, to); repeated > 0 {
		e.t.Errorf("%d frames came twice", repeated)
	}
}

// flows wants a side's stream to arrive, and then a stretch of it to be whole.
func (e *sink) flows(s *side) {
	e.t.Helper()
	e.more(s, 1)
	from := s.position.Load()
	e.whole(s, from, from+int64(10*len(s.samples)/s.format.Channels))
}

// logBuffer is a log.
type logBuffer struct {
	mu   sync.Mutex
	text strings.Builder
}

func (d *logBuffer) Write(p []byte) (int, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.text.Write(p)
}

func (d *logBuffer) String() string {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.text.String()
}

func (d *logBuffer) count(text string) int { return strings.Count(d.String(), text) }

func (d *logBuffer) await(t testing.TB, n *warning) {
	t.Helper()
	eventually(t, n.message, func() bool { return d.count(n.message) > 0 })
}

// side is what a test holds of either end.
type side struct {
	*testSignal
	sink   *sink
	logged logBuffer
	ssrc   uint32
	mute   func()
}

func newSide(t testing.TB, f pcm.Format, block int) *side {
	s := &side{testSignal: newTestSignal(f, block), sink: newSink(t)}
	t.Cleanup(func() {
		if t.Failed() {
			t.Log(s.logged.String())
		}
	})
	return s
}

func (s *side) register(n *node) {
	s.ssrc = n.first.Source
	firstTimestamps.Store(s.ssrc, n.first.Timestamp)
}

func (s *side) transmit(t testing.TB, send func(packet.Block)) {
	s.mute = repeat(t, s.format.Duration(len(s.samples)/s.format.Channels), func() { send(s.next()) })
}

type testMaster struct {
	*Master
	*side
}

// duplex, as a master's OnPacket, asks for the return audio to go to its sink.
func duplex(*packet.Packet) {}

func openMaster(t testing.TB, c MasterConfig) testMaster {
	t.Helper()
	c.Format, c.Block = cmp.Or(c.Format, stereo), cmp.Or(c.Block, testBlock)
	s := newSide(t, c.Format, c.Block)
	if c.OnPacket != nil {
		c.OnPacket = s.sink.receive
	}
	m, err := OpenMaster(t.Context(), c, zerolog.New(&s.logged))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { m.Close() })
	s.register(m.node)
	return testMaster{m, s}
}

func startMaster(t testing.TB, c MasterConfig) testMaster {
	t.Helper()
	m := openMaster(t, c)
	m.transmit(t, m.Send)
	return m
}

func (m testMaster) slaves() []status.Slave {
	_, slaves := m.Status()
	return slaves
}

func (m testMaster) refused() uint64 {
	network, _ := m.Status()
	return network.Rejected
}

// crash ends a master without a goodbye.
func (m testMaster) crash() {
	m.mute()
	_ = m.close(func() {})
}

type testReceiver struct {
	*Receiver
	*side
}

func startReceiver(t testing.TB, c ReceiverConfig) testReceiver {
	t.Helper()
	c.Format, c.Block = stereo, testBlock
	s := newSide(t, c.Format, c.Block)
	if c.OnPacket == nil {
		c.OnPacket, c.OnExchange = s.sink.receive, s.sink.exchange
	}
	var r *Receiver
	var err error
	// A port that a test has just closed stays taken while another test is between fork and exec.
	eventually(t, "the port", func() bool {
		r, err = OpenReceiver(t.Context(), c, zerolog.New(&s.logged))
		return !errors.Is(err, syscall.EADDRINUSE)
	})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { r.Close() })
	s.register(r.node)
	if r.second != nil {
		firstTimestamps.Store(r.second.first.Source, r.second.first.Timestamp)
	}
	if c.Duplex {
		s.transmit(t, r.Send)
	}
	return testReceiver{r, s}
}

// pair starts both ends with a relay between them. The relay's front faces the one that dials.
func pair(t testing.TB, masterDials bool, mc MasterConfig, rc ReceiverConfig, filter filter) (testMaster, testReceiver, *relay) {
	t.Helper()
	if masterDials {
		rc.Listen = anyPort
		r := startReceiver(t, rc)
		between := newRelay(t, r.Addr(), filter)
		mc.To = []string{between.addr()}
		return startMaster(t, mc), r, between
	}
	mc.Listen = anyPort
	m := startMaster(t, mc)
	between := newRelay(t, m.Addr(), filter)
	rc.Connect = between.addr()
	return m, startReceiver(t, rc), between
}

// everyWay runs a test with either side dialling, with and without a key.
func everyWay(t *testing.T, test func(t *testing.T, masterDials bool, key string)) {
	withAndWithoutKey(t, func(t *testing.T, key string) {
		t.Run("to", func(t *testing.T) { t.Parallel(); test(t, true, key) })
		t.Run("connect", func(t *testing.T) { t.Parallel(); test(t, false, key) })
	})
}

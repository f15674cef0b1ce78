package session

import (
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"clocklink/internal/audio/pcm"
	"clocklink/internal/system/hostclock"
	"clocklink/internal/system/stats"
	"clocklink/internal/transport/packet"
)

func used(id int32) time.Duration {
	var t unix.Timespec
	_ = unix.ClockGettime(id, &t)
	return time.Duration(t.Nano())
}

// BenchmarkLoad streams in real time over loopback, and gives processor time as a share of the
// time that passed: of the sending thread, and of everything else, which is mostly the receivers.
func BenchmarkLoad(b *testing.B) {
	for _, c := range []struct {
		name                        string
		channels, receivers, copies int
	}{{"stereo", 2, 1, 0}, {"stereo-2-copies", 2, 1, 2}, {"64-channels", 64, 1, 0}, {"50-receivers", 2, 50, 0}} {
		for _, key := range []string{"", keyFile(b)} {
			b.Run(c.name+map[bool]string{true: "/plain", false: "/keyed"}[key == ""], func(b *testing.B) {
				config := MasterConfig{Format: pcm.Format{Rate: 48000, Channels: c.channels, Bits: 24}, Redundancy: c.copies, KeyFile: key}
				var frames atomic.Int64
				for range c.receivers {
					r := startReceiver(b, ReceiverConfig{Listen: anyPort, KeyFile: key, OnPacket: func(p *packet.Packet) { frames.Add(int64(p.Frames())) }})
					config.To = append(config.To, r.Addr().String())
				}
				m := openMaster(b, config)
				eventually(b, "the handshakes", func() bool { m.mu.Lock(); defer m.mu.Unlock(); return len(m.destinations) == c.receivers })
				time.Sleep(200 * time.Millisecond)

				runtime.LockOSThread()
				defer runtime.UnlockOSThread()
				block, start := m.next(), time.Now()
				thread, process := used(unix.CLOCK_THREAD_CPUTIME_ID), used(unix.CLOCK_PROCESS_CPUTIME_ID)
				for b.Loop() {
					m.Send(block)
					block.Position += testBlock
					time.Sleep(time.Until(start.Add(stereo.Duration(int(block.Position)))))
				}
				thread, process = used(unix.CLOCK_THREAD_CPUTIME_ID)-thread, used(unix.CLOCK_PROCESS_CPUTIME_ID)-process
				b.ReportMetric(100*thread.Seconds()/b.Elapsed().Seconds(), "%core-sending")
				b.ReportMetric(100*(process-thread).Seconds()/b.Elapsed().Seconds(), "%core-rest")
				time.Sleep(50 * time.Millisecond)
				b.ReportMetric(100*float64(frames.Load())/float64(block.Position*int64(c.receivers)), "%arrived")
			})
		}
	}
}

// BenchmarkJunkFlood sends a receiver 20,000 junk datagrams a second for 20 s, beside its stream.
func BenchmarkJunkFlood(b *testing.B) {
	const perSecond, length = 20000, 20 * time.Second
	heap := func() float64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return float64(stats.HeapAlloc)
	}
	for _, key := range []string{"", keyFile(b)} {
		b.Run(map[bool]string{true: "plain", false: "keyed"}[key == ""], func(b *testing.B) {
			var frames, slowest atomic.Int64
			r := startReceiver(b, ReceiverConfig{Listen: anyPort, KeyFile: key, OnPacket: func(p *packet.Packet) {
				frames.Add(int64(p.Frames()))
				slowest.Store(max(slowest.Load(), int64(hostclock.Now()-p.Sent)))
			}})
			m := openMaster(b, MasterConfig{To: []string{r.Addr().String()}, KeyFile: key})
			eventually(b, "the handshake", func() bool { return key == "" || r.Master() != "" })
			m.transmit(b, m.Send)
			all, conn := junk(2100), loopbackSocket(b)
			for _, datagram := range all[:len(all)/2] { // half of it names the master as its source
				if len(datagram) >= 12 {
					binary.BigEndian.PutUint32(datagram[8:], m.ssrc)
				}
			}
			sent, before := 0, heap()
			for b.Loop() {
				for start, base := time.Now(), sent; time.Since(start) < length; time.Sleep(time.Millisecond) {
					for due := base + int(time.Since(start).Seconds()*perSecond); sent < due; sent++ {
						must(conn.WriteToUDPAddrPort(all[sent%len(all)], r.Addr()))
					}
				}
			}
			m.mute()
			time.Sleep(100 * time.Millisecond)
			b.ReportMetric((heap()-before)/1024, "KiB-heap-growth")
			runtime.KeepAlive(all)
			b.ReportMetric(float64(m.testSignal.position.Load()-frames.Load()), "frames-lost")
			b.ReportMetric(float64(r.logged.count("\n")), "log-lines")
			b.ReportMetric(100*float64(r.Status().Rejected)/float64(sent), "%junk-counted")
			b.ReportMetric(float64(slowest.Load())/1e6, "ms-slowest-packet")
		})
	}
}

// BenchmarkOutage times the gap in the audio when a master is killed and started again at once, and
// when the dialling side's address changes, on a path with a round trip of 40 ms and 2 % loss.
func BenchmarkOutage(b *testing.B) {
	for _, event := range []string{"restart", "remap"} {
		for _, way := range []string{"to", "connect"} {
			for _, key := range []string{"", keyFile(b)} {
				b.Run(event+"/"+way+map[bool]string{true: "/plain", false: "/keyed"}[key == ""], func(b *testing.B) {
					outage(b, event == "restart", way == "to", key)
				})
			}
		}
	}
}

func outage(b *testing.B, restart, masterDials bool, key string) {
	c := MasterConfig{KeyFile: key}
	var heard atomic.Int64 // when the latest packet was sent
	m, _, between := pair(b, masterDials, c, ReceiverConfig{KeyFile: key, OnPacket: func(p *packet.Packet) { heard.Store(int64(p.Sent)) }}, nil)
	random := rand.New(rand.NewPCG(1, 2))
	between.set(func(_ bool, datagram []byte) [][]byte {
		if random.Float64() < 0.02 {
			return nil
		}
		return [][]byte{datagram}
	}, 20*time.Millisecond)
	c.To = []string{between.addr()}
	if !masterDials {
		c.To, c.Listen = nil, anyPort
	}
	var gaps []float64
	for b.Loop() {
		time.Sleep(sourceTimeout + time.Duration(random.Int64N(int64(greetingInterval))))
		began := hostclock.Now()
		if restart {
			m.crash()
			m = startMaster(b, c)
			if !masterDials {
				between.retarget(m.Addr())
			}
		} else {
			between.remap()
		}
		since := hostclock.Now()
		eventually(b, "audio", func() bool { return time.Duration(heard.Load()) > since })
		gaps = append(gaps, float64(time.Duration(heard.Load())-began)/1e6)
	}
	slices.Sort(gaps)
	b.ReportMetric(gaps[len(gaps)/2], "ms-median")
	b.ReportMetric(gaps[len(gaps)-1], "ms-longest")
}

// BenchmarkProbes streams in real time over loopback, with and without two-way timing. It gives both ends'
// processor time together, and what the exchanges measure of a path that takes next to no time.
func BenchmarkProbes(b *testing.B) {
	key := keyFile(b)
	for _, receivers := range []int{1, 100} {
		for _, timing := range []string{"one-way", "two-way"} {
			b.Run(fmt.Sprint(receivers, "/", timing), func(b *testing.B) {
				s, config := newSink(b), MasterConfig{KeyFile: key}
				c := ReceiverConfig{Listen: anyPort, KeyFile: key, OnPacket: func(*packet.Packet) {}, Slack: func() time.Duration { return 10 * time.Millisecond }}
				if timing == "two-way" {
					c.OnExchange = s.exchange
				}
				for range receivers {
					config.To = append(config.To, startReceiver(b, c).Addr().String())
				}
				startMaster(b, config)
				time.Sleep(2 * time.Second)
				s.timed(0)
				process := used(unix.CLOCK_PROCESS_CPUTIME_ID)
				for b.Loop() {
					time.Sleep(100 * time.Millisecond)
				}
				b.ReportMetric(100*(used(unix.CLOCK_PROCESS_CPUTIME_ID)-process).Seconds()/b.Elapsed().Seconds(), "%core")
				s.mu.Lock()
				defer s.mu.Unlock()
				var offsets, trips []time.Duration
				for _, x := range s.exchanges {
					up, down := x.Heard-x.Asked, x.Returned-x.Answered
					offsets, trips = append(offsets, (up-down).Abs()/2), append(trips, up+down)
				}
				b.ReportMetric(float64(len(trips))/b.Elapsed().Seconds()/float64(receivers), "exchanges/s")
				b.ReportMetric(stats.Median(trips).Seconds()*1e6, "us-round-trip")
				b.ReportMetric(stats.Median(offsets).Seconds()*1e6, "us-offset")
			})
		}
	}
}

package udp

import (
	"errors"
	"net"
	"net/netip"
	"slices"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"clocklink/internal/system/hostclock"
)

func open(t *testing.T) *Socket {
	s, err := Open(t.Context(), Options{Bind: netip.MustParseAddrPort("127.0.0.1:0")})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { s.Close() })
	return s
}

// next waits for a datagram, without a Reader.
func next(t *testing.T, s *Socket) (d Datagram) {
	for {
		err := s.io.read(&d, make([]byte, maxDatagram))
		if err == nil {
			return d
		}
		if !errors.Is(err, unix.EAGAIN) {
			t.Fatal(err)
		}
		time.Sleep(time.Millisecond)
	}
}

func TestArrivalIsTheKernelsStamp(t *testing.T) {
	const wait = 30 * time.Millisecond
	from, to := open(t), open(t)
	// The kernel starts stamping a moment after it is first asked to.
	for range 50 {
		before := hostclock.Now()
		if err := from.Write([]byte("audio"), Path{Remote: to.Addr()}); err != nil {
			t.Fatal(err)
		}
		after := hostclock.Now()
		time.Sleep(wait)
		d := next(t, to)
		if string(d.Data) != "audio" || d.Path.Remote != from.Addr() {
			t.Fatalf("%+v", d)
		}
		if d.Arrived > before-time.Millisecond && d.Arrived < after+wait/2 {
			return
		}
	}
	t.Error("datagrams are stamped when they are read")
}

func TestStampsAcrossAStepOfTheWallClock(t *testing.T) {
	const ms, wall = time.Millisecond, 1000 * time.Hour
	var s stampConverter
	for i, c := range []struct {
		drained                  bool
		stamp, mono, wall, wants time.Duration
	}{
		{false, wall + 7*ms + 1, 10 * ms, wall + 10*ms, 7*ms + 1},
		{false, wall + 15*ms, 20 * ms, wall + time.Second + 20*ms, 20 * ms},
		{false, wall + 16*ms, 21 * ms, wall + time.Second + 21*ms, 21 * ms},
		{true, wall + time.Second + 28*ms, 30 * ms, wall + time.Second + 30*ms, 28 * ms},
		{true, 0, 40 * ms, wall + time.Second + 40*ms, 40 * ms},
	} {
		if c.drained {
			s.drained()
		}
		if got := s.arrival(c.stamp, hostclock.Reading{Mono: c.mono, Wall: c.wall}); got != c.wants {
			t.Errorf("datagram %d arrived at %v, want %v", i, got, c.wants)
		}
	}
}

func TestABusySocketDoesNotStarveAnother(t *testing.T) {
	from, busy, quiet := open(t), open(t), open(t)
	for _, to := range append(slices.Repeat([]*Socket{busy}, 2*maxReads), quiet) {
		if err := from.Write([]byte("audio"), Path{Remote: to.Addr()}); err != nil {
			t.Fatal(err)
		}
	}
	came := make(chan *Socket, 2*maxReads+1)
	r, err := Read([]*Socket{busy, quiet}, Handler{Take: func(s *Socket, _ *Datagram) { came <- s }})
	if err != nil {
		t.Fatal(err)
	}
	defer r.Close()
	for i := range cap(came) {
		if <-came == quiet && i > maxReads {
			t.Errorf("the quiet socket waited for %d datagrams", i)
		}
	}
}

func TestAClosedSocketSendsNothing(t *testing.T) {
	s := open(t)
	s.Close()
	if err := s.Write([]byte("audio"), Path{Remote: open(t).Addr()}); !errors.Is(err, net.ErrClosed) {
		t.Error(err)
	}
}

func TestBatchArrivesAsDatagrams(t *testing.T) {
	for _, refused := range []bool{false, true} {
		from, to := open(t), open(t)
		if refused { // the kernel will not cut what has no checksum
			_ = unix.SetsockoptInt(from.io.fd, unix.SOL_SOCKET, unix.SO_NO_CHECK, 1)
		}
		if err := from.WriteBatch([]byte("onetwo3"), 3, Path{Remote: to.Addr(), Local: from.Addr().Addr()}); err != nil {
			t.Fatal(err)
		}
		for _, want := range []string{"one", "two", "3"} {
			if d := next(t, to); string(d.Data) != want {
				t.Fatalf("got %q, want %q", d.Data, want)
			}
		}
		if from.offload.Load() != (from.io.canSegment() && !refused) {
			t.Errorf("refused is %v, and so is the offload", refused)
		}
	}
}

func TestStampsUnderASlewedWallClock(t *testing.T) {
	const ms, wall = time.Millisecond, 1000 * time.Hour
	at := func(mono time.Duration) hostclock.Reading {
		return hostclock.Reading{Mono: mono, Wall: wall + mono + mono/2000}
	} // 500 ppm
	var s stampConverter
	s.arrival(at(ms).Wall, at(ms))
	s.drained()
	for _, came := range []time.Duration{2 * ms, 30 * ms} {
		if got := s.arrival(at(came).Wall, at(41*ms)); (got - came).Abs() > 2 {
			t.Errorf("what came at %v and was read later arrived at %v", came, got)
		}
	}
	if got := departure(at(9*ms).Wall, at(ms), at(200*ms)); (got - 9*ms).Abs() > 2 {
		t.Errorf("what left at 9ms left at %v", got)
	}
	set := at(20 * ms)
	set.Wall += 5 * ms
	if got := departure(at(9*ms).Wall+5*ms, at(ms), set); got != ms {
		t.Errorf("across a step of the wall clock, it left at %v", got)
	}
}

func TestDepartureIsTheKernelsStamp(t *testing.T) {
	from, to := open(t), open(t)
	for i := range byte(40) {
		d, err := from.WriteStamped(slices.Repeat([]byte{i + 1}, 40), Path{Remote: to.Addr()})
		if err != nil {
			t.Fatal(err)
		}
		if left, came := d.Time(), next(t, to).Arrived; d.awaits != nil || left > came+50*time.Microsecond || left < d.before.Mono {
			t.Fatalf("%+v came at %v", d, came)
		}
	}
}

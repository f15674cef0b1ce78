package studio

import (
	"cmp"
	"fmt"
	"math"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"clocklink/test/bench"
)

// farHost makes a network namespace, and returns its path.
func farHost(t *testing.T) string {
	path, made := "", make(chan error)
	go func() {
		runtime.LockOSThread() // for good, so that the thread ends with the test
		path = fmt.Sprintf("/proc/%d/task/%d/ns/net", os.Getpid(), unix.Gettid())
		made <- unix.Unshare(unix.CLONE_NEWNET)
		<-t.Context().Done()
	}()
	if err := <-made; err != nil {
		t.Skip("cannot make a namespace:", err)
	}
	return path
}

func TestSoundReturnsAtTheOldLatency(t *testing.T) {
	for i, c := range []struct {
		name, master, receiver string
		fail, mend             string
	}{
		{"the receiver's address", "--to NET.1:6000", "--listen :6000", "ip addr flush dev IF", "ip addr add NET.77/24 dev IF"},
		{"the master's address", "--listen :6001", "--connect NET.2:6001", "FAR ip addr flush dev IF", "FAR ip addr add NET.77/24 dev IF"},
		{"the cable", "--to 239.69.9.1:6002 --interface IF", "--listen 239.69.9.1:6002 --interface IF", "ip link del IF", ""},
	} {
		t.Run(c.name, func(t *testing.T) {
			b, far := newBench(t, "ip", "nsenter"), farHost(t)
			fill := strings.NewReplacer("IF", fmt.Sprint("cable", i), "NET", fmt.Sprintf("10.%d.0", i), "FAR", "nsenter --net="+far).Replace
			run := func(script string) {
				if out, err := exec.Command("sh", "-ec", fill(script)).CombinedOutput(); err != nil {
					t.Fatalf("%s: %v: %s", script, err, out)
				}
			}
			plug := "ip link add IF type veth peer IF netns " + far + `; ip link set IF up; ip addr add NET.1/24 dev IF
				FAR ip link set IF up; FAR ip addr add NET.2/24 dev IF`
			run(plug)
			from, to := b.Card(bench.Spec{}), b.Card(bench.Spec{})
			p := b.Serve(to, "clockslave --generator none"+receives+fill(c.receiver))
			b.Start(from, fill("FAR"), bench.Executable("clockmaster"), "--device", from.Name, "--device-latency=200ms", strings.Fields(fill(c.master)))
			to.AwaitSound(enough)

			failed := time.Now()
			run(c.fail)
			p.AwaitStatus("sounding", false)
			b.Until(failed.Add(3 * time.Second))
			run(cmp.Or(c.mend, plug))
			mended := time.Now()
			to.AwaitSound(time.Millisecond)
			took := time.Since(mended)
			to.AwaitSound(time.Second)
			p.Stop()

			v := bench.JudgeExact(from.Source, to.Recording(), 24, 1, 2)
			moved := v.Between(mended, time.Now()).Latency() - v.Between(failed.Add(-time.Second), failed).Latency()
			t.Logf("sound after %v, with a latency that differs by %.0f µs", took, moved*1e6)
			if took > 5*time.Second || !(math.Abs(moved) < 100e-6) {
				t.Error("that is too late, or too far")
			}
			exact(t, from.Source, to, 24, mended)
		})
	}
}

package studio

import (
	"flag"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"

	"clocklink/test/bench"
)

const (
	inside = "CLOCKLINK_TEST_NAMESPACE"
	// network is a cable to nowhere. Multicast comes back to this host all the same.
	network = `ip link set lo up; ip link add eth0 type veth peer eth1; ip link set eth1 up; ip link set eth0 up
		ip addr add 192.0.2.1/24 dev eth0; ip route add 224.0.0.0/4 dev eth0`
	// With these, sound gets through a busy host.
	master   = "clockmaster --device-latency 200ms "
	receives = " --device-latency 200ms --buffer 300ms "
	enough   = 2 * time.Second
)

// unisolated says why the tests cannot run.
var unisolated error

func TestMain(m *testing.M) {
	if os.Getenv(inside) == "" {
		again := exec.Command(os.Args[0], os.Args[1:]...)
		again.Env, again.Stdout, again.Stderr = append(os.Environ(), inside+"=1"), os.Stdout, os.Stderr
		again.SysProcAttr = &syscall.SysProcAttr{
			Cloneflags:  syscall.CLONE_NEWUSER | syscall.CLONE_NEWNET,
			UidMappings: []syscall.SysProcIDMap{{HostID: os.Getuid(), Size: 1}},
			GidMappings: []syscall.SysProcIDMap{{HostID: os.Getgid(), Size: 1}},
		}
		unisolated = again.Run()
		if again.ProcessState != nil {
			os.Exit(again.ProcessState.ExitCode())
		}
	} else if out, err := exec.Command("sh", "-ec", network).CombinedOutput(); err != nil {
		unisolated = fmt.Errorf("%w: %s", err, out)
	}
	if err := flag.Set("test.parallel", "8"); err != nil { // the runs mostly wait
		panic(err)
	}
	bench.Main(m.Run)
}

func newBench(t *testing.T, commands ...string) *bench.Bench {
	t.Helper()
	if unisolated != nil {
		t.Skip("cannot build a network in a namespace:", unisolated)
	}
	for _, command := range commands {
		bench.Need(t, command)
	}
	t.Parallel()
	return bench.New(t)
}

// exact checks that all that a card has played since then is silence, or the source's samples in order.
func exact(t *testing.T, from bench.Source, to *bench.Card, bits int, since time.Time) {
	t.Helper()
	v := bench.JudgeExact(from, to.Recording(), bits, 1, 2).Between(since, time.Now())
	if sound, _ := v.Sound(); sound == 0 || v.Total().Wrong+v.Total().Repeated+to.Stray() > 0 {
		t.Errorf("%s played %.2f s of sound, and %+v", to.Name, sound, v.Total())
	}
}

func awaitFault(b *bench.Bench, p *bench.Program, cause string) {
	b.Await("a fault with "+cause, func() bool { return strings.Contains(fmt.Sprint(p.Status()["fault"]), cause) })
}

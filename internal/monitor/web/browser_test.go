package web

import (
	"bufio"
	"encoding/json"
	"os"
	"os/exec"
	"testing"
	"time"
)

// patience is long, since it is spent only when a test fails.
const patience = time.Minute

type object = map[string]any

// browser is one tab of headless Chromium, driven by DevTools messages over a pair of pipes.
type browser struct {
	t       *testing.T
	to      *os.File
	from    *os.File
	replies *bufio.Reader
	session string
	calls   int
}

func newBrowser(t *testing.T) *browser {
	t.Helper()
	// It resolves no name, so a page that needed the Internet would fail.
	cmd := exec.Command(tool(t, "chromium"), "--headless", "--no-sandbox", "--disable-gpu", "--disable-dev-shm-usage",
		"--remote-debugging-pipe", "--no-proxy-server", "--disable-background-networking", "--disable-component-update",
		"--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--user-data-dir="+t.TempDir())
	b := &browser{t: t}
	in, to, err := os.Pipe()
	b.check(err)
	from, out, err := os.Pipe()
	b.check(err)
	b.to, b.from, b.replies = to, from, bufio.NewReader(from)
	cmd.ExtraFiles = []*os.File{in, out}
	cmd.Stderr = t.Output() // Wait then also waits for its children, which write to the profile
	cmd.WaitDelay = 5 * time.Second
	b.check(cmd.Start())
	in.Close()
	out.Close()
	t.Cleanup(func() {
		to.Close() // which ends it
		stuck := time.AfterFunc(patience, func() { _ = cmd.Process.Kill() })
		defer stuck.Stop()
		_ = cmd.Wait()
		from.Close()
	})

	tab := b.call("Target.createTarget", object{"url": "about:blank"})["targetId"]
	b.session, _ = b.call("Target.attachToTarget", object{"targetId": tab, "flatten": true})["sessionId"].(string)
	return b
}

func (b *browser) check(err error) {
	b.t.Helper()
	if err != nil {
		b.t.Fatal(err)
	}
}

func (b *browser) call(method string, params object) object {
	b.t.Helper()
	b.calls++
	request := object{"id": b.calls, "method": method, "params": params}
	if b.session != "" {
		request["sessionId"] = b.session
	}
	message, err := json.Marshal(request)
	b.check(err)
	_, err = b.to.Write(append(message, 0))
	b.check(err)
	b.check(b.from.SetReadDeadline(time.Now().Add(patience)))
	for {
		message, err := b.replies.ReadBytes(0)
		b.check(err)
		var reply struct {
			ID     int
			Result object
		}
		b.check(json.Unmarshal(message[:len(message)-1], &reply))
		if reply.ID == b.calls {
			return reply.Result
		}
	}
}

func (b *browser) resize(width, height int) {
	b.call("Emulation.setDeviceMetricsOverride", object{"width": width, "height": height, "deviceScaleFactor": 1, "mobile": false})
}

// eval returns nil if the expression throws.
func (b *browser) eval(expression string) any {
	result, _ := b.call("Runtime.evaluate", object{"expression": expression, "returnByValue": true})["result"].(object)
	return result["value"]
}

// await fails unless the condition becomes true.
func (b *browser) await(condition string) {
	b.t.Helper()
	for start := time.Now(); b.eval(condition) != true; time.Sleep(50 * time.Millisecond) {
		if time.Since(start) > patience {
			b.t.Fatalf("never true: %s\nThe page says:\n%v", condition, b.eval("document.body.innerText"))
		}
	}
}

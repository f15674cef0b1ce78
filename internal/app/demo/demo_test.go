package demo

import (
	"context"
	"io"
	"math"
	"net"
	"net/http"
	"net/http/httptest"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"clocklink/internal/receiver"
)

// This one runs in real time, through the sockets and the driver. A slow machine only makes it longer.
func TestTheSlaveLocksAndChangesNoSample(t *testing.T) {
	t.Parallel()
	o := Options{Apart: -2.2, Steering: receiver.Paper()}
	o.Steering.Servo = receiver.Track
	var out strings.Builder
	err := Run(t.Context(), o, &out)
	for _, want := range []string{`generator is at 4799[78]\.\d\d Hz`, `[1-9]\d{4,} identical, 0 different`} {
		if err != nil || !regexp.MustCompile(want).MatchString(out.String()) {
			t.Errorf("%v; want %s in:\n%s", err, want, &out)
		}
	}
}

func TestTapeNoticesAChangedASilentAndADroppedSample(t *testing.T) {
	var comparer comparer
	sent := make([]int32, 100)
	comparer.record(sent)
	played := slices.Clone(sent)
	played[35]++
	played[36] = 0
	comparer.compare(make([]int32, 10))
	comparer.compare(played[20:30])
	comparer.compare(played[30:40])
	comparer.compare(played[41:51])
	if got, want := comparer.result(), (tally{Sent: 100, Identical: 18, Silent: 1, Different: 11}); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestAJumpIsToldFromAChangedSample(t *testing.T) {
	comparer := comparer{mayJump: true}
	sent := make([]int32, 100)
	comparer.record(sent)
	played := slices.Clone(sent)
	played[25]++
	for _, at := range []int{40, 50, 10, 20} {
		comparer.compare(played[at : at+10])
	}
	if got, want := comparer.result(), (tally{Sent: 100, Identical: 39, Different: 1, Jumps: 1}); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestOnlyTheDemosOwnPageThrowsASwitch(t *testing.T) {
	for _, c := range []struct {
		method, host, header, value string
		thrown                      bool
	}{
		{"POST", "127.0.0.1:8080", "Sec-Fetch-Site", "same-origin", true},
		{"POST", "[::1]:8080", "Origin", "http://[::1]:8080", true},
		{"POST", "localhost:8080", "User-Agent", "curl", true},
		{"POST", "127.0.0.1:8080", "Sec-Fetch-Site", "cross-site", false},
		{"POST", "127.0.0.1:8080", "Sec-Fetch-Site", "same-site", false},
		{"POST", "127.0.0.1:8080", "Origin", "http://other.example", false},
		{"POST", "other.example:8080", "Sec-Fetch-Site", "same-origin", false},
		{"GET", "127.0.0.1:8080", "Sec-Fetch-Site", "same-origin", false},
	} {
		var cut, other atomic.Bool
		r := httptest.NewRequest(c.method, "http://"+c.host+"/switches/cable/on", nil)
		r.Header.Set(c.header, c.value)
		w := httptest.NewRecorder()
		serveSwitches(toggles(&cut, &other, &other)).ServeHTTP(w, r)
		if cut.Load() != c.thrown || (w.Code == http.StatusOK) != c.thrown || other.Load() {
			t.Errorf("%+v: status %d, and the cable is cut: %v", c, w.Code, cut.Load())
		}
	}
}

func TestAWarmedCrystalGainsAndCoolsAgain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var (
			card virtualCard
			warm atomic.Bool
		)
		ctx, stop := context.WithCancel(t.Context())
		go followWarmth(ctx, &card, rate, &warm)
		for _, want := range []float64{20, 0} {
			warm.Store(want > 0)
			time.Sleep(2 * time.Minute)
			if got := float64(card.presentRate().From(rate)); math.Abs(got-want) > 0.1 {
				t.Errorf("got %.2f ppm, want %v", got, want)
			}
		}
		stop()
		time.Sleep(time.Second)
	})
}

func TestALoadedQueueDelaysManyDatagramsAndThenDrains(t *testing.T) {
	var q queue
	now, delayed := time.Now(), 0
	for range 100_000 {
		now = now.Add(time.Millisecond)
		if q.wait(now, true) > 0 {
			delayed++
		}
	}
	if after := q.wait(now.Add(time.Second), false); delayed < 25_000 || delayed > 50_000 || after != 0 {
		t.Errorf("%d were delayed, and afterwards one by %v", delayed, after)
	}
}

// This one runs in real time too, and asks what the page asks.
func TestAPulledCableShowsWithinTwoSecondsAndTheSoundComesBack(t *testing.T) {
	t.Parallel()
	address, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	address.Close()
	o := Options{Steering: receiver.Paper(), Stay: true, HTTP: address.Addr().String()}
	o.Steering.Servo = receiver.Track
	ctx, stop := context.WithCancel(t.Context())
	ended := make(chan error)
	go func() { ended <- Run(ctx, o, io.Discard) }()
	defer func() {
		stop()
		if err := <-ended; err != nil {
			t.Error(err)
		}
	}()

	ask := func(method, path string) string {
		request, _ := http.NewRequestWithContext(ctx, method, "http://"+o.HTTP+path, nil)
		response, err := http.DefaultClient.Do(request)
		if err != nil {
			return err.Error()
		}
		defer response.Body.Close()
		body, _ := io.ReadAll(response.Body)
		return string(body)
	}
	await := func(pattern string) {
		t.Helper()
		for start, want := time.Now(), regexp.MustCompile(pattern); ; time.Sleep(200 * time.Millisecond) {
			if got := ask("GET", "/status?levels"); want.MatchString(got) {
				return
			} else if time.Since(start) > 3*time.Minute {
				t.Fatalf("never %s: %s", pattern, got)
			}
		}
	}
	await(`"tone":"good".*"output_levels":\[\{"channel":1,"peak":0\.\d.*"channel":2,"peak":0\.\d`)
	ask("POST", "/switches/cable/on")
	time.Sleep(2 * time.Second)
	if got := ask("GET", "/status"); !regexp.MustCompile(`"tone":"(busy|bad)"`).MatchString(got) {
		t.Errorf("2 s after the cable was pulled: %s", got)
	}
	await(`"sounding":false.*"latency_seconds":null`)
	ask("POST", "/switches/cable/off")
	await(`"sounding":true.*"last_minute":\{"count":[1-9]`)
}

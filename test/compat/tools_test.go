//go:build linux

package compat

import (
	"errors"
	"regexp"
	"strings"
	"testing"
)

func TestReportKeepsItsFields(t *testing.T) {
	t.Parallel()
	h, log := newHost(t), read(t, release, "offset.csv")
	h.write("offset.csv", log[:len(log)-20]) // a row that was cut off brings a note
	keeps(t, "clockctl-report", fields("report", decode(t, h.start("clockctl report offset.csv --json").output())))
}

func TestSimulateKeepsItsFields(t *testing.T) {
	t.Parallel()
	// The master is out of range, so that there is a fault to list.
	result := decode(t, newHost(t).start("clockctl simulate --seconds 30 --ppm 400 --json").output())
	keeps(t, "clockctl-simulate", fields("simulate", result))
	must(t, holds(t, result, `{"state": "fault"}`))
}

func TestCalibrateKeepsItsFields(t *testing.T) {
	t.Parallel()
	h := newHost(t)
	h.cardSpeed.Store(16) // so that the first result, after a second, rests on enough audio
	p := h.start("clockctl calibrate --playback --block 2048 --json")
	eventually(t, func() error {
		if !strings.Contains(p.log(), "ppm") {
			return errors.New("there is no result yet")
		}
		return nil
	})
	result := decode(t, p.stop())
	keeps(t, "clockctl-calibrate", fields("calibrate", result))
	must(t, holds(t, result, `{"version": 1, "nominal_rate_hz": 48000}`))
}

// A new key is also given to the machines that still run the release.
func TestNewKeyHasTheOldForm(t *testing.T) {
	t.Parallel()
	form := regexp.MustCompile(`^clocklink-key-1-[0-9a-f]{64}\n$`)
	if key := newHost(t).start("clockctl keygen").output(); !form.Match(key) {
		t.Errorf("the key %q is not like %q", key, read(t, release, "studio.key"))
	}
}

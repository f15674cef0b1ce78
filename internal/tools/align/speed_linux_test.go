package align

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"

	"clocklink/internal/tools/synctrack"
)

// BenchmarkStereo48k runs the program itself on one core, so that the memory is what a user sees.
// The longer recording and its output take 3.5 GB of the temporary folder.
func BenchmarkStereo48k(b *testing.B) {
	program := filepath.Join(b.TempDir(), "clockctl")
	if out, err := exec.CommandContext(b.Context(), "go", "build", "-o", program, "clocklink/cmd/clockctl").CombinedOutput(); err != nil {
		b.Fatalf("%v: %s", err, out)
	}
	for _, minutes := range []float64{10, 100} {
		b.Run(fmt.Sprintf("%gmin", minutes), func(b *testing.B) {
			const rate = 48003.9
			dir, seconds := b.TempDir(), 60*minutes
			must(b, synctrack.Excerpt{Seconds: seconds, Level: -6}.WriteFile(b.Context(), filepath.Join(dir, "sync.wav"), synctrack.MinRate))
			sox(b, dir, "sync.wav -b 24 a.wav speed %.15f rate -v 48000 remix 1 1", 48000/rate)
			for b.Loop() {
				cmd := exec.CommandContext(b.Context(), program, "align", "-q", "--json", "--sync-channel=2", "--rate=48000", "-o", "out", "a.wav")
				cmd.Dir, cmd.Env, cmd.Stderr = dir, append(os.Environ(), "GOMAXPROCS=1"), os.Stderr
				out, err := cmd.Output()
				must(b, err)
				var report Report
				must(b, json.Unmarshal(out, &report))
				if math.Abs(float64(report.Files[0].Rate)-rate) > 0.002 || report.To-report.From < seconds-0.01 {
					b.Fatalf("got\n%s", report.Table())
				}
				state := cmd.ProcessState
				b.ReportMetric(seconds/(state.UserTime()+state.SystemTime()).Seconds(), "x-realtime-cpu")
				if usage, ok := state.SysUsage().(*syscall.Rusage); ok {
					b.ReportMetric(float64(usage.Maxrss)*1024/1e6, "peak-MB")
				}
			}
			b.ReportMetric(seconds*float64(b.N)/b.Elapsed().Seconds(), "x-realtime")
		})
	}
}

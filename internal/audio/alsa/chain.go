package alsa

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"clocklink/internal/audio/fidelity"
)

// plugins are alsa-lib's stages other than route, by a part of the heading that snd_pcm_dump gives them.
var plugins = []struct {
	heading, name string
	effect        fidelity.Effect
}{
	{"Hardware PCM card", "the card", fidelity.Untouched},
	{"Copy conversion PCM", "copy", fidelity.Untouched},
	{"Linear conversion PCM", "linear", fidelity.Untouched},
	{"Linear Float conversion PCM", "lfloat", fidelity.Untouched},
	{"IEC958 subframe conversion PCM", "iec958", fidelity.Untouched},
	{"Direct Snoop PCM", "dsnoop", fidelity.Untouched},
	{"Direct Share PCM", "dshare", fidelity.Untouched},
	{"Mmap emulation PCM", "mmap_emul", fidelity.Untouched},
	{"Hooks PCM", "hooks", fidelity.Untouched},
	{"Meter PCM", "meter", fidelity.Untouched},
	{"Multi PCM", "multi", fidelity.Untouched},
	{"Rate conversion PCM", "ALSA's rate converter (plug)", fidelity.Resamples},
	{"Direct Stream Mixing PCM", "dmix", fidelity.Mixes},
	{"Soft volume PCM", "softvol", fidelity.Scales},
	{"PulseAudio", "the PulseAudio server", fidelity.Serves},
	{"PipeWire", "the PipeWire server", fidelity.Serves},
	{"JACK PCM", "the JACK server", fidelity.Serves},
	{"Law conversion PCM", "a G.711 codec", fidelity.Recodes},
	{"ADPCM conversion PCM", "an ADPCM codec", fidelity.Recodes},
	{"A52 Output Plugin", "an AC-3 encoder", fidelity.Recodes},
	{"BlueALSA", "a Bluetooth codec", fidelity.Recodes},
	{"LADSPA PCM", "a LADSPA effect", fidelity.Recodes},
	{"Speex DSP Plugin", "the Speex processor", fidelity.Recodes},
	{"alsaequal", "an equaliser", fidelity.Recodes},
	{"Upmix Plugin", "upmix", fidelity.Mixes},
	{"Vdownmix Plugin", "vdownmix", fidelity.Mixes},
	{"Null PCM", "the null device", fidelity.Voids},
}

// stage is one plug-in, or the card, with what snd_pcm_dump says of it.
type stage struct {
	heading string
	lines   []string
}

var (
	headingOfSlave = regexp.MustCompile(`^(Slave( #\d+)?: |Plug PCM: )+`)
	hardware       = regexp.MustCompile(`^Hardware PCM card (\d+) .* device (\d+) subdevice`)
	routeRow       = regexp.MustCompile(`^\s*\d+ <- (.*)$`)
	formatWidth    = regexp.MustCompile(`^[SU](\d+)`)
)

// splitStages cuts a dump at each heading: its first line, each slave, and the card behind dmix and its kin.
func splitStages(dump string) (stages []stage) {
	for line := range strings.Lines(dump) {
		line = strings.TrimRight(line, "\n")
		if len(stages) == 0 || headingOfSlave.MatchString(line) || hardware.MatchString(line) {
			stages = append(stages, stage{heading: headingOfSlave.ReplaceAllString(line, "")})
		} else {
			last := &stages[len(stages)-1]
			last.lines = append(last.lines, line)
		}
	}
	return stages
}

// setting returns the value of a line such as "format : S16_LE".
func (s *stage) setting(name string) string {
	for _, line := range s.lines {
		if key, value, _ := strings.Cut(line, ":"); strings.TrimSpace(key) == name {
			return strings.TrimSpace(value)
		}
	}
	return ""
}

func (s *stage) number(name string) int {
	n, _ := strconv.Atoi(s.setting(name)) // zero is not known
	return n
}

// bits returns how many of a sample's bits pass the stage.
func (s *stage) bits() int {
	bits := fidelity.FullBits
	if m := formatWidth.FindStringSubmatch(s.setting("format")); m != nil {
		width, _ := strconv.Atoi(m[1])
		bits = min(bits, max(width, 1))
	}
	if significant := s.number("msbits"); significant > 0 {
		bits = min(bits, significant)
	}
	return bits
}

func (s *stage) effect() (name string, effect fidelity.Effect) {
	if strings.Contains(s.heading, "Route conversion PCM") {
		return "ALSA's route plug-in (plug)", s.routing()
	}
	for _, p := range plugins {
		if strings.Contains(s.heading, p.heading) {
			return p.name, p.effect
		}
	}
	return fmt.Sprintf("the plug-in %.60q", s.heading), fidelity.Unknown
}

// routing judges a route's table, whose rows are like "1 <- 0*0.5 + 1*0.5" or "2 <- none". It must give
// each of the program's channels a place of its own, or a source of its own.
func (s *stage) routing() fidelity.Effect {
	sources, fed := map[string]bool{}, 0
	for _, line := range s.lines {
		row := routeRow.FindStringSubmatch(line)
		switch {
		case row == nil || row[1] == "none":
		case strings.Contains(row[1], "+"):
			return fidelity.Mixes
		case strings.Contains(row[1], "*"):
			return fidelity.Scales
		default:
			sources[row[1]] = true
			fed++
		}
	}
	carried := len(sources)
	if s.setting("stream") == "CAPTURE" {
		carried = fed
	}
	if carried < s.number("channels") {
		return fidelity.Drops
	}
	return fidelity.Untouched
}

// judgeChain reads what snd_pcm_dump says of a device that has been set up.
func judgeChain(dump string) fidelity.Path {
	path := fidelity.Path{Bits: fidelity.FullBits}
	for _, s := range splitStages(dump) {
		path.Bits = min(path.Bits, s.bits())
		if name, effect := s.effect(); min(effect, fidelity.Resamples) > min(path.Effect, fidelity.Resamples) {
			path.Effect, path.Stage = effect, name // the first that alters, or else the first that is unknown
		}
		if m := hardware.FindStringSubmatch(s.heading); m != nil {
			path.Direct = fmt.Sprintf("hw:%s,%s", m[1], m[2])
		}
	}
	return path
}

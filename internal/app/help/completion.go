package help

import (
	"fmt"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"clocklink/internal/app/flags"
	"clocklink/internal/audio/alsa"
	"clocklink/internal/monitor/eventlog"
	"clocklink/internal/steering/generator"
)

// words are the values to offer for a flag, or for one command's flag.
var words = map[string]string{
	"audio":           "auto alsa portaudio",
	"bits":            "16 24",
	"bridge":          "sc18im i2cdriver i2c-dev",
	"buffer":          "auto",
	"log-format":      "auto json text",
	"log-level":       "debug info warn error",
	"method":          "resample two-speed splice",
	"rate":            "44100 48000 88200 96000 176400 192000",
	"readings":        "phase frequency",
	"servo":           "step track",
	"time-from":       "system link",
	"simulate method": "resample two-speed splice measure",

	"clockmaster buffer": "",
}

// listings find the values that depend on the machine or on a table elsewhere. None opens a card or a
// port: opening a port resets some boards, and the card may be in the middle of a show.
var listings = map[string]func() []string{
	"device":           func() []string { return append(cardsIn(os.DirFS("/proc/asound")), alsa.Defined()...) },
	"generator":        func() []string { return append(strings.Split(generator.ModelNames(), ", "), generator.None) },
	"interface":        interfaces,
	"port":             ports,
	"second-interface": interfaces,
}

func addCompletion(cmd *cobra.Command) {
	cmd.Flags().VisitAll(func(f *pflag.Flag) {
		if f.NoOptDefVal == "" && !flags.IsFile(f) { // the shell offers files by itself
			_ = cmd.RegisterFlagCompletionFunc(f.Name, completer(cmd.Name(), f)) // a command's own stays
		}
	})
	for _, sub := range cmd.Commands() {
		addCompletion(sub)
	}
}

func completer(command string, f *pflag.Flag) cobra.CompletionFunc {
	return func(_ *cobra.Command, _ []string, typed string) ([]cobra.Completion, cobra.ShellCompDirective) {
		if flags.IsFolder(f) {
			return nil, cobra.ShellCompDirectiveFilterDirs
		}
		fixed, own := words[command+" "+f.Name]
		if !own {
			fixed = words[f.Name]
		}
		values := strings.Fields(fixed)
		if list := listings[f.Name]; list != nil {
			values = list()
		}
		return slices.DeleteFunc(values, func(v string) bool { return !strings.HasPrefix(v, typed) }), cobra.ShellCompDirectiveNoFileComp
	}
}

func ports() []string {
	serial, _ := generator.Ports()          // there is then nothing to offer
	buses, _ := filepath.Glob("/dev/i2c-*") // the pattern is well formed
	return append(serial, buses...)
}

func interfaces() (names []string) {
	all, _ := net.Interfaces() // there is then nothing to offer
	for _, i := range all {
		names = append(names, i.Name)
	}
	return names
}

var (
	cardLine   = regexp.MustCompile(`(?m)^ *(\d+) \[.*?\]: .*? - (.+)$`) // " 1 [USB     ]: USB-Audio - Scarlett 2i2 USB"
	deviceLine = regexp.MustCompile(`(?m)^(\d+)-(\d+): .*? : (.*?) :`)   // "01-00: USB Audio : USB Audio : playback 1"
)

// cardsIn lists the devices in the kernel's /proc/asound, each with a description after a tab. A card's
// name is offered too where it means one device, since it outlasts the card's number.
func cardsIn(asound fs.FS) (names []string) {
	cards, _ := fs.ReadFile(asound, "cards") // a machine without sound has neither
	devices, _ := fs.ReadFile(asound, "pcm")
	cardNames, uses := make(map[int]string), make(map[string]int)
	number := func(digits string) int {
		n, _ := strconv.Atoi(digits)
		return n
	}
	for _, m := range cardLine.FindAllStringSubmatch(string(cards), -1) {
		cardNames[number(m[1])] = eventlog.Printable(strings.TrimSpace(m[2]))
	}
	found := deviceLine.FindAllStringSubmatch(string(devices), -1)
	for _, m := range found {
		uses[cardNames[number(m[1])]]++
	}
	for _, m := range found {
		card, id := cardNames[number(m[1])], fmt.Sprintf("hw:%d,%d", number(m[1]), number(m[2]))
		if uses[card] == 1 && card != "" {
			names = append(names, cobra.CompletionWithDesc(card, id))
		}
		names = append(names, cobra.CompletionWithDesc(id, card+": "+eventlog.Printable(m[3])))
	}
	return names
}

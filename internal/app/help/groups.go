package help

import (
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// A topic is a heading, and the names that stand under it in their order.
type topic struct{ title, names string }

// everyday are the flags that most runs of a command need.
var everyday = map[string]string{
	"clockmaster": "device inputs rate to listen key-file http config",
	"clockslave":  "device outputs rate listen connect generator port servo buffer key-file http config",
	"clockplay":   "device outputs rate listen connect buffer delay file key-file http config",
	"align":       "sync-channel output rate dry-run",
	"calibrate":   "device rate seconds",
	"check":       "config device rate listen connect to generator port key-file",
	"probe":       "generator port device rate",
	"simulate":    "network servo method buffer seconds settle seed json suite",
	"synctrack":   "output seconds rate device",
}

// flagTopics serve every command. A flag goes under the first that names it, or else under Other.
var flagTopics = []topic{
	{"Sound Card", "device rate channels inputs outputs stream-channels block device-latency audio require-exact playback " +
		"burst periods lateness no-converter-times"},
	{"Network", "to listen connect key-file name bits duplex redundancy redundancy-spacing second-path second-interface " +
		"interface ttl max-callers mtu dscp network network-back trace one-way asymmetry loss shuffle tide tide-back"},
	{"Latency and Timing", "buffer delay time-from trim"},
	{"Servo", "servo method step interval range state-dir"},
	{"Generator", "generator port multiple baud framing command-pause resolution level-low level-high unsafe-level " +
		"crystal bridge follow generator-interval generator-delay"},
	{"File Playback", "file file-channels at"},
	{"AES67 and RTP Tool", "session sdp plain packet-time announce write-sdp"},
	{"Monitoring", "http offset-log log-level log-format"},
	{"Crystal", "ppm swing swing-period slave-ppm slave-swing slave-swing-period master-host-ppm master-host-swing " +
		"master-host-swing-period slave-host-ppm slave-host-swing slave-host-swing-period"},
	{"Fault", "outage hold reroute cut-first-path cut-second-path freeze-master freeze-slave restart-master master-hertz " +
		"cable-out card-gone dead-generator step-master-clock step-slave-clock"},
}

// ownTopics stand in for flagTopics where a command gives their names another meaning.
var ownTopics = map[string][]topic{
	"align": {{"Span", "from to"}, {"Missing Track", "no-sync track-ppm"}},
}

// commandTopics group clockctl's commands. Cobra lists any other under Additional Commands.
var commandTopics = []topic{
	{"Setting Up", "demo devices check keygen streams"},
	{"Measuring", "probe calibrate report simulate"},
	{"Recording", "synctrack align"},
}

// A group is flags under a heading.
type group struct {
	title string // empty if it is the only one
	flags *pflag.FlagSet
}

// groupsOf returns every flag that a command shows, once.
func groupsOf(cmd *cobra.Command) (groups []group) {
	const few = 10 // so many are read faster without headings

	var left []*pflag.Flag
	cmd.InitDefaultHelpFlag()
	cmd.Flags().VisitAll(func(f *pflag.Flag) {
		if !f.Hidden {
			left = append(left, f)
		}
	})
	topics, own := ownTopics[cmd.Name()]
	if !own {
		topics = flagTopics
	}
	if len(left) <= few {
		return []group{newGroup("", left)}
	}
	for _, t := range slices.Concat([]topic{{"Everyday", everyday[cmd.Name()]}}, topics) {
		var members []*pflag.Flag
		for name := range strings.FieldsSeq(t.names) {
			if i := slices.IndexFunc(left, func(f *pflag.Flag) bool { return f.Name == name }); i >= 0 {
				members = append(members, left[i])
				left = slices.Delete(left, i, i+1)
			}
		}
		if members != nil {
			groups = append(groups, newGroup(t.title, members))
		}
	}
	return append(groups, newGroup("Other", left))
}

func newGroup(title string, members []*pflag.Flag) group {
	fs := pflag.NewFlagSet(title, pflag.ContinueOnError)
	fs.SortFlags = false
	for _, f := range members {
		shown := *f
		if slices.Contains([]string{"0", "0s", "[]", "false"}, f.DefValue) {
			shown.DefValue = "" // pflag knows a zero default only of a value that is not wrapped
		}
		fs.AddFlag(&shown)
	}
	return group{title, fs}
}

func groupCommands(root *cobra.Command) {
	for _, t := range commandTopics {
		for _, sub := range root.Commands() {
			if !slices.Contains(strings.Fields(t.names), sub.Name()) {
				continue
			}
			if !root.ContainsGroup(t.title) {
				root.AddGroup(&cobra.Group{ID: t.title, Title: t.title + " Commands:"})
			}
			sub.GroupID = t.title
		}
	}
}

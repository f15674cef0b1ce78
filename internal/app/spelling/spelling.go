// Package spelling makes messages name settings by their flags. Import it for that effect alone.
package spelling

import "clocklink/internal/system/setting"

func init() { setting.Spell(flags) }

var flags = map[setting.Name]string{
	// Of the card and of playback.
	setting.Backend:        "--audio",
	setting.Bits:           "--bits",
	setting.Block:          "--block",
	setting.Buffer:         "--buffer",
	setting.Channels:       "--channels",
	setting.Delay:          "--delay",
	setting.Device:         "--device",
	setting.DeviceLatency:  "--device-latency",
	setting.Inputs:         "--inputs",
	setting.Interval:       "--interval",
	setting.Servo:          "--servo",
	setting.Method:         "--method",
	setting.Outputs:        "--outputs",
	setting.Rate:           "--rate",
	setting.RequireExact:   "--require-exact",
	setting.TimeFrom:       "--time-from",
	setting.StreamChannels: "--stream-channels",

	// Of the network.
	setting.Connect:         "--connect",
	setting.DSCP:            "--dscp",
	setting.Interface:       "--interface",
	setting.KeyFile:         "--key-file",
	setting.Listen:          "--listen",
	setting.MTU:             "--mtu",
	setting.MaxCallers:      "--max-callers",
	setting.Redundancy:      "--redundancy",
	setting.SDP:             "--sdp",
	setting.SecondInterface: "--second-interface",
	setting.SecondPath:      "--second-path",
	setting.Spacing:         "--redundancy-spacing",
	setting.TTL:             "--ttl",
	setting.To:              "--to",
	setting.WriteSDP:        "--write-sdp",

	// Of the generator.
	setting.Baud:         "--baud",
	setting.Bridge:       "--bridge",
	setting.CommandPause: "--command-pause",
	setting.Framing:      "--framing",
	setting.Generator:    "--generator",
	setting.LevelHigh:    "--level-high",
	setting.LevelLow:     "--level-low",
	setting.Multiple:     "--multiple",
	setting.Port:         "--port",
	setting.Range:        "--range",
	setting.Resolution:   "--resolution",
	setting.Step:         "--step",
	setting.UnsafeLevel:  "--unsafe-level",

	// Of streams for and from other tools.
	setting.Announce:   "--announce",
	setting.Duplex:     "--duplex",
	setting.PacketTime: "--packet-time",
	setting.Plain:      "--plain",
	setting.Session:    "--session",

	// Of monitoring and of the tools.
	setting.HTTP:      "--http",
	setting.OffsetLog: "--offset-log",

	setting.FromAndTo:       "--from and --to",
	setting.HTML:            "--html",
	setting.NoSync:          "--no-sync",
	setting.Nominal:         "--nominal",
	setting.OutputFolder:    "-o",
	setting.Readings:        "--readings",
	setting.StartAndSeconds: "--start and --seconds",
	setting.SyncChannel:     "--sync-channel",
	setting.Tau:             "--tau",
	setting.Tau0:            "--tau0",
	setting.TrackPPM:        "--track-ppm",
}

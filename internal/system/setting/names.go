package setting

// The settings of the card and of playback.
const (
	Backend        Name = "the back end"
	Bits           Name = "the sample width"
	Block          Name = "the block size"
	Buffer         Name = "the buffer"
	Channels       Name = "the channel count"
	Delay          Name = "the delay"
	Device         Name = "the device"
	DeviceLatency  Name = "the device latency"
	Inputs         Name = "the list of inputs"
	Interval       Name = "the interval"
	Servo          Name = "the servo"
	Method         Name = "the method"
	Outputs        Name = "the list of outputs"
	Rate           Name = "the sample rate"
	RequireExact   Name = "the demand for exact samples"
	TimeFrom       Name = "the source of time"
	StreamChannels Name = "the list of stream channels"
)

// The settings of the network.
const (
	Connect         Name = "the master to call"
	DSCP            Name = "the DiffServ class"
	Interface       Name = "the interface"
	KeyFile         Name = "the key file"
	Listen          Name = "the listening address"
	MTU             Name = "the MTU"
	MaxCallers      Name = "the limit on callers"
	Redundancy      Name = "the redundancy"
	SDP             Name = "the SDP file"
	SecondInterface Name = "the second path's interface"
	SecondPath      Name = "the second path"
	Spacing         Name = "the spacing of copies"
	TTL             Name = "the time to live"
	To              Name = "the destination"
	WriteSDP        Name = "the SDP file to write"
)

// The settings of the generator.
const (
	Baud         Name = "the baud rate"
	Bridge       Name = "the I2C bridge"
	CommandPause Name = "the pause after a command"
	Framing      Name = "the framing"
	Generator    Name = "the generator"
	LevelHigh    Name = "the high level"
	LevelLow     Name = "the low level"
	Multiple     Name = "the multiple"
	Port         Name = "the port"
	Range        Name = "the range"
	Resolution   Name = "the resolution"
	Step         Name = "the step"
	UnsafeLevel  Name = "leave to exceed safe levels"
)

// The settings of streams for and from other tools.
const (
	Announce   Name = "announcing"
	Duplex     Name = "duplex"
	PacketTime Name = "the packet time"
	Plain      Name = "plain RTP"
	Session    Name = "the session's name"
)

// The settings of monitoring and of the tools.
const (
	HTTP      Name = "the status address"
	OffsetLog Name = "the offset log"

	FromAndTo       Name = "the span's ends"
	HTML            Name = "the page"
	NoSync          Name = "the stated timing"
	Nominal         Name = "the nominal frequency"
	OutputFolder    Name = "the output setting"
	Readings        Name = "the kind of readings"
	StartAndSeconds Name = "the start and the length"
	SyncChannel     Name = "the sync channel"
	Tau             Name = "the averaging time"
	Tau0            Name = "the time between readings"
	TrackPPM        Name = "the track's rate error"
)

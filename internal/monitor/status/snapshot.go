// Package status holds the one snapshot of a program's state that the log, the terminal line, the
// metrics and the web page all read.
package status

import "time"

// Snapshot is a program's state at one moment. Its JSON form is what /status serves.
type Snapshot struct {
	Program string    `json:"program"`
	Time    time.Time `json:"time"` // when the control loop last ran
	// State is waiting, acquiring, locked, holdover or fault; on the master, sending or fault.
	State string `json:"state"`
	Fault string `json:"fault,omitempty"` // what is wrong, and what to check
	// Sounding says that the stream comes out of the card; on the master, that audio leaves.
	Sounding bool `json:"sounding"`
	// Exact says that no sample changes between the master's card and the slave's. It is nil if that is not known.
	Exact       *bool  `json:"exact"`
	ExactReason string `json:"exact_reason,omitempty"` // why it is false or not known
	// LatencySeconds is the time from the master's converter to this one. It is nil while nothing sounds.
	LatencySeconds *float64 `json:"latency_seconds"`
	Latency        *Latency `json:"latency,omitempty"`

	Card       Card        `json:"card"`
	Clock      *Clock      `json:"clock,omitempty"`    // receivers only
	Playback   *Playback   `json:"playback,omitempty"` // receivers, and a duplex master
	Network    Network     `json:"network"`
	Instrument *Instrument `json:"instrument,omitempty"`
	Slaves     []Slave     `json:"slaves,omitempty"` // the master only

	// Inputs and Outputs are the card's channels that are in use. They are metered only while someone looks.
	Inputs  []Level `json:"input_levels,omitempty"`
	Outputs []Level `json:"output_levels,omitempty"`
}

// LockedSlaves returns how many of a master's receivers report that they are locked.
func (s *Snapshot) LockedSlaves() (n int) {
	for _, slave := range s.Slaves {
		if slave.State == "locked" {
			n++
		}
	}
	return n
}

// Level is one channel's sample peak, where 1 is full scale.
type Level struct {
	Channel int     `json:"channel"` // of the card, from 1
	Peak    float64 `json:"peak"`    // since the snapshot before
	Hold    float64 `json:"hold"`    // the highest of the last two seconds
	Clipped bool    `json:"clipped"` // Hold is at full scale
}

// Latency is the parts of LatencySeconds.
type Latency struct {
	MasterSeconds float64 `json:"master_seconds"` // from the master's converter to its network
	// NetworkSeconds is half the round trip. It is nil with one-way timing.
	NetworkSeconds *float64 `json:"network_seconds"`
	BufferSeconds  float64  `json:"buffer_seconds"`
	CardSeconds    float64  `json:"card_seconds"` // from the buffer to this converter
	// Whole is false if the sum leaves out the network, which nothing has measured.
	Whole bool `json:"whole"`
}

// The kinds of timing.
const (
	OneWay = "one-way"
	TwoWay = "two-way"
)

// Card is the local sound card.
type Card struct {
	Name     string `json:"name"`
	Backend  string `json:"audio"`
	Format   string `json:"format"` // of its samples, as ALSA names it; empty if that is not known
	Rate     int    `json:"rate"`
	Channels int    `json:"channels"` // that are sent, or played
	Block    int    `json:"block"`
	Xruns    uint64 `json:"xruns"`
	// LostFrames were not captured or not played, because of xruns.
	LostFrames uint64 `json:"lost_frames"`
}

// Clock is the state of the loop that follows the master.
type Clock struct {
	// Method is step, track, resample, two-speed or splice; or measure, when nothing is steered.
	Method    string  `json:"method"`
	NominalHz float64 `json:"nominal_hz"`
	// FrequencyHz is the generator's setting. Without one it is the setting that would be needed.
	FrequencyHz float64 `json:"frequency_hz"`
	PPM         float64 `json:"ppm"`       // FrequencyHz from nominal
	DriftPPM    float64 `json:"drift_ppm"` // how much faster than the master the output still runs
	// OffsetSeconds is how much earlier than intended the card plays; it rises when the card is fast.
	OffsetSeconds float64 `json:"offset_seconds"`
	// SawtoothSeconds is the paper's offset, arrival minus callback, which wraps at one block.
	SawtoothSeconds   float64 `json:"sawtooth_seconds"`
	ErrorBoundSeconds float64 `json:"error_bound_seconds"`
	Accepted          uint64  `json:"accepted"` // blocks that told the time
	Rejected          uint64  `json:"rejected"` // blocks that the jitter filter passed over
	Nudges            uint64  `json:"nudges"`
	PathSteps         uint64  `json:"path_steps"`  // lasting steps in network delay
	ClockJumps        uint64  `json:"clock_jumps"` // steps of a system clock, in timed playback

	// Measured is false while no audio flows. The offset, the sawtooth and the drift are then zero, and mean nothing.
	Measured bool   `json:"measured"`
	Timing   string `json:"timing"` // OneWay or TwoWay
	// BoundExcludes says what the error bound cannot cover, if anything.
	BoundExcludes string `json:"error_bound_excludes,omitempty"`
	// RoundTripSeconds is that of packets that meet no queue. AsymmetryLimitSeconds is the most that the latency can be
	// off, if the path is longer one way than the other. Both are nil with one-way timing.
	RoundTripSeconds      *float64 `json:"round_trip_seconds"`
	AsymmetryLimitSeconds *float64 `json:"asymmetry_limit_seconds"`
	// MovingSeconds is how much the latency is still to be changed on purpose, and MovedSeconds how much it has been.
	// The offset and the bound count from the set point as it moves.
	MovingSeconds float64 `json:"moving_seconds"`
	MovedSeconds  float64 `json:"moved_seconds"`
	// CardResponseSeconds is the time constant with which the card has been seen to follow its wordclock.
	CardResponseSeconds float64 `json:"card_response_seconds"`
}

// Playback is the state of the playout buffer.
type Playback struct {
	BufferSeconds       float64 `json:"buffer_seconds"` // how long a packet that met no queue waits
	BufferTargetSeconds float64 `json:"buffer_target_seconds"`
	Received            uint64  `json:"received"`  // packets
	Lost                uint64  `json:"lost"`      // packets that never came, in any copy
	Late                uint64  `json:"late"`      // packets that came after their turn
	Recovered           uint64  `json:"recovered"` // packets restored from a redundant copy
	Duplicates          uint64  `json:"duplicates"`
	SilentFrames        uint64  `json:"silent_frames"` // frames of the stream that did not sound
	Resyncs             uint64  `json:"resyncs"`
}

// Network is the state of the socket.
type Network struct {
	Peer     string `json:"peer,omitempty"` // the master's name or address, as the peer gave it
	Keyed    bool   `json:"keyed"`
	Sent     uint64 `json:"sent"`     // datagrams
	Rejected uint64 `json:"rejected"` // stray datagrams: short, foreign, forged or replayed
	// Problem is what is wrong with the link, and what to check. While nothing sounds it is a fault too,
	// unless it is Tolerated, as a peer that has not started yet is.
	Problem   string `json:"problem,omitempty"`
	Tolerated bool   `json:"-"`
	// MasterXruns counts the gaps that the master's own card left in the stream, and MasterLostFrames their frames.
	MasterXruns      uint64 `json:"master_xruns"`
	MasterLostFrames uint64 `json:"master_lost_frames"`
	Paths            []Path `json:"paths,omitempty"` // on a receiver with two
}

// Path is one of the two ways by which a stream comes.
type Path struct {
	Address  string `json:"address"`  // that is listened on, or called
	Up       bool   `json:"up"`       // audio has come within half a second
	Received uint64 `json:"received"` // packets
	Lost     uint64 `json:"lost"`     // while it was up, whether or not the other path had them
	Problem  string `json:"problem,omitempty"`
}

// Instrument is the wordclock generator.
type Instrument struct {
	Model        string  `json:"model"`
	Port         string  `json:"port"`
	Identity     string  `json:"identity"`
	Connected    bool    `json:"connected"`
	ResolutionHz float64 `json:"resolution_hz"`
	Faults       uint64  `json:"faults"`
}

// Slave is what a receiver last reported to the master.
type Slave struct {
	Name             string  `json:"name"`
	Address          string  `json:"address"`
	State            string  `json:"state"`    // its lock state, or silent when it does not report
	Sounding         *bool   `json:"sounding"` // nil if it does not say
	Exact            *bool   `json:"exact"`
	RoundTripSeconds float64 `json:"round_trip_seconds"`
	LossRatio        float64 `json:"loss_ratio"`
	Lost             uint64  `json:"lost"`
	Overdue          bool    `json:"overdue,omitempty"` // its last three reports have not come, so the rest may be out of date
	Problem          string  `json:"problem,omitempty"` // why audio may not reach it, and what to check
}

# clockplay's settings. Every key is a flag without its dashes; see docs/configuration.md.
# Remove the # before a key to set it. Each shows its default, or an example where there is none.

## The sound card (docs/cards.md)

# The card to play on: its name or a unique part of it, from `clockctl devices`, or hw:1,0. Without it, the system's default.
#device: USB Audio
# The back end: alsa, portaudio, or auto for alsa wherever it has the device.
#audio: auto
# How far ahead the card is written. Raise it if xruns are counted. Without it, four blocks and at least 10ms.
#device-latency: 60ms
# Hertz, 44100 to 192000.
#rate: 48000
# Channels, 1 to 64. Without it, as many are played as the stream has.
#channels: 2
# Which of the stream's channels to play, and on which outputs, counted from 1. Without them, all, on the first ones.
#stream-channels: 5,6
#outputs: 7,8
# Frames in one callback, 32 to 2048.
#block: 256
# How to follow the master: resample, two-speed or splice (docs/software-compensation.md).
#method: resample
# Send this card's input back to the master, resampled to its clock; and which of its inputs.
#duplex: true
#inputs: 3,4

## The stream

# Give one of these four: where the master sends to, a master to call, another sender's description, or a name from `clockctl streams`.
#listen: ":5004"
#connect: studio-a.example:5004
#sdp: /etc/clocklink/stream.sdp
#session: Hall
# Encrypt and authenticate. `clockctl keygen` makes the key, and both ends need the same one.
#key-file: /etc/clocklink/studio.key
# What the other end calls this one. Without it, the host's name.
#name: studio
# The network interface for multicast. Without it, the routing table decides.
#interface: eth0
# The same stream by a second network: a second address to listen on or connect to, and its interface for multicast.
#second-path: 239.70.1.1:5004
#second-interface: eth1
# The largest IP packet in bytes, and its DiffServ class.
#mtu: 1280
#dscp: 46

## Latency

# The jitter buffer: how much later than the fastest a packet may come and still be played, such as 20ms.
# auto finds the smallest safe one.
#buffer: auto
# In place of buffer: the time from the master's input to this output.
#delay: 300ms
# What delay counts by: system, for which both hosts need PTP or chrony, or link, which needs neither.
#time-from: system
# With delay: play this much earlier, to allow for the converter's own delay.
#trim: 1ms

## A file in place of a stream

# A WAV file, played by the system clock.
#file: /srv/audio/array.wav
# Its channels for this card's outputs, counted from 1. Without it, all.
#file-channels: [3, 4]
# The time of its first frame: today's, 2027-01-31T20:30:00Z or Unix seconds. Without it, now.
#at: "20:30:00"

## Watching it

# The status page and metrics. A bare port is for this machine alone; ":8080" is for every network.
#http: 8080
# auto is text on a terminal and json elsewhere. The levels are debug, info, warn and error.
#log-format: auto
#log-level: info
# One CSV row a second, about 9 MB a day, for `clockctl report`.
#offset-log: /var/log/clocklink/play.csv

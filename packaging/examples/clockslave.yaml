# clockslave's settings. Every key is a flag without its dashes; see docs/configuration.md.
# Remove the # before a key to set it. Each shows its default, or an example where there is none.
# Without `generator` and `port` it only measures the drift.

## The sound card (docs/cards.md)

# The card that the generator clocks: its name or a unique part of it, from `clockctl devices`, or hw:1,0. Without it, the system's default.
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
# Refuse a card or a stream whose samples would be changed on the way.
#require-exact: true
# Frames in one callback, 32 to 2048.
#block: 256
# Send this card's input back to the master; and which of its inputs.
#duplex: true
#inputs: 3,4

## The generator (docs/instruments.md)

# hm8131, hm8150, hm8130, hmf2525, 33120a, scpi, rigol, siglent, fy6900, jds6600, si5351 or none; or the name on
# the front panel, such as 33220A. With card, the sound card's own clock is trimmed, and no port is needed.
#generator: none
# A serial port, tcp://host:port, /dev/usbtmcN or /dev/i2c-N. A name under /dev/serial/by-id/ survives a replug.
#port: /dev/ttyUSB0
# The clock that the card wants: 256 for superclock, 0.5 or 0.25 for a base-rate clock at 96 or 192 kHz, or 10MHz.
#multiple: 1
# Only if the generator is not at its usual setting.
#baud: 9600
#framing: 8N1
# Extra time after each command, for a generator that misses some.
#command-pause: 50ms
# Its smallest step in hertz of the sample rate, if `clockctl probe` finds another than the driver's.
#resolution: 0.01
# The wordclock's levels in volts, open-circuit. Below 0 or above 5 can harm a card, and needs unsafe-level.
#level-low: 0
#level-high: 4
#unsafe-level: false
# For the Si5351: its crystal in MHz, and its bridge: sc18im, i2cdriver or i2c-dev.
#crystal: 25
#bridge: sc18im

## Steering

# step nudges once every interval, as in the paper; track locks sooner and holds tighter.
#servo: step
#interval: 3s
# The largest nudge in hertz, and how far from the rate the generator may be set, in ppm.
#step: 0.25
#range: 200
# Where the converged frequency is kept. Without it, the service's or the user's state folder.
#state-dir: /var/lib/clocklink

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

## Watching it

# The status page and metrics. A bare port is for this machine alone; ":8080" is for every network.
#http: 8080
# auto is text on a terminal and json elsewhere. The levels are debug, info, warn and error.
#log-format: auto
#log-level: info
# One CSV row a second, about 9 MB a day, for `clockctl report`.
#offset-log: /var/log/clocklink/offset.csv

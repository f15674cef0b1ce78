# clockmaster's settings. Every key is a flag without its dashes; see docs/configuration.md.
# Remove the # before a key to set it. Each shows its default, or an example where there is none.
# It needs `to` or `listen`.

## The sound card (docs/cards.md)

# The card to capture: its name or a unique part of it, from `clockctl devices`, or hw:1,0. Without it, the system's default.
#device: USB Audio
# The back end: alsa, portaudio, or auto for alsa wherever it has the device.
#audio: auto
# The least ring of the card, and with duplex how far ahead it is written. Raise it if xruns are counted.
#device-latency: 60ms
# Hertz, 44100 to 192000; and channels, 1 to 64.
#rate: 48000
#channels: 2
# The card's inputs to send, counted from 1; and with duplex, its outputs for the return. Without them, the first ones.
#inputs: 3,4
#outputs: 7,8
# Refuse a card that would change samples, and ask the slaves to refuse likewise.
#require-exact: true
# Frames in one callback, 32 to 2048.
#block: 256

## The stream

# Receivers, or multicast groups, to send to.
#to: [studio-b.example:5004, studio-c.example:5004]
# Let receivers call with `connect`, as one behind NAT must; and how many may.
#listen: ":5004"
#max-callers: 100
# Bits a sample: 24, or 16, which sends each sample's top 16.
#bits: 24
# Extra copies of all audio, 0 to 4, against lost packets; and the least time between two copies.
#redundancy: 1
#redundancy-spacing: 20ms
# Encrypt and authenticate. `clockctl keygen` makes the key, and both ends need the same one.
#key-file: /etc/clocklink/studio.key
# What the other end calls this one. Without it, the host's name.
#name: studio
# The network interface for multicast. Without it, the routing table decides.
#interface: eth0
# The same stream by a second network: one more address to send to, and its interface for multicast.
#second-path: 239.70.1.1:5004
#second-interface: eth1
# The largest IP packet in bytes, and its DiffServ class.
#mtu: 1280
#dscp: 46
# How many routers a multicast packet may pass.
#ttl: 16

## For other RTP tools (docs/other-tools.md)

# Bare RTP, as PipeWire and AES67 receivers expect; and the audio in each packet, 125us to 20ms.
#plain: true
#packet-time: 1ms
# Describe the stream to the first receiver: by SAP, under `name`; or in a file.
#announce: true
#write-sdp: /var/lib/clocklink/stream.sdp

## Return audio

# Play what a slave with `duplex` sends back, after a packet that met no queue has waited this long.
#duplex: true
#buffer: 60ms

## Watching it

# The status page and metrics. A bare port is for this machine alone; ":8080" is for every network.
#http: 8080
# auto is text on a terminal and json elsewhere. The levels are debug, info, warn and error.
#log-format: auto
#log-level: info

// Package demo runs a master and a slave in one process, with virtual cards and an emulated
// generator. Everything between the cards is the real thing, loopback UDP included.
package demo

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"sync/atomic"
	"time"

	"clocklink/internal/app/master"
	"clocklink/internal/app/runner"
	"clocklink/internal/app/service"
	"clocklink/internal/app/slave"
	"clocklink/internal/audio/device"
	"clocklink/internal/receiver"
	"clocklink/internal/steering/emulator"
	"clocklink/internal/steering/generator"
	"clocklink/wordclock"
)

const (
	rate = 48000
	// block is small enough for the offset to wrap a few times before it holds steady.
	block = 32
	// buffer rides out a busy machine's stalls.
	buffer  = 500 * time.Millisecond
	longest = 85 * time.Second
)

// Options are the demo's settings.
type Options struct {
	Apart    wordclock.Hertz // how much faster the master's card is
	Steering receiver.Steering
	Hold     time.Duration // how long to stay locked before the end
	HTTP     string
	// Stay keeps it running until the context ends, with switches on the page that make trouble.
	Stay bool
}

// Run shows the slave locking, and fails unless it did and every sample that sounded was exact.
func Run(ctx context.Context, o Options, out io.Writer) error {
	if o.Stay && o.HTTP == "" {
		return errors.New("--stay needs the status page: give --http an address, or leave it out")
	}
	address, err := freeAddress()
	if err != nil {
		return err
	}
	state, err := os.MkdirTemp("", "clocklink-demo")
	if err != nil {
		return fmt.Errorf("cannot make a temporary folder: %w", err)
	}
	defer os.RemoveAll(state)
	slaveSide, err := service.Start(ctx, service.Options{HTTP: o.HTTP, Output: io.Discard})
	if err != nil {
		return err
	}
	defer slaveSide.Close()
	masterSide, err := service.Start(ctx, service.Options{Output: io.Discard})
	if err != nil {
		return err
	}
	defer masterSide.Close()

	samples := comparer{mayJump: o.Stay}
	masterCard := &virtualCard{name: "virtual master", capture: samples.record}
	slaveCard := &virtualCard{name: "virtual slave", play: samples.compare}
	masterCard.setRate(rate + o.Apart)
	hameg := emulator.HM8131()
	hameg.Watch(slaveCard.setRate)

	running, stop := context.WithCancel(ctx)
	defer stop()
	view := view{out: out, hold: o.Hold, done: stop}
	destination := address
	if o.Stay {
		path, err := startNetwork(address)
		if err != nil {
			return err
		}
		defer path.close()
		var warm atomic.Bool
		go followWarmth(running, masterCard, rate+o.Apart, &warm)
		slaveSide.OfferSwitches(serveSwitches(toggles(&path.cut, &path.loaded, &warm)))
		destination, view.done = path.address(), func() {}
	} else {
		defer time.AfterFunc(longest, stop).Stop()
	}
	view.introduce(o, slaveSide.Address())
	format := device.Config{Rate: rate, Block: block}
	m := master.Options{Open: masterCard.open, Card: format, Bits: 24}
	m.Link.To = []string{destination}
	s := slave.Options{
		Options:    runner.Options{Open: slaveCard.open, Card: format, Buffer: buffer},
		Instrument: generator.Config{Model: "hm8131", Port: "emulated", High: generator.DefaultHigh, Dial: hameg.Dial},
		Steering:   o.Steering, StateDir: state, Observe: view.show,
	}
	s.Link.Listen = address

	// The master outlasts the slave, so that the slave's last blocks are not silence.
	sending, stopSending := context.WithCancel(context.WithoutCancel(ctx))
	sent := make(chan error, 1)
	go func() {
		sent <- master.Run(sending, m, masterSide)
		stop()
	}()
	err = slave.Run(running, s, slaveSide)
	stopSending()
	if err := errors.Join(err, <-sent); err != nil {
		return err
	}
	return view.conclude(hameg.Panel().Wordclock(), masterCard.presentRate(), samples.result(), ctx.Err() != nil)
}

func freeAddress() (string, error) {
	conn, err := net.ListenPacket("udp", "127.0.0.1:0")
	if err != nil {
		return "", fmt.Errorf("cannot use the loopback network: %w", err)
	}
	defer conn.Close()
	return conn.LocalAddr().String(), nil
}

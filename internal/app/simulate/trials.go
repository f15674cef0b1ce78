package simulate

import "slices"

// trials are the scenarios that the tests and the documented figures come from.
func trials() []trial {
	return slices.Concat(lockTrials(), twoWayTrials(), truthTrials(), faultTrials(), bufferTrials(), softwareTrials())
}

func clean(more ...limit) []limit {
	return append([]limit{least("sound_pct", 99.9), least("exact_pct_of_sound", 100), most("slips", 0)}, more...)
}

func tracks(wander, within float64) []limit {
	return []limit{
		least("exact_pct_of_sound", 100), most("slips", 0), most("wander_p99_us", wander), most("within_100us_after_s", within),
		most("error_bound_p99_us", 3*wander), least("within_bound_pct", 99), least("locked_pct", 99), most("locked_after_s", 40),
		most("largest_step_hz", 0.2501), most("worst_frequency_error_ppm", 8),
	}
}

func steps(hertz float64) []limit {
	return clean(most("wander_p99_us", 50), near("frequency_hz", hertz, 0.5), near("largest_step_hz", 0.25, 1e-6),
		most("locked_after_s", 70), most("within_100us_after_s", 70), least("within_bound_pct", 99))
}

func lockTrials() []trial {
	const step = "--servo step --seconds 150 --settle 90 --buffer 60ms "
	return []trial{
		{flags: "--network lan", limits: tracks(3, 10)},
		{flags: "--network dsl", limits: tracks(8, 15)},
		{flags: "--network dsl --burst 8 --periods 3", limits: tracks(15, 15)},
		{flags: "--network wifi", limits: tracks(20, 30)},
		{flags: "--network slotted", limits: clean(most("wander_p99_us", 200), least("within_bound_pct", 99))},
		{flags: "--network upload --seconds 240", limits: clean(most("wander_p99_us", 25), least("within_bound_pct", 99))},
		{flags: "--network tidal --seconds 400", limits: clean(most("wander_p99_us", 50), least("within_bound_pct", 99))},
		{flags: step + "--network tidal --seconds 400", limits: clean(most("wander_p99_us", 50), near("frequency_hz", 48003.9, 0.5))},
		{flags: step + "--network lan", limits: steps(48003.9)},
		{flags: step + "--network dsl", limits: steps(48003.9)},
		{flags: step + "--network dsl --ppm -45.8", limits: steps(47997.8)},
		{flags: step + "--network wifi --buffer 100ms", limits: []limit{most("slips", 0), most("wander_p99_us", 100), most("locked_after_s", 90), most("within_100us_after_s", 100)}},
		{flags: "--resolution 1", limits: clean(most("wander_p99_us", 21), most("largest_step_hz", 1), least("locked_pct", 99))},
		{flags: step + "--resolution 1", limits: clean(most("wander_p99_us", 100), most("largest_step_hz", 1), least("locked_pct", 99))},
		{flags: "--no-converter-times --burst 1", limits: clean(most("wander_p99_us", 15), least("locked_pct", 99))},
		{flags: "--shuffle 0.05 --network dsl", limits: clean(most("wander_p99_us", 15), most("lost", 0), most("late", 0))},
		{flags: "--rate 192000 --block 2048 --burst 1 --step 1", limits: clean(most("wander_p99_us", 10))},
		{flags: "--rate 44100 --block 32 --seconds 40 --settle 20", limits: clean(most("wander_p99_us", 5))},
		{flags: "--delay 300ms --network dsl", limits: clean(near("latency_ms", 300, 0.02), most("wander_p99_us", 5))},
		{flags: "--method measure", limits: clean(near("frequency_hz", 48003.92, 0.02), most("nudges", 0))},
		{
			flags:  "--seconds 108000 --network dsl --ppm 100 --slave-ppm -50 --swing 2 --master-host-ppm -50 --slave-host-ppm 50",
			limits: clean(most("dropouts", 0), most("resyncs", 0), most("wander_p99_us", 40), least("within_bound_pct", 99)), long: true,
		},
	}
}

// twoWayTrials are paths that change, and playback by the master's clock.
func twoWayTrials() []trial {
	const (
		tide = "--network dsl --seconds 160 --settle 40 "
		// The hosts' monotonic clocks are always hours apart.
		link = "--time-from link --delay 270ms --master-host-ppm -50 --slave-host-ppm 50 --step-master-clock 0:7200000 --step-slave-clock 70:-500 "
	)
	holds := func(wander float64, more ...limit) []limit {
		return clean(append(more, most("wander_p99_us", wander), least("within_bound_pct", 99), least("locked_pct", 99))...)
	}
	all := []trial{
		{flags: tide + "--tide 2:200 --tide-back 2:200", limits: holds(30)},
		{flags: tide + "--tide 2:200", limits: holds(100)},
		{flags: tide + "--tide-back 2:200", limits: holds(100)},
		{flags: tide + "--tide 2:200 --tide-back 2:200 --method resample", limits: []limit{least("sound_pct", 100), most("slips", 0), most("wander_p99_us", 30)}},
		{flags: "--network dsl --seconds 200 --settle 90 --tide 2:200 --tide-back 2:200 --servo step", limits: holds(30)},
		{flags: link, limits: holds(3, near("latency_ms", 270, 0.03), most("clock_jumps", 0))},
		{flags: link + "--asymmetry 4ms", limits: holds(3, near("latency_ms", 272, 0.03))},
		{flags: link + "--network dsl", limits: holds(8, near("latency_ms", 270.013, 0.02))},
		{flags: link + "--network dsl --restart-master 70", limits: []limit{most("recovery_us", 10), least("within_bound_pct", 99)}},
		{
			flags:  "--network dsl --second-path 8ms --loss 0.05 --cut-first-path 70:20",
			limits: []limit{most("wander_p99_us", 15), most("slips", 0), most("late", 0), most("resyncs", 0), near("lost", 240, 60), least("within_bound_pct", 99)},
		},
		{flags: "--network dsl --second-path 8ms --cut-first-path 70:20 --cut-second-path 95:20", limits: holds(15, most("lost", 0))},
		{flags: "--network lan --one-way", limits: tracks(5, 10)},
		{flags: "--network dsl --one-way", limits: tracks(15, 15)},
		{flags: "--network wifi --one-way", limits: tracks(40, 30)},
		{flags: "--servo step --seconds 150 --settle 90 --buffer 60ms --network dsl --one-way", limits: steps(48003.9)},
		{flags: "--network dsl --one-way --reroute 70:7 --restart-master 90 --seconds 200", limits: []limit{most("recovery_us", 300), most("resyncs", 0)}},
	}
	for _, network := range []string{"starlink", "vpn", "creeping"} {
		for _, servo := range []string{"track", "step"} {
			all = append(all, trial{flags: "--seconds 240 --settle 90 --network " + network + " --servo " + servo, limits: []limit{
				most("worst_frequency_error_ppm", 10), least("locked_pct", 99), least("within_bound_pct", 99), most("slips", 0), most("wander_p99_us", 1000),
			}})
		}
	}
	return all
}

// truthTrials are cases in which a lock can look better than it is.
func truthTrials() []trial {
	return []trial{
		{flags: "--delay 1s --master-host-ppm -31 --slave-host-ppm 31", limits: clean(near("latency_ms", 1000, 0.004), least("within_bound_pct", 99))},
		{flags: "--delay 1s --master-host-ppm 31 --slave-host-ppm -31", limits: clean(near("latency_ms", 1000, 0.004), least("within_bound_pct", 99))},
		{flags: "--network dsl --buffer 40ms --seconds 160 --settle 75 --reroute 70:38", limits: clean(most("dropouts", 0), near("resyncs", 1, 0), near("buffer_ms", 40, 1))},
		{flags: "--buffer 40ms --reroute 70:25", limits: []limit{near("resyncs", 1, 0), near("buffer_ms", 40, 1), most("late", 0)}},
		{flags: "--buffer 40ms --reroute 70:15", limits: clean(most("resyncs", 0), near("buffer_ms", 25, 1))},
		{flags: "--buffer 20ms --reroute 0:300 --reroute 5:-300", limits: clean(near("resyncs", 1, 0), near("buffer_ms", 20, 1))},
		{flags: "--buffer 2s --hold 20:1.5 --seconds 30 --settle 15", limits: clean(most("dropouts", 0), most("late", 0))},
		{flags: "--follow 1s", limits: clean(most("wander_p99_us", 3), least("locked_pct", 99))},
		{flags: "--follow 3s --network dsl", limits: clean(most("wander_p99_us", 10), least("locked_pct", 99))},
		{flags: "--servo step --buffer auto --seconds 600 --settle 0", limits: []limit{least("locked_pct", 85), least("within_bound_pct", 99), most("resyncs", 0)}},
		{flags: "--servo step --buffer auto --seconds 600 --settle 0 --network dsl", limits: []limit{least("locked_pct", 85), least("within_bound_pct", 99)}},
	}
}

func faultTrials() []trial {
	var all []trial
	for _, servo := range []string{"--network dsl ", "--network dsl --servo step --seconds 150 "} {
		add := func(fault string, within, resyncs float64, more ...limit) {
			all = append(all, trial{flags: servo + fault, limits: append(more,
				most("recovery_us", within), near("resyncs", resyncs, 0), least("exact_pct_of_sound", 100), least("within_bound_pct", 99))})
		}
		calm := most("worst_frequency_error_ppm", 12)
		add("--outage 90:20", 50, 0, calm, near("lost", 3750, 2))
		add("--hold 90:2", 50, 0, calm, most("lost", 0), near("late", 355, 5))
		add("--reroute 90:7", 50, 0, calm, most("dropouts", 0))
		add("--reroute 90:-5", 50, 0, calm, most("dropouts", 0))
		add("--freeze-slave 90:0.3", 50, 0, calm)
		add("--freeze-master 90:0.3", 50, 0, calm)
		add("--restart-master 90 --seconds 240", 300, 0, calm, least("sound_pct", 99.4))
		add("--card-gone 90:10", 50, 1, calm)
		add("--step-slave-clock 90:-3600000 --step-master-clock 95:500", 50, 0, calm, most("dropouts", 0))
		all = append(all, trial{flags: servo + "--reroute 90:150", limits: []limit{
			near("resyncs", 1, 0), near("recovery_us", 150e3, 3e3), near("buffer_ms", 100, 1), calm,
		}})
	}
	return append(all,
		trial{flags: "--delay 300ms --step-slave-clock 70:20", limits: []limit{near("clock_jumps", 1, 0), near("recovery_us", -20e3, 21), most("worst_frequency_error_ppm", 12)}},
		trial{flags: "--delay 300ms --restart-master 70", limits: []limit{most("clock_jumps", 0), most("recovery_us", 10)}},
		trial{flags: "--network upload --buffer 20ms --seconds 200", limits: []limit{most("resyncs", 16), least("sound_pct", 93)}},
	)
}

func bufferTrials() []trial {
	const small = "--block 64 --burst 1 --periods 2 --lateness 30us "
	return []trial{
		{flags: small + "--buffer 1.334ms --seconds 3660", limits: clean(most("dropouts", 0), most("late", 0)), long: true},
		{flags: small + "--buffer 1.334ms --seconds 60 --settle 1", limits: clean(most("dropouts", 0), most("late", 0))},
		{flags: "--buffer auto --seconds 600 --settle 1", limits: clean(near("buffer_ms", 6, 0.7), most("resyncs", 0))},
		{flags: "--buffer auto --seconds 600 --settle 1 --loss 0.05", limits: []limit{near("buffer_ms", 6, 0.7), most("resyncs", 0), most("slips", 0)}},
		{flags: "--buffer auto --seconds 900 --settle 1 --network dsl", limits: []limit{most("buffer_ms", 45), most("resyncs", 1), least("sound_pct", 99.9)}},
		{flags: "--buffer auto --seconds 300 --network wifi", limits: []limit{most("resyncs", 1), most("slips", 0), least("sound_pct", 99)}},
		{flags: "--buffer auto --seconds 1700 --reroute 100:60 --reroute 110:-60", limits: []limit{near("resyncs", 1, 0), near("buffer_ms", 6, 0.7)}},
		{flags: "--buffer auto --reroute 70:600", limits: []limit{near("resyncs", 1, 0), least("sound_pct", 96)}},
		{flags: "--buffer 20ms --block 2048 --burst 5 --periods 2", limits: clean(near("buffer_ms", 20, 1))},
		{flags: "--buffer auto --hold 70:2 --freeze-slave 90:0.3 --outage 100:5", limits: []limit{most("resyncs", 0), most("buffer_ms", 40)}},
	}
}

func softwareTrials() []trial {
	whole := func(more ...limit) []limit {
		return append(more, least("sound_pct", 100), most("resyncs", 0), least("locked_pct", 99))
	}
	return []trial{
		{flags: "--method resample", limits: whole(most("wander_p99_us", 5), most("within_100us_after_s", 10))},
		{flags: "--method resample --network dsl --ppm -900", limits: whole(most("wander_p99_us", 15), most("slips", 0))},
		{flags: "--method resample --network dsl --delay 300ms", limits: whole(near("latency_ms", 300, 0.02), most("wander_p99_us", 2.5))},
		{flags: "--method two-speed --network dsl --ppm 300 --reroute 70:7", limits: whole(most("wander_p99_us", 1000))},
		{flags: "--method two-speed --network dsl --ppm -300 --delay 300ms", limits: whole(near("latency_ms", 300, 0.2))},
		{flags: "--method splice --network dsl --ppm -300", limits: whole(most("wander_p99_us", 10e3))},
		{flags: "--method splice --network dsl --ppm 50000", limits: []limit{least("sound_pct", 100), most("resyncs", 0), most("wander_p99_us", 20e3)}},
		{flags: "--method splice --network dsl --ppm -50000", limits: []limit{least("sound_pct", 100), most("resyncs", 0), most("wander_p99_us", 20e3)}},
	}
}

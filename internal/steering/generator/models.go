package generator

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"

	"clocklink/drivers/dds"
	"clocklink/drivers/hameg"
	"clocklink/drivers/pll"
	"clocklink/drivers/scpi"
	"clocklink/internal/system/setting"
	"clocklink/wordclock"
)

// model is one value of Config.Model.
type model struct {
	name      string
	idMatch   string // part of its identity, by which it is suggested when another model was named
	bridge    string // its Config.Bridge, if it has a choice; the first is the default
	baud      int
	framing   string // empty for 8N1
	newDriver constructor
}

// constructor makes a driver on a port. It sends nothing.
type constructor func(io.ReadWriter, *Config) (wordclock.Generator, error)

// models has a row for each generator. A new one also needs its driver, an emulator, and a row in
// specimen_test.go: see ../doc.go.
var models = []model{
	{name: "hm8131", idMatch: "8131", baud: 9600, newDriver: family(hameg.New, hameg.HM8131)},
	{name: "hm8150", idMatch: "8150", baud: 9600, newDriver: family(hameg.New, hameg.HM8150)},
	{name: "hm8130", idMatch: "8130", baud: 9600, newDriver: family(hameg.New, hameg.HM8130)},
	{name: "hmf2525", idMatch: "HMF25", baud: 115200, newDriver: family(scpi.New, scpi.HMF2525)},
	{name: "33120a", idMatch: "33120", baud: 9600, framing: "8N2", newDriver: family(scpi.New, scpi.HP33120A)},
	{name: "scpi", idMatch: ",33", baud: 115200, newDriver: family(scpi.New, scpi.Generic)},
	{name: "rigol", idMatch: "RIGOL", baud: 115200, newDriver: family(scpi.New, scpi.Rigol)},
	{name: "siglent", idMatch: "SDG", baud: 115200, newDriver: single(scpi.NewSiglent)},
	{name: "fy6900", baud: 115200, framing: "8N2", newDriver: newFeelTech},
	{name: "jds6600", baud: 115200, newDriver: single(dds.NewJDS)},
	{name: "si5351", bridge: "sc18im", baud: 9600, newDriver: si5351(pll.SC18IM)},
	{name: "si5351", bridge: "i2cdriver", baud: 1000000, newDriver: si5351(pll.I2CDriver)},
	{name: "si5351", bridge: i2cDev, baud: 100000, newDriver: si5351(pll.I2CDev)},
}

// i2cDev is the one bridge that is no byte stream.
const i2cDev = "i2c-dev"

// single adapts the constructor of a driver for one model.
func single[G wordclock.Generator](create func(io.ReadWriter, wordclock.Signal) G) constructor {
	return func(port io.ReadWriter, c *Config) (wordclock.Generator, error) {
		return create(port, c.signal()), nil
	}
}

func si5351(bus func(io.ReadWriter) pll.Bus) constructor {
	return func(port io.ReadWriter, c *Config) (wordclock.Generator, error) {
		if c.Resolution != 0 {
			return nil, fmt.Errorf("the Si5351's step follows from its dividers: leave %v out", setting.Resolution)
		}
		return pll.New(bus(port), wordclock.Hertz(cmp.Or(c.Crystal, DefaultCrystal)*1e6), c.signal())
	}
}

// family adapts the constructor of a package that drives several models.
func family[M any, G wordclock.Generator](create func(io.ReadWriter, M, wordclock.Signal) G, member M) constructor {
	return single(func(port io.ReadWriter, s wordclock.Signal) G { return create(port, member, s) })
}

func findModel(c *Config) (model, error) {
	bridge := strings.ToLower(c.Bridge)
	if bridge == "" && strings.HasPrefix(c.Port, "/dev/i2c") {
		bridge = i2cDev
	}
	var bridges []string
	for _, m := range models {
		if m.name != c.Model {
			continue
		}
		if m.bridge == "" || bridge == "" || m.bridge == bridge {
			return m, nil
		}
		bridges = append(bridges, m.bridge)
	}
	if bridges != nil {
		return model{}, fmt.Errorf("%v %q is not one of %s", setting.Bridge, c.Bridge, strings.Join(bridges, ", "))
	}
	return model{}, fmt.Errorf("%v %q is not one of %s", setting.Generator, c.Model, ModelNames())
}

// ModelNames lists the values of Config.Model, for a message.
func ModelNames() string {
	names := make([]string, len(models))
	for i, m := range models {
		names[i] = m.name
	}
	return strings.Join(slices.Compact(names), ", ")
}

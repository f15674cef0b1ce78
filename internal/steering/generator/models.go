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
	name    string
	mark    string // part of its identity, by which it is suggested when another model was named
	bridge  string // its Config.Bridge, if it has a choice; the first is the default
	baud    int
	framing string // empty for 8N1
	driver  driver
}

type driver func(io.ReadWriter, *Config) (wordclock.Generator, error)

var models = []model{
	{name: "hm8131", mark: "8131", baud: 9600, driver: family(hameg.New, hameg.HM8131)},
	{name: "hm8150", mark: "8150", baud: 9600, driver: family(hameg.New, hameg.HM8150)},
	{name: "hm8130", mark: "8130", baud: 9600, driver: family(hameg.New, hameg.HM8130)},
	{name: "hmf2525", mark: "HMF25", baud: 115200, driver: family(scpi.New, scpi.HMF2525)},
	{name: "33120a", mark: "33120", baud: 9600, framing: "8N2", driver: family(scpi.New, scpi.HP33120A)},
	{name: "scpi", mark: ",33", baud: 115200, driver: family(scpi.New, scpi.Generic)},
	{name: "rigol", mark: "RIGOL", baud: 115200, driver: family(scpi.New, scpi.Rigol)},
	{name: "siglent", mark: "SDG", baud: 115200, driver: single(scpi.NewSiglent)},
	{name: "fy6900", baud: 115200, framing: "8N2", driver: single(newFeelTech)},
	{name: "jds6600", baud: 115200, driver: single(dds.NewJDS)},
	{name: "si5351", bridge: "sc18im", baud: 9600, driver: si5351(pll.SC18IM)},
	{name: "si5351", bridge: "i2cdriver", baud: 1000000, driver: si5351(pll.I2CDriver)},
	{name: "si5351", bridge: i2cDev, baud: 100000, driver: si5351(pll.I2CDev)},
}

// i2cDev is the one bridge that is no byte stream.
const i2cDev = "i2c-dev"

func single[G wordclock.Generator](create func(io.ReadWriter, wordclock.Signal) G) driver {
	return func(port io.ReadWriter, c *Config) (wordclock.Generator, error) {
		return create(port, c.signal()), nil
	}
}

func si5351(bus func(io.ReadWriter) pll.Bus) driver {
	return func(port io.ReadWriter, c *Config) (wordclock.Generator, error) {
		if c.Resolution != 0 {
			return nil, fmt.Errorf("the Si5351's step follows from its dividers: leave %v out", setting.Resolution)
		}
		return pll.New(bus(port), wordclock.Hertz(cmp.Or(c.Crystal, DefaultCrystal)*1e6), c.signal())
	}
}

// family adapts the constructor of a package that drives several models.
func family[M any, G wordclock.Generator](create func(io.ReadWriter, M, wordclock.Signal) G, member M) driver {
	return func(port io.ReadWriter, c *Config) (wordclock.Generator, error) {
		return create(port, member, c.signal()), nil
	}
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

package generator

import (
	"cmp"
	"fmt"
	"io"
	"regexp"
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
	name string
	// panelNames is a pattern for what its front panel calls it, in capitals and digits alone.
	panelNames string
	idMatch    string // part of its identity, by which it is suggested when another model was named
	bridge     string // its Config.Bridge, if it has a choice; the first is the default
	baud       int
	framing    string // empty for 8N1
	// highest is the fastest square wave of any that goes by this name. With zero, read-back alone tells.
	highest   wordclock.Hertz
	usbtmc    bool // it may have such a port
	alwaysOn  bool // its output has no switch
	wakesOn   bool // as sold, its output is on after a power cut, at about ±2.5 V
	newDriver constructor
}

// constructor makes a driver on a port. It sends nothing.
type constructor func(io.ReadWriter, *Config) (wordclock.Generator, error)

// models has a row for each generator. A new one also needs its driver, an emulator, and a row in
// specimen_test.go: see ../doc.go.
var models = []model{
	{name: "hm8131", panelNames: `HM81312?`, idMatch: "8131", baud: 9600, highest: 15e6, newDriver: family(hameg.New, hameg.HM8131)},
	{name: "hm8150", panelNames: `HM8150`, idMatch: "8150", baud: 9600, highest: 12.5e6, newDriver: family(hameg.New, hameg.HM8150)},
	{name: "hm8130", panelNames: `HM8130[23]?`, idMatch: "8130", baud: 9600, highest: 10e6, newDriver: family(hameg.New, hameg.HM8130)},
	{name: "hmf2525", panelNames: `HMF25(25|50)`, idMatch: "HMF25", baud: 115200, usbtmc: true, newDriver: family(scpi.New, scpi.HMF2525)},
	{
		name: "33120a", panelNames: `33120A?`, idMatch: "33120", baud: 9600, framing: "8N2", highest: 15e6, alwaysOn: true,
		newDriver: family(scpi.New, scpi.HP33120A),
	},
	{name: "scpi", panelNames: `33[256]\d\d[AB]?`, idMatch: ",33", baud: 115200, usbtmc: true, newDriver: family(scpi.New, scpi.Generic)},
	{name: "rigol", panelNames: `DG10\d\dZ`, idMatch: "RIGOL", baud: 115200, usbtmc: true, newDriver: family(scpi.New, scpi.Rigol)},
	{name: "siglent", panelNames: `SDG(\d{3,4}X?(E|PLUS)?)?`, idMatch: "SDG", baud: 115200, usbtmc: true, newDriver: single(scpi.NewSiglent)},
	{name: "fy6900", panelNames: `FY6[689]00(\d+M(HZ)?)?`, baud: 115200, framing: "8N2", highest: 25e6, wakesOn: true, newDriver: newFeelTech},
	{name: "jds6600", panelNames: `JDS6600(\d+M(HZ)?)?`, baud: 115200, highest: 25e6, wakesOn: true, newDriver: single(dds.NewJDS)},
	{name: "si5351", panelNames: `SI5351A?`, bridge: "sc18im", baud: 9600, newDriver: si5351(pll.SC18IM)},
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

var notAlphanumeric = regexp.MustCompile(`[^A-Z0-9]`)

// ModelOf returns the Config.Model for a name as a user gives it. That may be the one on the front panel, with
// or without the maker's before it. A name that fits no model comes back in lower case.
func ModelOf(name string) string {
	plain := notAlphanumeric.ReplaceAllString(strings.ToUpper(name), "")
	for _, m := range models {
		if m.panelNames != "" && regexp.MustCompile(`^[A-Z]*`+m.panelNames+`$`).MatchString(plain) {
			return m.name
		}
	}
	return strings.ToLower(strings.TrimSpace(name))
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
	return model{}, fmt.Errorf("%v %q is not one of %s, nor the name on the front panel of one, such as 33220A",
		setting.Generator, c.Model, ModelNames())
}

// ModelNames lists the values of Config.Model, for a message.
func ModelNames() string {
	names := make([]string, len(models))
	for i, m := range models {
		names[i] = m.name
	}
	return strings.Join(append(slices.Compact(names), Card), ", ")
}

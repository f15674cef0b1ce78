package instrument

import (
	"fmt"
	"io"
	"strings"

	"clocklink/drivers/hameg"
	"clocklink/wordclock"
)

// model is one value of --generator.
type model struct {
	name    string
	mark    string // part of its identity, by which it is suggested when another model was named
	baud    int
	framing string // empty for 8N1
	driver  driver
}

type driver func(io.ReadWriter, *Config) (wordclock.Generator, error)

var models = []model{
	{name: "hm8131", mark: "8131", baud: 9600, driver: family(hameg.New, hameg.HM8131)},
	{name: "hm8150", mark: "8150", baud: 9600, driver: family(hameg.New, hameg.HM8150)},
	{name: "hm8130", mark: "8130", baud: 9600, driver: family(hameg.New, hameg.HM8130)},
}

// family adapts the constructor of a package that drives several models.
func family[M any, G wordclock.Generator](create func(io.ReadWriter, M, wordclock.Signal) G, member M) driver {
	return func(port io.ReadWriter, c *Config) (wordclock.Generator, error) {
		return create(port, member, c.signal()), nil
	}
}

func findModel(c *Config) (model, error) {
	for _, m := range models {
		if m.name == c.Model {
			return m, nil
		}
	}
	return model{}, fmt.Errorf("--generator %q is not one of %s", c.Model, modelNames())
}

func modelNames() string {
	names := make([]string, len(models))
	for i, m := range models {
		names[i] = m.name
	}
	return strings.Join(names, ", ")
}

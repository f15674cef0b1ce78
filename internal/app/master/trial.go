package master

// Refusal returns why Run would refuse the settings of the card and the format, or nil. It opens nothing.
func (o Options) Refusal() error {
	if err := o.validate(); err != nil {
		return err
	}
	o.Link.Format.Rate, o.Link.Format.Channels = o.Card.Rate, len(o.Wiring.Captured())
	_, err := o.cadence()
	return err
}

package statedir

import "testing"

func TestTheFirstVariableThatIsSetDecides(t *testing.T) {
	for _, c := range []struct{ systemd, xdg, home, want string }{
		{"/a:/b", "/x", "/h", "/a"},
		{"", "/x", "/h", "/x/clocklink"},
		{"", "relative", "/h", "/h/.local/state/clocklink"},
		{"", "", "", "/var/lib/clocklink"},
	} {
		t.Setenv("STATE_DIRECTORY", c.systemd)
		t.Setenv("XDG_STATE_HOME", c.xdg)
		t.Setenv("HOME", c.home)
		if got := Path(); got != c.want {
			t.Errorf("%+v: got %s", c, got)
		}
	}
}

package help

import (
	"bytes"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/spf13/cobra"
)

func output(t *testing.T, args ...string) string {
	t.Helper()
	root := &cobra.Command{Use: "clockslave", Short: "Play", Run: func(*cobra.Command, []string) {}}
	for name := range strings.FieldsSeq("audio baud block device dscp generator mtu port servo") {
		root.Flags().String(name, "", "")
	}
	root.Flags().Duration("brand-new", 0, `.so 5 µs of C:\it's`)
	root.Flags().String("state-dir", "", "a `folder`")
	root.AddCommand(&cobra.Command{Use: "demo", Run: root.Run}, &cobra.Command{Use: "novel", Run: root.Run})
	Install(root)
	var out bytes.Buffer
	root.SetOut(&out)
	root.SetErr(new(bytes.Buffer))
	root.SetArgs(args)
	if err := root.Execute(); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func TestHelpBeginsWithTheEverydayAndLosesNothingNew(t *testing.T) {
	got := strings.Join(regexp.MustCompile(`(?m)^\w.*s:$|--[a-z-]+ |^  (demo|novel)`).FindAllString(output(t, "--help"), -1), "")
	const want = "Setting Up Commands:  demoAdditional Commands:  novelEveryday Flags:--device --generator --port --servo " +
		"Sound Card Flags:--block --audio Network Flags:--mtu --dscp Servo Flags:--state-dir Generator Flags:--baud Other Flags:--brand-new --help "
	if got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestTheManPageShowsTextAsItIs(t *testing.T) {
	if _, err := exec.LookPath("groff"); err != nil && os.Getenv("CI") == "" {
		t.Skip(err)
	}
	groff := exec.CommandContext(t.Context(), "groff", "-man", "-Tutf8", "-ww", "-P-cbou")
	groff.Stdin = strings.NewReader(output(t, "--help", "--man"))
	page, err := groff.CombinedOutput()
	if err != nil || bytes.Contains(page, []byte("warning")) {
		t.Fatalf("%v\n%s", err, page)
	}
	for _, want := range []string{"--brand-new duration\n", " .so 5 µs of C:\\it's\n", "CLOCKSLAVE NOVEL"} {
		if !bytes.Contains(page, []byte(want)) {
			t.Errorf("the page lacks %q:\n%s", want, page)
		}
	}
}

func TestCompletionOffersValues(t *testing.T) {
	for args, want := range map[string]string{
		"--generator hm81": "hm8131\nhm8150\nhm8130\n:4\n", "--servo t": "track\n:4\n", "--state-dir x": ":16\n", "--mtu 1": ":4\n",
	} {
		if got := output(t, strings.Fields("__complete "+args)...); got != want {
			t.Errorf("%s gives %q, want %q", args, got, want)
		}
	}
}

func TestCardsAreReadFromTheKernelsLists(t *testing.T) {
	got := cardsIn(fstest.MapFS{
		"cards": {Data: []byte(" 0 [PCH            ]: HDA-Intel - HDA Intel PCH\n      HDA Intel PCH at 0xf7f10000 irq 33\n" +
			"10 [USB            ]: USB-Audio - Scarlett 2i2 USB\n      Focusrite Scarlett 2i2 USB at usb-1, high speed\n")},
		"pcm": {Data: []byte("00-00: ALC892 Analog : ALC892 Analog : playback 1 : capture 1\n00-03: HDMI 0 : HDMI 0 : playback 1\n" +
			"10-00: USB Audio : USB Audio : playback 1 : capture 1\n")},
	})
	want := []string{
		"hw:0,0\tHDA Intel PCH: ALC892 Analog", "hw:0,3\tHDA Intel PCH: HDMI 0", "Scarlett 2i2 USB\thw:10,0", "hw:10,0\tScarlett 2i2 USB: USB Audio",
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

package config

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cast"
	"github.com/spf13/viper"
	"go.yaml.in/yaml/v3"
)

const maxFileBytes = 256 << 10

// codeFence is the line of Markdown that comes along when an example is copied.
var codeFence = regexp.MustCompile("(?m)^```\\w* *$")

// setting is one key of a file, as it was spelled. A key that was left empty has no values.
type setting struct {
	key    string
	values []string
}

func parse(format, text string) (settings []setting, warnings []string, err error) {
	// No setting holds a no-break space, but text copied from a web page does.
	text = strings.ReplaceAll(text, "\u00a0", " ")
	text = codeFence.ReplaceAllString(text, "")
	if format == "toml" || format == "json" {
		settings, err = parseTyped(format, text)
	} else {
		text, warnings = prepareYAML(text)
		settings, err = parseYAML(text)
	}
	if err != nil {
		return nil, nil, err
	}
	seen := make(map[string]string)
	for _, s := range settings {
		if first, twice := seen[fold(s.key)]; twice {
			return nil, nil, fmt.Errorf("%.60q and %.60q are the same key; keep one", first, s.key)
		}
		seen[fold(s.key)] = s.key
		if i := slices.IndexFunc(s.values, hasCurlyQuote); i >= 0 {
			return nil, nil, fmt.Errorf("%.60s: %.60q is in curly quotes; use straight ones", s.key, s.values[i])
		}
	}
	return settings, warnings, nil
}

func hasCurlyQuote(value string) bool { return strings.IndexAny(value, "“„‘") == 0 }

func errNested(key string) error {
	return fmt.Errorf("%.60q has keys beneath it; the file has no sections, so put each key at the top", key)
}

// parseYAML keeps each value as it was typed. Viper's decoder would guess types, and so make 0256 an octal
// number, a card named 1.10 "1.1", and a local time UTC.
func parseYAML(text string) ([]setting, error) {
	var document, second yaml.Node
	decoder := yaml.NewDecoder(strings.NewReader(text))
	err := decoder.Decode(&document)
	if errors.Is(err, io.EOF) {
		return nil, nil
	}
	if err != nil {
		return nil, fmt.Errorf("%w; write `key: value`, indent with spaces, and quote a value that holds brackets or a colon", err)
	}
	if err := decoder.Decode(&second); !errors.Is(err, io.EOF) && (err != nil || second.Content[0].Tag != "!!null") {
		return nil, errors.New("more follows the first YAML document; start each key in the same column, and remove any ---")
	}
	top := document.Content[0]
	if top.Tag == "!!null" {
		return nil, nil
	}
	if top.Kind != yaml.MappingNode {
		return nil, fmt.Errorf("line %d: expected `key: value`, with a space after the colon", top.Line)
	}
	var settings []setting
	for pair := range slices.Chunk(top.Content, 2) {
		s, items := setting{key: pair[0].Value}, pair[1:]
		if pair[1].Kind == yaml.SequenceNode {
			items = pair[1].Content
		}
		for _, item := range items {
			if item.Kind == yaml.AliasNode {
				item = item.Alias
			}
			if item.Kind != yaml.ScalarNode {
				return nil, errNested(s.key)
			}
			if item.Tag != "!!null" {
				s.values = append(s.values, item.Value)
			} else if len(items) > 1 {
				s.values = append(s.values, "")
			}
		}
		settings = append(settings, s)
	}
	return settings, nil
}

func parseTyped(format, text string) ([]setting, error) {
	decoder, err := viper.NewCodecRegistry().Decoder(format)
	if err != nil {
		return nil, err
	}
	decoded := make(map[string]any)
	if err := decoder.Decode([]byte(text), decoded); err != nil {
		return nil, syntaxError(format, text, err)
	}
	keys := slices.Sorted(maps.Keys(decoded))
	if format == "json" {
		keys = jsonKeys(text)
	}
	var settings []setting
	for _, key := range keys {
		s := setting{key: key}
		items, isList := decoded[key].([]any)
		if !isList && decoded[key] != nil {
			items = []any{decoded[key]}
		}
		for _, item := range items {
			if t, ok := item.(time.Time); ok {
				item = t.Format(time.RFC3339Nano)
			}
			value, err := cast.ToStringE(item)
			if err != nil {
				return nil, errNested(key)
			}
			s.values = append(s.values, value)
		}
		settings = append(settings, s)
	}
	return settings, nil
}

// jsonKeys lists a valid object's keys as they were written. A map would hide one that is given twice.
func jsonKeys(text string) (keys []string) {
	decoder := json.NewDecoder(strings.NewReader(text))
	_, err := decoder.Token() // the brace
	for err == nil && decoder.More() {
		token, _ := decoder.Token() // Decode fails too if this does
		key, _ := token.(string)
		keys = append(keys, key)
		err = decoder.Decode(new(json.RawMessage))
	}
	return keys
}

// syntaxError shows the line and the form that is wanted, in place of the decoder's words.
func syntaxError(format, text string, err error) error {
	form := `write {"rate": "48k", "block": 256}, with quotes around all but plain numbers, no comments, and no comma after the last value`
	if format == "toml" {
		form = `write rate = "48k", with quotes around all but plain numbers, and each key once`
	}
	var line int
	var positioned interface{ Position() (row, column int) }
	if bad, ok := errors.AsType[*json.SyntaxError](err); ok {
		line = 1 + strings.Count(text[:max(bad.Offset-1, 0)], "\n")
	} else if errors.As(err, &positioned) {
		line, _ = positioned.Position()
	}
	if lines := strings.Split(text, "\n"); line >= 1 && line <= len(lines) {
		return fmt.Errorf("line %d, %.60q, is not valid %s; %s", line, strings.TrimSpace(lines[line-1]), strings.ToUpper(format), form)
	}
	if format == "toml" { // it names a key that is given twice, but not its line
		return fmt.Errorf("%w; %s", err, form)
	}
	return fmt.Errorf("not a JSON object; %s", form)
}

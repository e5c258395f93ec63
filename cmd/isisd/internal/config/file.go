package config

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2"
	"github.com/pelletier/go-toml/v2/unstable"
	"github.com/spf13/pflag"

	"github.com/isis-go/toolkit/cmd/isisd/internal/spelling"
)

// applyFile sets the flags that are still unset. It checks the other values too, so that a bad one does not lie in
// wait for the day when its flag is dropped. Relative paths start at dir.
func applyFile(flags *pflag.FlagSet, text, dir string) error {
	var syntax *toml.DecodeError
	if err := toml.Unmarshal([]byte(text), new(map[string]any)); errors.As(err, &syntax) {
		line, _ := syntax.Position()
		return fmt.Errorf(`line %d: %s; a setting looks like this: fail-after = "2s"`, line, strings.TrimPrefix(syntax.Error(), "toml: "))
	} // the walk below finds repeated keys, and knows their lines

	keys := slices.DeleteFunc(names(flags), func(name string) bool { return name == "config" })
	scratch := new(Settings).Flags()
	seen := map[string]int{}
	var parser unstable.Parser
	for parser.Reset([]byte(text)); parser.NextExpression(); {
		entry := parser.Expression()
		written, line := keyOf(&parser, entry)
		i := slices.IndexFunc(keys, func(key string) bool { return fold(key) == fold(written) })
		switch {
		case entry.Kind != unstable.KeyValue:
			return fmt.Errorf("line %d: the file has no sections: remove the heading %q", line, written)
		case i < 0:
			return fmt.Errorf("line %d: unknown key %q; the nearest is %q", line, written, spelling.Nearest(strings.ToLower(written), keys))
		case seen[keys[i]] != 0:
			return fmt.Errorf("line %d: %s is set on line %d already", line, keys[i], seen[keys[i]])
		}
		seen[keys[i]] = line
		flag := flags.Lookup(keys[i])
		if flag.Changed {
			flag = scratch.Lookup(keys[i])
		}
		if err := setFrom(flag.Value, entry.Value(), dir); err != nil {
			return fmt.Errorf("line %d: %s: %w", line, keys[i], err)
		}
	}
	return parser.Error()
}

func keyOf(parser *unstable.Parser, entry *unstable.Node) (key string, line int) {
	var parts []string
	for it := entry.Key(); it.Next(); {
		parts = append(parts, string(it.Node().Data))
		line = parser.Shape(it.Node().Raw).Start.Line
	}
	return strings.Join(parts, "."), line
}

// fold makes fail-after, fail_after, FailAfter and FAIL_AFTER one key.
func fold(key string) string {
	return strings.NewReplacer("-", "", "_", "", " ", "").Replace(strings.ToLower(key))
}

func setFrom(target pflag.Value, node *unstable.Node, dir string) error {
	text := string(node.Data)
	switch {
	case node.Kind == unstable.Array && target.Type() == "list":
		var items []string
		for it := node.Children(); it.Next(); {
			if it.Node().Kind != unstable.String {
				return errors.New("each item must be an address in quotes")
			}
			items = append(items, string(it.Node().Data))
		}
		text = strings.Join(items, ",")
	case node.Kind == unstable.Array || node.Kind == unstable.InlineTable:
		return errors.New("it takes a single value")
	}
	if err := target.Set(text); err != nil {
		return err
	}
	if path := target.String(); target.Type() == "path" && path != "" && !filepath.IsAbs(path) {
		return target.Set(filepath.Join(dir, path))
	}
	return nil
}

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
	keys := slices.DeleteFunc(names(flags), func(name string) bool { return name == "config" })
	if syntax, ok := errors.AsType[*toml.DecodeError](toml.Unmarshal([]byte(text), new(map[string]any))); ok {
		return syntaxError(text, syntax, keys)
	}
	scratch := new(Settings).Flags()
	seen := map[string]int{}
	var parser unstable.Parser
	for parser.Reset([]byte(text)); parser.NextExpression(); {
		entry := parser.Expression()
		written, line := keyOf(&parser, entry)
		i := find(keys, written)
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

// syntaxError does not quote the line, in case the file is a secret that was given by mistake.
func syntaxError(text string, syntax *toml.DecodeError, keys []string) error {
	line, _ := syntax.Position()
	problem := strings.TrimPrefix(syntax.Error(), "toml: ")
	if lines := strings.Split(text, "\n"); line >= 1 && line <= len(lines) {
		if strings.ContainsAny(lines[line-1], "\u00a0\u200b\u201c\u201d\u2018\u2019") {
			problem = "it has a curly quote or a special space, as copying from a document leaves"
		}
		written, _, _ := strings.Cut(strings.ReplaceAll(lines[line-1], ":", "="), "=")
		if i := find(keys, written); i >= 0 {
			problem = keys[i] + ": " + problem
		}
	}
	return fmt.Errorf(`line %d: %s; a setting has = and straight quotes, as in fail-after = "2s"`, line, problem)
}

func keyOf(parser *unstable.Parser, entry *unstable.Node) (key string, line int) {
	var parts []string
	for it := entry.Key(); it.Next(); {
		parts = append(parts, string(it.Node().Data))
		line = parser.Shape(it.Node().Raw).Start.Line
	}
	return strings.Join(parts, "."), line
}

// find takes fail-after, fail_after, FailAfter and FAIL_AFTER as one key.
func find(keys []string, written string) int {
	return slices.IndexFunc(keys, func(key string) bool { return strings.EqualFold(joined.Replace(key), joined.Replace(written)) })
}

var joined = strings.NewReplacer("-", "", "_", "", " ", "", "\t", "")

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

// Package docs_test keeps the manual true to the code.
package docs_test

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

const root = "../.."

func read(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(root, path))
	if err != nil {
		t.Fatal(err)
	}
	return strings.ReplaceAll(string(text), "\r\n", "\n")
}

func TestListingsAreCodeThatIsTested(t *testing.T) {
	listing := regexp.MustCompile("(?s)```go\n(.*?)```")
	for page, files := range map[string][]string{
		"README.md": {"examples/hello/main.go"},
		"docs/tutorial.md": {
			"examples/kvstore/store.go", "examples/kvstore/store_test.go",
			"examples/kvstore/kvd/table.go", "examples/kvstore/kvd/clients.go",
		},
	} {
		var code string
		for _, file := range files {
			code += read(t, file)
		}
		listings := listing.FindAllStringSubmatch(read(t, page), -1)
		if len(listings) == 0 {
			t.Errorf("%s has no listing", page)
		}
		for _, l := range listings {
			if !strings.Contains(code, l[1]) {
				t.Errorf("%s shows code that is not in %v:\n%s", page, files, l[1])
			}
		}
	}
}

func TestLinksLeadToFiles(t *testing.T) {
	pages, err := filepath.Glob(root + "/docs/*.md")
	if err != nil {
		t.Fatal(err)
	}
	code, link := regexp.MustCompile("(?s)```.*?```|`[^`]*`"), regexp.MustCompile(`\]\(([^):#]+)(#[^)]*)?\)`)
	for _, page := range append(pages, root+"/README.md", root+"/CONTRIBUTING.md", root+"/CHANGELOG.md") {
		prose := code.ReplaceAllString(read(t, strings.TrimPrefix(filepath.ToSlash(page), root)), "")
		for _, l := range link.FindAllStringSubmatch(prose, -1) {
			if _, err := os.Stat(filepath.Join(filepath.Dir(page), l[1])); err != nil {
				t.Errorf("%s: %v", page, err)
			}
		}
	}
}

// Command plant measures the simulator. It plants one-line bugs in the three layers, one at a time and with go's
// -overlay, and says how many seeds it takes to find each. Run it from the repository's root.
package main

import (
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
)

func main() {
	seeds := flag.String("seeds", "2000", "how many seeds to try on each bug")
	from := flag.String("from", "1", "the first seed")
	only := flag.String("only", "", "plant only the bugs whose names match this `pattern`")
	flag.Parse()
	chosen, err := regexp.Compile(*only)
	if err != nil {
		log.Fatal(err)
	}
	// A seed that fails anyway would seem to catch every bug.
	if finding, err := runSeeds("-from", *from, "-seeds", *seeds); err != nil || finding != "" {
		log.Fatalf("with no bug planted: %s %v", finding, err)
	}
	planted, caught := 0, 0
	for _, b := range bugs {
		if !chosen.MatchString(b.name) {
			continue
		}
		finding, err := b.hunt("-from", *from, "-seeds", *seeds)
		if err != nil {
			log.Fatalf("%s: %v", b.name, err)
		}
		if planted++; finding == "" {
			finding = "MISSED"
		} else {
			caught++
		}
		fmt.Printf("%-58s %.110s\n", b.name, finding)
	}
	fmt.Printf("%s seeds caught %d of %d\n", *seeds, caught, planted)
}

var failedSeed = regexp.MustCompile(`: (seed \d+: .*|no seed reached .*)`)

// hunt runs the seeds with the bug in place. It returns the first failure, or "" if there is none.
func (b bug) hunt(flags ...string) (string, error) {
	dir, err := os.MkdirTemp("", "plant")
	if err != nil {
		return "", err
	}
	defer os.RemoveAll(dir)
	overlay, err := b.plant(dir)
	if err != nil {
		return "", err
	}
	return runSeeds(append([]string{"-overlay", overlay}, flags...)...)
}

func runSeeds(flags ...string) (string, error) {
	args := append([]string{"test", "-vet", "off", "./tests/sim", "-run", "^TestSeeds$"}, flags...)
	output, err := exec.Command("go", args...).CombinedOutput()
	if found := failedSeed.FindSubmatch(output); found != nil {
		return string(found[1]), nil
	}
	if err != nil {
		return "", fmt.Errorf("%w\n%s", err, output)
	}
	return "", nil
}

// plant writes the faulty file, and returns the path of an overlay that puts it in the place of the sound one.
func (b bug) plant(dir string) (string, error) {
	source, err := os.ReadFile(b.file)
	if err != nil {
		return "", err
	}
	if strings.Count(string(source), b.right) != 1 {
		return "", fmt.Errorf("%s must hold %q exactly once; bring bugs.go up to date", b.file, b.right)
	}
	faulty, overlay := filepath.Join(dir, "faulty.go"), filepath.Join(dir, "overlay.json")
	replacement, err := json.Marshal(map[string]map[string]string{"Replace": {b.file: faulty}})
	return overlay, errors.Join(err, os.WriteFile(overlay, replacement, 0o600),
		os.WriteFile(faulty, []byte(strings.Replace(string(source), b.right, b.wrong, 1)), 0o600))
}

package main

import (
	"encoding/binary"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/isis-go/toolkit/internal/procs"
)

func TestMain(m *testing.M) {
	if procs.IsChild() {
		main()
		return
	}
	os.Exit(m.Run())
}

const header = "NAME: t\nTYPE: TSP\nDIMENSION: 2\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n"

func TestOnRealProcesses(t *testing.T) {
	cases := map[int64][]string{4041: nil, 5328: {"testdata/twelve.tsp"}}
	points := []string{"7 0 0\n", "8 3 4\n", "9 3 0\n"}
	for n, length := range []int64{0, 10, 12} {
		path := filepath.Join(t.TempDir(), "tiny.tsp")
		text := strings.Replace(header, "2\n", fmt.Sprintln(n+1), 1) + strings.Join(points[:n+1], "")
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		cases[length] = []string{path}
	}
	for length, args := range cases {
		t.Run(fmt.Sprint(length), func(t *testing.T) {
			t.Parallel()
			var out strings.Builder
			if err := run(t.Context(), args, &out); err != nil {
				t.Fatalf("%v, after:\n%s", err, &out)
			}
			if !strings.HasSuffix(out.String(), fmt.Sprintf("\nshortest tour: %d\n", length)) || !strings.Contains(out.String(), "done again") {
				t.Errorf("want a job done again and a tour of %d, got:\n%s", length, &out)
			}
		})
	}
}

func inUTF16(order binary.AppendByteOrder, text string) string {
	var data []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		data = order.AppendUint16(data, unit)
	}
	return string(data)
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	const plain = header + "1 0 -1.5\n2 300 40\nEOF\n"
	want := []city{{1, 0, -1.5}, {2, 300, 40}}
	for name, text := range map[string]string{
		"plain":          plain,
		"mark":           "\ufeff" + plain,
		"UTF-16LE":       inUTF16(binary.LittleEndian, "\ufeff"+plain),
		"UTF-16BE, bare": inUTF16(binary.BigEndian, plain),
		"Latin-1":        "COMMENT: Gr\xf6tschel: 2 St\xe4dte\n" + plain,
		"CRLF":           strings.ReplaceAll(plain, "\n", "\r\n"),
		"CR":             strings.ReplaceAll(plain, "\n", "\r"),
		"spaced":         strings.NewReplacer(":", " \t: ", "\n", " \n\n  ").Replace(plain),
		"tight":          strings.ReplaceAll(plain, ": ", ":"),
		"lower case":     strings.ToLower(plain),
		"no EOF":         header + "1 0 -1.5\n2 300 40",
		"after EOF":      plain + "anything",
		"exponents":      header + "001\t0.00000e+00\t-15E-1\n002\t3.0e+02\t+40.\n",
		"display data":   header + "1 0 -1.5\n2 300 40\nDISPLAY_DATA_SECTION\n1 5 5\n2 6 6\n",
	} {
		if got, err := readTSPLIB(strings.NewReader(text)); err != nil || !slices.Equal(got, want) {
			t.Errorf("%s: read %v, %v", name, got, err)
		}
	}
}

func TestRefusalsNameTheCause(t *testing.T) {
	with := func(old, instead string) string { return strings.Replace(header, old, instead, 1) + "1 0 0\n2 1 1\n" }
	for cause, text := range map[string]string{
		"empty":                           "\n",
		"gunzip":                          "\x1f\x8b\x08\x00",
		"not text":                        "PK\x03\x04\x00",
		"is this a TSPLIB file":           `{"cities": []}`,
		`"city,x,y" is not a TSPLIB`:      "city,x,y\n",
		`line 2: TYPE is "ATSP"`:          with("TSP", "ATSP"),
		`EDGE_WEIGHT_TYPE is "GEO"`:       with("EUC_2D", "GEO"),
		"no EDGE_WEIGHT_TYPE":             with("EDGE_WEIGHT_TYPE: EUC_2D", ""),
		"FIXED_EDGES_SECTION is not":      header + "1 0 0\n2 1 1\nFIXED_EDGES_SECTION\n1 2\n-1\n",
		"no cities":                       header,
		`DIMENSION is "0"`:                with("2\n", "0\n"),
		"DIMENSION is 3, but":             with("2\n", "3\n"),
		"1002 cities are too many":        with("2\n", "1002\n"),
		"line 7: city 1 is listed twice":  header + "1 0 0\n1 1 1\n",
		"number and two coordinates":      header + "1 0\n",
		`number "1.5" is not`:             header + "1.5 0 0\n",
		`"1,5" is not a number`:           header + "1 1,5 0\n",
		`"NaN" is not a number`:           header + "1 NaN 0\n",
		"coordinate 1e999 is beyond ±1e+": header + "1 1e999 0\n",
	} {
		if _, err := readTSPLIB(strings.NewReader(text)); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want %s", err, cause)
		}
	}
}

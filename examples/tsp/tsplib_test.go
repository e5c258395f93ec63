package main

import (
	"encoding/binary"
	"fmt"
	"reflect"
	"strings"
	"testing"
	"unicode/utf16"
)

const header = "NAME: t\nTYPE: TSP\nDIMENSION: 2\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n"

func inUTF16(order binary.AppendByteOrder, text string) string {
	var data []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		data = order.AppendUint16(data, unit)
	}
	return string(data)
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	const plain = header + "1 0 -1.5\n2 300 40\nEOF\n"
	want := instance{[]int{1, 2}, distances{{0, 303}, {303, 0}}}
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
		if got, err := readTSPLIB(strings.NewReader(text)); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: read %v, %v", name, got, err)
		}
	}
}

func TestRefusalsNameTheCause(t *testing.T) {
	with := func(old, instead string) string { return strings.Replace(header, old, instead, 1) + "1 0 0\n2 1 1\n" }
	for cause, text := range map[string]string{
		"empty":                             "\n",
		"gunzip":                            "\x1f\x8b\x08\x00",
		"not text":                          "PK\x03\x04\x00",
		"is this a TSPLIB file":             `{"cities": []}`,
		`"city,x,y" is not a TSPLIB`:        "city,x,y\n",
		`line 2: TYPE is "ATSP"`:            with("TSP", "ATSP"),
		`EDGE_WEIGHT_TYPE is "XRAY1"`:       with("EUC_2D", "XRAY1"),
		"is EUC_2D here, and GEO above":     "EDGE_WEIGHT_TYPE: GEO\n" + header,
		"2 coordinates, and EUC_3D takes 3": with("EUC_2D", "EUC_3D"),
		"make it EXPLICIT":                  header + "1 0 0\n2 1 1\nEDGE_WEIGHT_SECTION\n5",
		`FORMAT is "DIAGONAL"`:              matrixFile("DIAGONAL", "1"),
		"no EDGE_WEIGHT_FORMAT":             matrixFile("FUNCTION", "1"),
		"no DIMENSION":                      "EDGE_WEIGHT_SECTION\n1",
		"99 cities are too many":            matrixFile("UPPER_ROW", "1") + "DIMENSION: 99",
		"SECTION has 5":                     matrixFile("UPPER_ROW", "1 2 3 4 5"),
		"SECTION has 7":                     matrixFile("UPPER_ROW", "1 2 3 4 5 6 7"),
		"line 6: distance 5.5 is not a":     matrixFile("UPPER_ROW", "1 2 3\n4 5.5 6"),
		"distance 1e+11 is beyond":          matrixFile("UPPER_ROW", "1 2 3 4 5 1e11"),
		`distance "x" is not`:               matrixFile("UPPER_ROW", "1 x"),
		"7 from city 2 to 1 but 1 back":     matrixFile("FULL_MATRIX", "0 1 1 1 7 0 1 1 1 1 0 1 1 1 1 0"),
		"no EDGE_WEIGHT_TYPE":               with("EDGE_WEIGHT_TYPE: EUC_2D", ""),
		"FIXED_EDGES_SECTION is not":        header + "1 0 0\n2 1 1\nFIXED_EDGES_SECTION\n1 2\n-1\n",
		"no cities":                         header,
		`DIMENSION is "0"`:                  with("2\n", "0\n"),
		"DIMENSION is 3, but":               with("2\n", "3\n"),
		"1002 cities are too many":          with("2\n", "1002\n"),
		"line 7: city 1 is listed twice":    header + "1 0 0\n1 1 1\n",
		"number and two coordinates":        header + "1 0\n",
		`number "1.5" is not`:               header + "1.5 0 0\n",
		`"1,5" is not a number`:             header + "1 1,5 0\n",
		`"NaN" is not a number`:             header + "1 NaN 0\n",
		"coordinate 1e999 is beyond ±1e+":   header + "1 1e999 0\n",
	} {
		if _, err := readTSPLIB(strings.NewReader(text)); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want %s", err, cause)
		}
	}
}

func TestMetrics(t *testing.T) {
	for _, c := range []struct {
		kind, a, b string
		want       int64
	}{
		{"EUC_2D", "0 0", "1 1", 1},
		{"EUC_2D", "0 0", "1.5 2", 3}, // a half rounds up
		{"EUC_3D", "1 1 1", "3 4 7", 7},
		{"CEIL_2D", "0 0", "1 1", 2},
		{"CEIL_2D", "0 0", "3 4", 5},
		{"MAN_2D", "0 0", "1.4 -2.4", 4}, // the sum is rounded, and not its parts
		{"MAN_3D", "0 0 0", "1 -2 3", 6},
		{"MAX_2D", "0 0", "1.4 -2.6", 3},
		{"MAX_3D", "0 0 0", "1 2 -9", 9},
		{"ATT", "0 0", "10 0", 4}, // 3.16
		{"ATT", "0 0", "30 10", 10},
		// A degree of a great circle has 111.3239 km.
		{"GEO", "0 0", "0 1", 112},
		{"GEO", "0 0", "0.45 0", 84},      // minutes
		{"GEO", "0 0", "0.54 0", 101},     // the degrees are not rounded up
		{"GEO", "-0.30 5", "0.30 5", 112}, // nor down
		{"GEO", "60 0", "60 1", 56},       // latitude comes first
		{"GEO", "0 179.30", "0 -179.30", 112},
		{"GEO", "12.34 56.07", "12.34 56.07", 1},
		{"GEOM", "0 0", "0.5 0", 55662},
		{"GEOM", "60 0", "60 180", 6679433},
	} {
		in, err := readTSPLIB(strings.NewReader(strings.Replace(header, "EUC_2D", c.kind, 1) + "1 " + c.a + "\n2 " + c.b))
		if want := (distances{{0, c.want}, {c.want, 0}}); err != nil || !reflect.DeepEqual(in.Distances, want) {
			t.Errorf("%+v: read %v, %v", c, in.Distances, err)
		}
	}
}

func matrixFile(format, numbers string) string {
	const text = "DIMENSION: 4\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: %s\nEDGE_WEIGHT_SECTION\n%s\n"
	return fmt.Sprintf(text, format, numbers)
}

func TestMatrices(t *testing.T) {
	want := instance{[]int{1, 2, 3, 4}, distances{{0, 12, 13, 14}, {12, 0, 23, 24}, {13, 23, 0, 34}, {14, 24, 34, 0}}}
	const upper, drawing = "12 13 14\n23 24\n34", "1 0 0\n2 0 1.5\n3 1 1\n4 1 0\n"
	plain := matrixFile("UPPER_ROW", upper)
	for _, text := range []string{
		plain,
		matrixFile("FULL_MATRIX", "0 12 13 14\n12 0 23 24\n13 23 0 34\n14 24 34 0"),
		matrixFile("LOWER_ROW", "12\n13 23\n14 24 34"),
		matrixFile("UPPER_COL", "12\n13 23\n14 24 34"),
		matrixFile("LOWER_COL", upper),
		matrixFile("UPPER_DIAG_ROW", "0 12 13 14\n0 23 24\n0 34\n0"),
		matrixFile("LOWER_DIAG_COL", "0 12 13 14\n0 23 24\n0 34\n0"),
		matrixFile("LOWER_DIAG_ROW", "0\n12 0\n13 23 0\n14 24 34 0"),
		matrixFile("UPPER_DIAG_COL", "0\n12 0\n13 23 0\n14 24 34 0"),

		matrixFile("LOWER_DIAG_ROW ", " 9999 12 1e30 13\n\n23\n-1 14 24 3.4e1 0.0"),
		plain + "DISPLAY_DATA_SECTION\n" + drawing + " EOF\n",
		plain + "TOUR_SECTION\n1 2 3 4\n-1\n",
		"TYPE: TSP (by someone)\nNODE_COORD_TYPE: NO_COORDS\nDISPLAY_DATA_TYPE: NO_DISPLAY\n" + plain,
		"NODE_COORD_SECTION\n" + drawing + plain,
		"EDGE_WEIGHT_SECTION : " + upper + "\nEDGE_WEIGHT_FORMAT UPPER_ROW\nDIMENSION 4",
	} {
		if got, err := readTSPLIB(strings.NewReader(text)); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("read %v, %v from\n%s", got, err, text)
		}
	}
}

func FuzzReadAndSolve(f *testing.F) {
	f.Add(matrixFile("UPPER_ROW", "1 -2 3 4 5 1e10"))
	f.Add("EDGE_WEIGHT_TYPE: GEO\nNODE_COORD_SECTION\n1 0 0\n2 1 1\n3 90 5\n4 -9.3 1\n5 1e9 7")
	f.Fuzz(func(t *testing.T, text string) {
		in, err := readTSPLIB(strings.NewReader(text))
		if d := in.Distances; err == nil && len(d) < 12 && solve(d) != d.tabulate() {
			t.Errorf("the search found %d, want %d", solve(d), d.tabulate())
		}
	})
}

package node

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"
)

func TestSeedsAsPeopleWriteThem(t *testing.T) {
	for input, want := range map[string]string{
		"":                               "[]",
		" a:1 , B.example ,,a:1,":        "[a:1 b.example:7400]",
		"a\tb\r\n":                       "[a:7400 b:7400]",
		"::1,[::1],[0::1]:9,fe80::1%en0": "[[::1]:7400 [::1]:9 [fe80::1%en0]:7400]",
		":7401,::ffff:10.0.0.1":          "[127.0.0.1:7401 10.0.0.1:7400]",
		"a:70000":                        "bad port",
		"a:":                             "bad port",
		"a:0":                            "port 0",
		"http://a:1":                     "is a URL",
		"7401":                           "not an address",
		"10.0.0.256":                     "not an address",
		"a:1;b:2":                        "not an address",
		strings.Repeat("a", 300):         "not an address",
	} {
		seeds, err := parseSeeds([]string{"", input})
		if err == nil && fmt.Sprint(seeds) != want || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%q gave %v, %v; want %s", input, seeds, err, want)
		}
	}
}

func TestTheAddressAdvertisedForAWildcard(t *testing.T) {
	for _, c := range []struct{ local, seeds, want string }{
		{"127.0.0.1/8 fe80::1/64", "", "127.0.0.1"},
		{"127.0.0.1/8 10.0.0.5/24 2001:db8::5/64", "", "10.0.0.5"},
		{"2001:db8::5/64", "b.example", "2001:db8::5"},
		{"172.17.0.1/16 10.0.0.5/24", "10.0.0.9", "10.0.0.5"},
		{"172.17.0.1/16 10.0.0.5/24", "localhost 127.0.0.1:9", "127.0.0.1"},
		{"172.17.0.1/16 10.0.0.5/24", "b.example", "several addresses"},
	} {
		var local []netip.Prefix
		for p := range strings.FieldsSeq(c.local) {
			local = append(local, netip.MustParsePrefix(p))
		}
		seeds, _ := parseSeeds([]string{c.seeds})
		ip, err := chooseHost(local, seeds)
		if err == nil && ip.String() != c.want || err != nil && !strings.Contains(err.Error(), c.want) {
			t.Errorf("%+v gave %v, %v", c, ip, err)
		}
	}
}

func FuzzAddress(f *testing.F) {
	for _, seed := range []string{"a:1", "[::1]", "fe80::1%en0", "", ":0", "::%[", "::1%a]:1"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, s string) {
		if a, err := parseAddress(s, defaultPort); err == nil {
			if again, err := parseAddress(a.String(), 1); err != nil || again != a {
				t.Fatalf("%q was read as %q, and that as %q, %v", s, a, again, err)
			}
		}
	})
}
